"""chargectl detect names every model, writes nothing, and prints a config that works."""

import re

import pytest

from harness import PAIR, config

NO_CHARGERS = "chargers = ();"
BUS = "add bus 1"


def detect(world, *arguments, status=0):
    if not world.daemon:
        world.start(NO_CHARGERS)
    return world.json("detect", *arguments or ["1"], status=status)


def found(answer):
    return [(item["address"], item["kind"], item["model"]) for item in answer["found"]]


def check_nothing_was_written(world):
    for kind in ("chargers", "packs"):
        assert not any(device["writes"] for device in world.truth(kind).values())


def check_config_works(world, text, count):
    world.write_config(text)
    world.oneshot("--check")
    world.ctl("reload")
    world.wait(lambda: [item["online"] for item in world.status()["chargers"]] == [True] * count)


@pytest.mark.parametrize("adapter", ["plain", "piix4"])
@pytest.mark.parametrize("model, address, confidence, gauge", [
    ("pmm240", 0x10, "possible", (0x0b, "sbs")),
    ("prx", 0x0b, "likely", None),
    ("mm3538", 0x4a, "possible", None),
    ("bq25710", 0x09, "certain", (0x0b, "sbs")),
    ("bq25730", 0x6b, "certain", (0x55, "bq28z610")),
    ("bq25713", 0x6b, "certain", (0x0b, "sbs")),
    ("bq25713b", 0x6a, "certain", (0x0b, "sbs")),
    ("bq25703a", 0x6b, "certain", (0x0b, "sbs")),
    ("bq24780s", 0x09, "certain", (0x0b, "sbs")),
    ("bq24725a", 0x09, "certain", (0x0b, "sbs")),
    ("bq24735", 0x09, "certain", (0x0b, "sbs")),
    ("ltc1760", 0x0a, "certain", (0x0b, "sbs")),
    ("sbs-manager", 0x0a, "likely", (0x0b, "sbs")),
    ("sbs", 0x09, "likely", (0x0b, "sbs")),
    ("none", None, None, (0x0b, "sbs")),
])
def test_finds_each_model(make_world, model, address, confidence, gauge, adapter):
    world = make_world(f"bus 1 adapter={adapter}", file=model)
    answer = detect(world)
    chargers = [(item["address"], item["model"], item["confidence"]) for item in answer["found"]
                if item["kind"] != "battery"]
    assert chargers == ([(address, model, confidence)] if address else [])
    assert [(at, name) for at, kind, name in found(answer) if kind == "battery"] == ([gauge] if gauge else [])
    assert f'model = "{model}"' in answer["config"]
    assert ("Only a guess" in answer["config"]) == (confidence == "possible")
    check_nothing_was_written(world)
    check_config_works(world, answer["config"], 1)


def test_prints_a_config_to_paste(make_world):
    world = make_world(r'add bus 1 name="A \"quoted\" adapter"', "add charger main", "add pack main")
    world.start(NO_CHARGERS)
    assert re.search(r"0x09 .* charger pmm35 +likely", world.ctl("detect", "1").stdout)
    check_nothing_was_written(world)
    check_config_works(world, world.ctl("detect", "A", '"quoted"', "adapter", "--config-only").stdout, 1)


def test_prints_a_bus_that_lasts(make_world):
    adapters = ["i801", "cp2112", "cp2112", "name=twin parent=pci/1", "name=twin parent=pci/1"]
    world = make_world(*(f"add bus {n} {'' if '=' in kind else 'adapter='}{kind}; add pack p{n} on={n}"
                         for n, kind in enumerate(adapters, 1)))
    for asked, printed in [("1", "SMBus I801 adapter*"),
                           ("SMBus I801 adapter at efa0", "SMBus I801 adapter*"),
                           ("SMBus I801 adapter at f040", "SMBus I801 adapter*"), ("*I801*", "*I801*"),
                           ("/sys/bus/pci/devices/0000:00:1f.4", "/sys/bus/pci/devices/0000:00:1f.4"),
                           ("4", "/dev/i2c-4"), ("/dev/i2c-3", "/sys/bus/usb/devices/1-3")]:
        answer = detect(world, asked)
        assert f'bus = "{printed}";' in answer["config"]
        assert any("after a reboot" in note for note in answer["notes"]) == (asked == "4")
    assert "i2c-2 (CP2112" in world.ctl("detect", "CP2112*", status=2).stderr
    world.order("bus 3 unplug replug=9")
    check_config_works(world, answer["config"], 1)


