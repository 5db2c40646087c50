"""The TI guide's set-up with `chargectl gauge`: named parameters, maps, a golden image, a learning cycle."""

import csv
import json
import os
import pty
import zlib

from harness import CHARGECTL, example
from test_ti import backups, gauge, gauge_json, pack_truth, setpoint_ma, started

UNSEALED = "pack main security=unsealed"


def values(world, *arguments):
    return {item["name"]: item["value"] for item in gauge_json(world, "get", *arguments)["parameters"]}


def save(world, name, content):
    (world.folder / name).write_text(json.dumps(content))


def test_the_guides_values_by_name(make_world):
    world = started(make_world, "bq25710", UNSEALED, "pack main pres=open cycles=200")
    assert "taper_current" in gauge(world, "get").stdout
    for wrong, status, words in [("quit_curent 20mA", 2, "did you mean quit_current"),
                                 ("quit_current", 2, "needs a value"),
                                 ("rec_temp_voltage 8.4 V", 2, "for one cell"),
                                 ("t1 15C", 2, "above t2"),
                                 ("bcast on", 2, "gauge broadcast"),
                                 ("cells 4", 1, "measures 2"),
                                 ("design_voltage 14.4V", 1, "does not suit 2 cells"),
                                 ("design_voltage 3.6V", 1, "does not suit 2 cells"),
                                 ("t1_hysteresis 1C", 1, "--map")]:
        assert words in gauge(world, "set", *wrong.split(), "--yes", status=status).stderr
    assert "from off to on" in gauge(world, "set", "nr", "on", status=1).stderr
    assert (pack_truth(world, "flash_writes"), backups(world)) == (0, [])

    done = gauge_json(world, "set", "NR", "on", "PCHG_COMM", "on", "design_capacity", "5000", "mAh",
                      "t1", "-5C", "rec_temp_voltage", "4.1V", "degradation", "cycles", "--yes")
    assert {"name": "nr", "address": 0x4a7d, "from": "off", "to": "on"} in done["parameters"]
    changes = gauge_json(world, "diff", done["backup"])["changes"]
    assert [change["address"] for change in changes] == [0x4887, 0x48e5, 0x4a0a, 0x4a39, 0x4a7d]
    assert gauge(world, "get", "design-capacity").stdout == "5 Ah\n"
    world.wait(lambda: world.pack()["design_mah"] == 5000)
    world.wait(lambda: world.pack()["requested_voltage_mv"] == 2 * (4100 - 40))
    world.wait(lambda: world.status()["protected"])

    world.order("pack main 0x4a7d=0x16")
    gauge(world, "backup", "three-cells.json")
    world.order("pack main 0x4a7d=0x15")
    assert "3 cells" in gauge(world, "restore", "three-cells.json", "--yes", status=1).stderr
    assert "--yes" in gauge(world, "restore", done["backup"], status=1).stderr

    # A write that opens the pack's switch would take the machine with it.
    world.order("mains off")
    world.wait_event("mains-lost")
    for write in (["set", "cells", "3", "--force"], ["write", "0x4a7d", "0x16"]):
        assert "on mains" in gauge(world, *write, "--yes", status=1).stderr
    assert pack_truth(world, "can_discharge")


def test_a_pack_that_was_swapped_at_the_question_is_not_written(make_world):
    world = started(make_world, "bq25710", UNSEALED)
    terminal, other_end = pty.openpty()
    process = world.spawn(CHARGECTL, "gauge", "set", "nr", "on", log="prompt", stdin=other_end,
                          stdout=other_end, stderr=other_end, start_new_session=True, cwd=world.folder)
    os.close(other_end)
    shown = b""
    while b"[y/N]" not in shown:
        shown += os.read(terminal, 1024)
    world.order("pack main remove serial=77 insert")
    world.wait(lambda: world.pack()["serial"] == 77)
    os.write(terminal, b"y\n")
    assert process.wait(60) == 1 and b"swapped" in os.read(terminal, 1024)
    os.close(terminal)
    assert (pack_truth(world, "flash_writes"), backups(world)) == (0, [])


