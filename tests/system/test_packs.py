"""Real and odd packs, from i2c-dev to chargectl."""

import json

import pytest

from harness import PAIR, SHARED, config

REAL_PACKS = sorted(SHARED.glob("real-data/packs/*.json"))


def shown_pack(world):
    """On a busy machine the daemon answers before its first reading."""
    world.wait(lambda: world.json("status")["chargers"][0]["online"])
    return world.json("status")["chargers"][0]["batteries"][0]


@pytest.mark.parametrize("file", REAL_PACKS, ids=[file.stem for file in REAL_PACKS])
def test_a_real_pack_gives_the_values_that_its_source_printed(make_world, file):
    world = make_world(f'add bus 1; add charger main; add pack main file="{file}"').start()
    pack = shown_pack(world)
    for key, expected in json.loads(file.read_text())["expect"].items():
        if isinstance(expected, str):
            expected = expected.partition("\0")[0].rstrip()
        elif key == "temperature_c":
            expected = pytest.approx(expected, abs=0.1001)
        assert pack[key] == expected, key
    assert "nan" not in world.ctl("status").stdout.split()


@pytest.mark.parametrize("keys", ["vscale=1", "ipscale=1", "capacity_mode=10mwh vscale=1 ipscale=1",
                                  "pec=no"])
def test_scales_and_modes_give_the_same_units(make_world, keys):
    world = make_world(f"pack main {keys}", "mains off").start()
    pack, truth = shown_pack(world), world.truth("packs", "main")
    for key in ("voltage_mv", "current_ma", "remaining_mah", "full_mah"):
        assert pack[key] == pytest.approx(truth[key], rel=0.02), key
    assert pack["design_mwh"] == pytest.approx(100800, rel=0.02)


def test_any_bytes_in_a_name_stay_text(make_world):
    world = make_world(r'pack main manufacturer="A\xff\x22\x5c\x1b[2J\x0aB" device_name="cut\x00off"').start()
    pack = shown_pack(world)
    assert pack["manufacturer"].startswith("A") and pack["manufacturer"].endswith("B")
    assert pack["device_name"] == "cut"
    for verb in ("status", "events", "balance", "metrics", "check"):
        assert "\x1b" not in world.ctl(verb).stdout


@pytest.mark.parametrize("word", [0, 65535])
def test_capacities_of_zero_and_65535_break_nothing(make_world, word):
    registers = " ".join(f"{register:#04x}={word}" for register in (0x0f, 0x10, 0x11, 0x12, 0x18, 0x19))
    world = make_world(f"pack main {registers}", "mains off").start()
    pack = shown_pack(world)
    assert pack["voltage_mv"] > 25000
    assert pack["health_percent"] is None and not pack["full_mah"]
    for verb in ("status", "balance", "metrics", "cto", "history"):
        assert not {"nan", "inf", "-nan", "nan%"} & set(world.ctl(verb).stdout.lower().split())


@pytest.mark.threads
def test_a_pack_swapped_between_polls_is_read_anew_and_takes_its_history_along(pair):
    def timers():
        return {pack["name"]: pack["history_known"] for pack in pair.call("GetChargeTimers")["batteries"]}

    pair.order("pack left serial=11 charge=90%; pack right serial=22 charge=55%; load 150W")
    pair.order("pack right remove")
    pair.start(config(*PAIR))
    pair.ctl("cto", "reset", "--yes")
    assert timers()["left"]

    pair.order("pack left remove serial=33 capacity=2000mAh capacity_mode=10mwh pec=no insert")
    pair.wait(lambda: pair.pack("left")["serial"] == 33)
    assert pair.pack("left")["design_mwh"] == pytest.approx(50400, rel=0.01)
    pair.wait_event("battery-removed", subject="left")
    pair.wait_event("battery-inserted", subject="left")

    pair.order("pack right serial=11 insert")
    pair.wait(lambda: pair.pack("right")["serial"] == 11)
    assert timers() == {"left": False, "right": True}