@pytest.mark.parametrize("orders", [
    "",
    "add pack a charger=main cells=4 charge=12%; add pack b charger=main cells=4 charge=49%",
    "charger main stale=ones; add pack a model=dumb charger=main cells=4",
])
def test_never_takes_a_prx_for_a_battery(make_world, orders):
    world = make_world(BUS, "add charger main model=prx", orders)
    assert found(detect(world)) == [(0x0b, "charger", "prx")]


@pytest.mark.parametrize("oddity", ["0x1a=0", "0x1a=nack", "charge=2% gauge_charge=0%", 'chemistry=""'])
def test_an_odd_pack_is_still_a_pack(world, oddity):
    world.order(f"pack main {oddity}")
    assert (0x0b, "battery", "sbs") in found(detect(world))


@pytest.mark.parametrize("unknown_reads", ["nack", "zeros", "ones"])
def test_never_takes_a_bq25710_or_its_relative_for_a_pmm35(make_world, unknown_reads):
    world = make_world(BUS, f"add charger main model=bq25710 unknown_reads={unknown_reads}")
    assert found(detect(world)) == [(0x09, "charger", "bq25710")]
    world.order("charger main device_id=0x79")
    answer = detect(world, status=1)
    assert found(answer) == [(0x09, "unknown", None)] and answer["config"] is None
    assert not [line for line in world.wire() if line.startswith(("12 20", "12 21"))]


def test_a_pmm35s_second_address_is_no_other_chip(world):
    for address in (0x10, 0x4a, 0x71):
        world.order(f"charger main ext_address={address}")
        assert found(detect(world)) == [(0x09, "charger", "pmm35"), (0x0b, "battery", "sbs")]


def test_sends_no_byte_to_a_multiplexer_until_it_is_named(pair):
    answer = detect(pair, status=1)
    assert found(answer) == [(0x70, "mux", None)]
    pair.order("mux mux control=0x05")
    assert "a channel on" in detect(pair)["found"][-1]["evidence"]
    assert not [line for line in pair.wire() if line.startswith("E0")]

    answer = detect(pair, "1", "--mux", "PCA9544A")
    assert [(item["mux"]["channel"], item["model"]) for item in answer["found"] if item["mux"]] == [
        (0, "pmm35"), (0, "sbs"), (1, "pmm35"), (1, "sbs")]
    assert pair.truth("muxes", "mux", "control") == 0x05
    check_nothing_was_written(pair)
    check_config_works(pair, answer["config"], 2)


def test_two_multiplexers_need_their_addresses(make_world):
    world = make_world(BUS, "add mux a model=pca9548", "add mux b model=pca9542 address=0x73",
                       "add charger x model=sbs on=a:7", "add pack x", "add pack y on=b:1")
    assert "address" in detect(world, "1", "--mux", "pca9548", status=2)["message"]
    assert not [line for line in world.wire() if line.startswith(("E0", "E6"))]
    answer = detect(world, "1", "--mux", "pca9548@0x70,pca9542@0x73")
    assert re.findall(r'model = "(\w+)"', answer["config"]) == ["sbs", "none"]
    check_config_works(world, answer["config"], 2)


def test_leaves_out_what_would_conflict(world):
    world.order("add charger other model=pmm240")
    answer = detect(world)
    assert "pmm240" not in answer["config"] and "pmm240" in answer["notes"][0]
    check_config_works(world, answer["config"], 1)


def test_names_what_is_in_its_way(world):
    world.order("bus 1 hold=0x0b")
    assert (0x0b, "held", None) in found(detect(world))
    assert "i2c-dev" in detect(world, "7", status=2)["message"]
    for mux, cause in (("pca9999", "not a type"), ("pca9544@0x20", "0x70 to 0x77"), ("pca9544@71", "silent")):
        assert cause in detect(world, "1", "--mux", mux, status=2)["message"]


@pytest.mark.threads
def test_shares_a_bus_that_the_daemon_is_using(pair):
    pair.start(config(*PAIR))
    for _ in range(3):
        assert len(detect(pair, "1", "--mux", "pca9544")["found"]) == 5
    assert [item["online"] for item in pair.status()["chargers"]] == [True, True]
    assert not pair.events("battery-removed") and not pair.events("alert-raised")
