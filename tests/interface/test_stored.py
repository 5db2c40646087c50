"""A file of each format must keep opening whole. Never change a sample; add one for a new format."""

import json
import re
import time
from pathlib import Path

from harness import charger, config, example

SAMPLES = Path(__file__).parent / "samples"

# A daemon renews these whenever it writes.
ABOUT_THE_WRITING = {"format", "boot_id", "boot_us", "wall_us", "unsaved"}


def sample(name):
    return json.loads((SAMPLES / name).read_text())


def place(name, file, **changes):
    file.parent.mkdir(exist_ok=True)
    file.write_text(json.dumps({**sample(name), **changes}))


def assert_kept(old, new, path=""):
    if isinstance(old, dict):
        for key in old.keys() - (set() if path else ABOUT_THE_WRITING):
            assert_kept(old[key], new[key], f"{path}.{key}")
    elif isinstance(old, list):
        assert len(new) >= len(old), path
        for index, item in enumerate(old):
            assert_kept(item, new[index], f"{path}[{index}]")
    elif path.endswith("_age_us") and old is not None:
        assert new >= old, path
    else:
        assert new == old, path


def test_state_is_written_back_whole(world):
    """Its charger and pack are away, so nothing has a reason to change."""
    place("state-1.json", world.state_dir / "state.json")
    world.start()
    assert not world.alerts(id="state-damaged")
    world.stop()
    assert_kept(sample("state-1.json"), json.loads((world.state_dir / "state.json").read_text()))


def test_state_means_what_it_meant(make_world):
    world = make_world("pack main manufacturer=Maker device_name=Pack date=2024-06-15 serial=7")
    place("state-1.json", world.state_dir / "state.json")
    world.start(config(charger("kept")))
    settings = {item["name"]: item for item in world.call("GetSettings", "")["settings"]}
    assert (settings["input_current_limit"]["wanted"], settings["input_current_limit"]["origin"]) == (
        "3.17 A", "override")
    assert "operator" in world.charger("kept")["holds"]
    assert world.pack("kept")["charge_timer_s"] >= 3600
    assert world.status()["last_shutdown"]["charge_percent"] == 9
    assert world.call("GetChargeTimers")["batteries"][0]["last_reset"] == "2025-12-31T00:00:00.000Z"


def test_runtime(world):
    """An upgrade restarts the daemon within a boot: here in an outage, and with a disk that was full."""
    boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip().replace("-", "")
    place("runtime-1.json", world.runtime_dir / "runtime.json", boot_id=boot_id,
          boot_us=time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1000)
    world.order("mains off")
    world.start()
    assert world.wait(lambda: world.status()["on_battery_s"]) >= 120
    world.stop()
    assert_kept(sample("runtime-1.json"), json.loads((world.runtime_dir / "runtime.json").read_text()))


def test_events(world):
    place("events-1.json", world.state_dir / "events.json")
    world.start()
    world.order("mains off")
    world.wait_event("mains-lost")
    world.restart()
    events = sample("events-1.json")["events"]
    assert world.call("GetEvents")["events"][:len(events)] == events
    assert all(event["message"] in world.ctl("events", env={"COLUMNS": "200"}).stdout for event in events)


def test_records(world):
    world.state_dir.mkdir(exist_ok=True)
    for name in "events-2.json", "outages-1.jsonl", "history-1.jsonl", "packs-1.jsonl":
        (world.state_dir / re.sub(r"-\d", "", name)).write_text((SAMPLES / name).read_text())
    world.start()
    world.restart()
    assert [event["message"] for event in world.call("GetEvents")["events"]][:2] == ["Mains is lost", "Worn"]
    assert world.call("GetOutages")["outages"] == [{
        "start": "2026-01-01T00:00:00.000Z", "end": "2026-01-01T00:10:00.000Z", "duration_s": 600,
        "energy_wh": 10.5, "start_charge_percent": 80, "lowest_charge_percent": 70,
        "ended_by": "mains-restored"}]
    assert world.json("history", "--since", "2025-12-01")["samples"][0] == {
        "time": "2026-01-01T00:00:00.000Z", "power": "battery", "charge_percent": 78,
        "battery_power_mw": -420, "input_power_mw": None, "temperature_c": 25.5, "lowest_charge_percent": 70}
    [pack] = world.json("packs", "Maker/Pack/2024-06-15/7")["packs"]
    assert pack.items() >= {
        "name": "b", "serial": 7, "first_seen": "2026-01-01T00:00:00.000Z", "health_percent": 98,
        "equivalent_cycles": 2, "resistance_mohm": 120, "watched_s": 900, "hot_s": 60, "full_s": 600,
        "deeply_discharged_s": 30}.items()
    assert [reading["full_mwh"] for reading in pack["readings"]] == [99000, 98000]


def test_calibration(make_world):
    world = make_world(file="prx").start(example("prx"))
    world.ctl("calibration", "restore", SAMPLES / "calibration-1.json", "--yes")
    world.ctl("calibration", "save", world.folder / "saved")
    saved = json.loads((world.folder / "saved").read_text())
    assert saved["values"].items() >= sample("calibration-1.json")["values"].items()
    assert world.truth("chargers", "main", "flash_writes") > 0


def test_gauge_backup(world):
    changed = sample("gauge-backup-1.json")
    changed["flash"] = {row: bytes([int(text[:2], 16) ^ 0xff]).hex() + text[2:]
                        for row, text in changed["flash"].items()}
    (world.folder / "changed").write_text(json.dumps(changed))
    shown = world.ctl("gauge", "diff", SAMPLES / "gauge-backup-1.json", world.folder / "changed").stdout
    assert all(row in shown.lower() for row in changed["flash"])


def test_gauge_map(make_world):
    world = make_world("pack main security=unsealed", file="bq25710").start(example("bq25710"))
    assert world.ctl("gauge", "get", "t1", "--map", SAMPLES / "gauge-map-1.json").stdout == "0 C\n"


def test_dump(make_world):
    world = make_world("add bus 1", f'add dump "{SAMPLES / "dump-1.json"}"').start()
    dumped = sample("dump-1.json")["status"]["batteries"][0]
    pack = world.pack()
    for key in ["manufacturer", "device_name", "serial", "manufacture_date", "voltage_mv", "current_ma",
                "charge_percent", "full_mah", "design_mah", "cycle_count", "temperature_c"]:
        assert pack[key] == dumped[key] and dumped[key] is not None, key
