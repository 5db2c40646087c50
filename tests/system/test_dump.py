"""An owner's dump, loaded into the simulator, gives the daemon the same readings."""

import json
import re

import pytest

from harness import PAIR, SIM, charger, config, example

# What the daemon counts or decides itself.
NOT_READINGS = {"age_s", "charge_timer_s", "transfers", "retries", "flash_writes", "reason", "batteries",
                "life"}
ODD_PACK = r'pack main serial=4711 cycles=321 health=83% temperature=31C device_name="Odd\x01\xff"'
# Not in any register that can be read without a write.
FROM_GAUGE_COMMANDS = {
    "bq25710": {"manufacturer_data"},
    "bq24735": {"manufacturer_data"},
    "bq25730": {f"cell_{which}_voltage_mv" for which in ("min", "max", 1, 2)},
}


def readings(status, but=frozenset()):
    parts = {"charger": status, **{f"bay {bay}": pack for bay, pack in enumerate(status["batteries"])}}
    return {(name, key): value for name, part in parts.items() for key, value in part.items()
            if key not in NOT_READINGS | but}


def hold_still(world):
    world.order("speed 0.001")
    return world


def load(world, path, status=0):
    return world.run(SIM, "--dump", path, "--", "true", status=status, env={"LD_PRELOAD": ""})


@pytest.mark.parametrize("model, orders", [
    ("pmm35", f"{ODD_PACK} 0x0b=nack; charger main temperature=47C errors=0x0800 ext_address=0x44"),
    ("pmm35", f"{ODD_PACK} pec=no capacity_mode=10mwh; mains off"),
    ("pmm35", "pack main remove"),
    ("pmm240", ODD_PACK),
    ("sbs", ODD_PACK),
    ("none", ODD_PACK),
    ("prx", "pack main temperature=31C; add pack spare model=dumb charger=main bay=2 cells=4"),
    ("prx-serial", "pack main temperature=31C"),
    ("mm3538", "pack main temperature=47C"),
    ("bq25710", f"{ODD_PACK} safety=0x2; charger main status=0x0020"),
    ("bq25730", "pack main temperature=31C cycles=321"),
    ("bq25713", f"{ODD_PACK} charge=100%"),
    ("bq24735", ODD_PACK),
    ("sbs-manager", "pack main-1 remove; pack main-3 serial=4711 cycles=321 charge=35%"),
], ids=lambda value: value.split()[0])
def test_round_trip(make_world, model, orders):
    # A dump holds no pins.
    text = config() if model == "pmm35" else re.sub(r"\tpins = \{[^}]*\};", "", example(model))
    but = FROM_GAUGE_COMMANDS.get(model, frozenset())
    owner = hold_still(make_world(orders) if model == "pmm35" else make_world(orders, file=model))
    owner.start(text)
    path = owner.folder / "my dump.json"
    seen = [None]

    # The registers are newer than the readings beside them, so the averages must have settled.
    def settled_and_dumped():
        if len(seen) == 1:
            owner.order("advance 20min")
        owner.restart()
        if "=nack" in orders:  # A register counts as missing from its second refusal on.
            owner.wait(lambda: "missing-registers" in owner.charger()["batteries"][0]["flags"])
        owner.ctl("dump", "-o", path, "--yes")
        seen.append(readings(json.loads(path.read_text())["status"], but))
        return seen[-1] == seen[-2] or len(seen) > 6

    owner.wait(settled_and_dumped)
    expected = seen[-1]
    assert expected == seen[-2]
    assert expected["charger", "online"]

    serial = "charger main serial=/dev/ttyUSB0" if model == "prx-serial" else ""
    ours = make_world("add bus 1", f'add dump "{path}"', serial).start(text)
    try:
        ours.wait(lambda: readings(ours.charger(), but) == expected)
    finally:
        assert readings(ours.charger(), but) == expected


@pytest.mark.parametrize("model, cleared", [("bq25710", ("12 20", "12 21")), ("bq25730", ("D6 20", "D6 22"))])
def test_writes_nothing_and_reads_nothing_that_clears(make_world, model, cleared):
    world = make_world("pack main broadcasts=no", file=model)
    world.start(example(model) + 'poll = { mains = "1 h"; status = "1 h"; };')

    def traffic_of_a_dump_alone():
        world.order("clear counters")
        start = len(world.wire())
        dump = world.json("dump")
        return not [line for line in world.wire()[start:] if line.startswith(cleared)] and dump

    dump = world.wait(traffic_of_a_dump_alone)
    assert world.truth("chargers", "main", "writes") == world.truth("packs", "main", "writes") == 0
    skipped = [(item["name"], item["raw"]) for item in dump["registers"] if "skipped" in item]
    assert skipped == [("ChargerStatus", None), ("ProchotStatus", None)]


@pytest.mark.threads
def test_is_raw_and_decoded_and_of_the_right_charger(pair):
    pair.order("pack right serial=22 date=2024-06-15 0x0a=0xfc18")
    pair.start(config(*PAIR))
    dump = pair.json("dump", "right")
    registers = {item["name"]: (item["raw"], item["decoded"]) for item in dump["registers"]}
    assert (dump["format"], dump["version"], dump["name"]) == ("smbcharger-dump", 1, "right")
    assert registers["SerialNumber"] == ("0x0016", "22") and registers["Current"] == ("0xfc18", "-1000 mA")
    assert registers["ManufactureDate"] == ("0x58cf", "2024-06-15")
    assert registers["DeviceChemistry"] == ("4c494f4e", "LION")
    assert "several" in pair.ctl("dump", status=2).stderr


def test_another_chip_is_left_alone_and_a_file_is_not_replaced_unasked(make_world):
    world = make_world("add bus 1", "add charger main model=lookalike", "add pack main")
    world.start(config(charger()))
    path = world.folder / "dump.json"
    assert "lacks a device" in world.ctl("dump", "-o", path).stderr
    text = path.read_text()
    assert {item["device"] for item in json.loads(text)["registers"]} == {"battery"}
    world.ctl("dump", "-o", path, status=1)
    assert path.read_text() == text
    load(world, path)


def test_after_thaw_the_world_goes_on(make_world):
    owner = make_world("pack main charge=42%").start()
    owner.ctl("dump", "-o", owner.folder / "dump.json")
    ours = make_world("add bus 1", f"add dump {owner.folder}/dump.json").start()
    ours.order("thaw; mains off")
    ours.wait_event("mains-lost")
    assert ours.pack()["charge_percent"] == pytest.approx(42, abs=2)


def test_loads_files_as_editors_save_them_or_says_why_not(world):
    world.start()
    dump = world.json("dump")
    text = json.dumps({"note": "Müller's \U0001f50b", **dump}, indent=1, ensure_ascii=False)
    path = world.folder / "dump.json"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
        load(world, path)

    broken = {**dump, "registers": [{**dump["registers"][0], "raw": "0x12345"}]}
    for content, cause in ((text.encode("latin-1", "ignore"), "dump.json:2:"), (text[:500].encode(), "JSON"),
                           (b"", "JSON"), (b"[]", "chargectl dump"),
                           (json.dumps({**dump, "version": 2}).encode(), "version 1"),
                           (json.dumps({**dump, "name": "a; mains off"}).encode(), '"name"'),
                           (json.dumps(broken).encode(), 'register 1 of the list: "raw"')):
        path.write_bytes(content)
        assert cause in load(world, path, status=125).stderr
    assert "regular file" in load(world, world.folder, status=125).stderr