def test_a_map_for_an_unknown_firmware(make_world):
    world = started(make_world, "bq25710", UNSEALED, "pack main config=0x20")
    known = gauge_json(world, "map")
    world.order("pack main build=51")
    assert "--map FILE" in gauge(world, "get", status=1).stderr
    assert gauge_json(world, "map")["parameters"]["cells"] is None

    own = {**known, "firmware": "bq40z50 2.08 build 51"}
    moved = {**own, "parameters": {**own["parameters"],
                                   "design_capacity": {"address": "0x48e3", "type": "I2"}}}
    for content, status, words in [(known, 1, "this very build"), (moved, 1, "the gauge reports 4.85 Ah")]:
        save(world, "map.json", content)
        for action in (["set", "quit_current", "20mA"], ["broadcast", "on"]):
            assert words in gauge(world, *action, "--map", "map.json", "--yes", status=status).stderr
    (world.folder / "map.json").write_text(json.dumps(own)[:-40])
    assert "damaged" in gauge(world, "set", "nr", "on", "--map", "map.json", "--yes", status=2).stderr
    assert pack_truth(world, "flash_writes") == 0

    (world.folder / "map.json").write_text(json.dumps(own, indent=1), encoding="utf-16", newline="\r\n")
    gauge(world, "set", "quit_current", "20mA", "--map", "map.json", "--yes")
    assert values(world, "quit_current", "--map", "map.json") == {"quit_current": "20 mA"}
    gauge(world, "broadcast", "on", "--map", "map.json", "--yes")
    assert pack_truth(world, "broadcasts")


def test_a_golden_image(make_world):
    world = started(make_world, "bq25730", UNSEALED, "pack main flash_mirrors=yes serial=1",
                    "pack main 0x46aa=20 0x4280=1 0x4000=1 0x4629=1")
    gauge(world, "backup", "golden.json")
    golden = json.loads((world.folder / "golden.json").read_text())
    flash = bytes.fromhex(" ".join(golden["flash"].values()))
    assert golden["crc32"] == f'{zlib.crc32(golden["firmware"].encode() + flash):08x}'
    world.order("pack main broadcasts=no 0x4624=0xd4 serial=2 0x46aa=10 0x4280=2 0x4000=2 0x4100=0")
    world.order("charger main reset")

    def edited(row, place, byte, checked=False):
        words = golden["flash"][row].split()
        words[place] = byte
        image = {**golden, "flash": {**golden["flash"], row: " ".join(words)}}
        return image if checked else {key: value for key, value in image.items() if key != "crc32"}

    for image, status, words in [(edited("0x4100", 3, "00", checked=True), 2, "checksum"),
                                 (edited("0x4660", 7, "7f"), 2, "low_temp_voltage"),
                                 ({**edited("0x4100", 3, "00"), "firmware": "bq28z610 0.17 build 22"},
                                  1, "same firmware"),
                                 (gauge_json(world, "map"), 2, "not a backup")]:
        save(world, "other.json", image)
        assert words in gauge(world, "restore", "other.json", "--yes", status=status).stderr
    assert (pack_truth(world, "flash_writes"), backups(world)) == (0, [])

    command = ["restore", "golden.json", "--backup", "before.json", "--yes"]
    process = world.spawn(CHARGECTL, "gauge", *command, log="restore", cwd=world.folder)
    world.wait(lambda: pack_truth(world, "flash_writes") > 0)
    process.kill()
    process.wait()
    assert "quit_current" in world.log("restore") and "0x4100" in world.log("restore")
    assert gauge_json(world, *command)["backup"] == "before.json.2"
    left = {change["address"] for change in gauge_json(world, "diff", "golden.json")["changes"]}
    assert left == {0x4000, 0x4069, 0x4280, 0x5000, 0x5069, 0x5280}
    world.wait(lambda: setpoint_ma(world) == 1408)


def test_a_learning_cycle_and_its_log(make_world):
    world = started(make_world, "bq25710", "pack main charge=100% update_status=1 rest_time=1s",
                    text=example("bq25710").replace("3 min", "20 min"))
    world.wait(lambda: world.status()["protected"] and world.pack()["update_status"] == 1)
    assert gauge_json(world, "learn", "--dry-run")["duration_s"] > 9 * 3600
    assert "takes about" in gauge(world, "learn", status=1).stderr
    assert "gauge unseal" in gauge(world, "learn", "--yes", status=1).stderr
    assert not list(world.folder.glob("*.csv"))

    world.order(UNSEALED)
    process = world.spawn(CHARGECTL, "gauge", "learn", "--rest", "1s", "--log", "cycle.csv", "--yes",
                          log="learn", cwd=world.folder)
    log = world.folder / "cycle.csv"
    world.wait(lambda: log.exists() and ",-" in log.read_text(), timeout=60)
    assert world.status()["procedure"]["phase"] == "discharge"
    assert "learning-cycle" in world.charger()["holds"]
    # Under this load the runtime is down to what is kept for an outage.
    world.order("load 50W")
    assert process.wait(60) == 0, world.log("learn")
    assert "learned" in gauge(world, "info").stdout and world.pack()["update_status"] == 0x06

    header, *rows = csv.reader(log.read_text().splitlines())
    assert header == ["ElapsedTime", "Voltage", "Current", "Temperature"]
    assert rows[0][0::2] == ["0", "0"] and any(int(row[2]) < -1000 for row in rows)
    assert all(int(b[0]) - int(a[0]) >= 5 for a, b in zip(rows, rows[1:]))
