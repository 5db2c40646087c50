"""What the daemon makes of the PMM240, the PRX, the MM3538, standard chargers and lone packs."""

import json

import pytest

from harness import charger, config, example

QUICK = 'shutdown = { confirm = "1 s"; };'
MM3538_WITH_GAUGE = ("add bus 1; supply voltage=5V; load 1W; add charger main model=mm3538",
                     "add pack main cells=1 charge=60%")
PRX_WITH_DUMB_PACK = ("add bus 1; add charger main model=prx", "add pack main model=dumb cells=4 charge=60%")


def wait_power(world, power):
    world.wait(lambda: world.status()["power"] == power)


def truth(world, key):
    return world.truth("chargers", "main", key)


@pytest.mark.parametrize("name", ["pmm240", "prx", "prx-serial", "sbs", "none"])
def test_each_example_shuts_down_in_an_outage(make_world, name):
    world = make_world(file=name)
    world.start(example(name).replace("shutdown = {", 'shutdown = { confirm = "1 s";'))
    wait_power(world, "mains")
    world.order("pack main charge=8%; mains off")
    world.wait(world.shutdowns)
    assert world.wait_event("shutdown-started")["trigger"] == "charge"


@pytest.mark.parametrize("adapter", ["plain", "i801", "designware"])
def test_a_pmm240_is_set_once_without_a_pack(make_world, adapter):
    world = make_world(f"add bus 1 adapter={adapter}", "add charger main model=pmm240 reads=nack")
    world.write_config(config(charger(model="pmm240", settings='input_current_limit = "3170 mA";')))
    for _ in range(2):
        assert json.loads(world.oneshot("--once").stdout)["chargers"][0]["online"]
    assert world.wire().count("20 3D 03 01 0C 62 1D") == truth(world, "flash_writes") == 1
    world.order("mains off")
    assert "supply" in world.oneshot("--once", status=1).stderr


def test_an_adapter_that_cannot_set_a_pmm240_is_named(make_world):
    world = make_world("add bus 1 adapter=piix4", "add charger main model=pmm240")
    world.write_config(example("pmm240"))
    assert "PIIX4" in world.oneshot("--once", status=1).stderr


def test_an_idle_pack_behind_a_second_pmm240_hides_no_outage(make_world):
    world = make_world("add bus 1; add mux mux; supply voltage=19V",
                       "add charger left model=pmm240 on=mux:0; add pack left cells=4 charge=100%",
                       "add charger right model=pmm240 on=mux:1; add pack right cells=4 charge=20% 0x0a=0")
    world.start(config(charger("left", model="pmm240", channel=0),
                       charger("right", model="pmm240", channel=1)))
    wait_power(world, "mains")
    world.order("mains off")
    world.wait_event("mains-lost")
    world.wait(lambda: world.charger("right")["mains"] is not True and world.status()["power"] == "battery")


@pytest.mark.parametrize("on_battery", ["silent", "answers"])
def test_an_mm3538_charges_again_after_an_outage(make_world, on_battery):
    world = make_world(*MM3538_WITH_GAUGE, f"charger main on_battery={on_battery}")
    world.start(config(charger(model="mm3538", settings="""
        r_iset = "160 kOhm"; charge_limit = "4.15 V"; charge_voltage_hot = "4.05 V";
        charge_voltage_cool = "4.2 V"; charge_current_limit = "400 mA"; charge_current_hot = "125 mA";""")))
    world.wait(lambda: world.pack()["state"] == "charging")
    writes = truth(world, "writes")
    world.wait_polls()
    assert truth(world, "writes") == writes

    world.order("mains off")
    world.wait_event("mains-lost")
    world.wait_polls(6)
    assert not world.alerts(severity="warning") and not world.alerts(severity="critical")
    world.order("mains on")
    world.wait(lambda: world.pack()["state"] == "charging")
    assert (truth(world, "setpoint_mv"), truth(world, "setpoint_ma")) == (4150, 375)


def test_only_the_operator_clears_an_mm3538_time_out(make_world):
    world = make_world(*MM3538_WITH_GAUGE)
    world.start(config(charger(model="mm3538", settings='charge_limit = "70%";')))
    world.wait(lambda: world.pack()["state"] == "charging")
    world.order("charger main timed_out=yes; pack main charge=75%")
    world.wait(lambda: world.charger()["inhibited"])
    world.restart()
    world.order("pack main charge=30%")
    world.wait(lambda: world.charger()["inhibited"] is False)
    world.wait_alert("charging-timeout")
    world.ctl("reset", "main", "--yes")
    world.wait(lambda: world.pack()["state"] == "charging")


@pytest.mark.parametrize("settings, limits, order, trigger", [
    ('battery = { gauge = "none"; cells = 4; }; scale = { battery_voltage = "10 mV"; };',
     'cell_voltage_below = "3.4 V"; confirm = "1 s";', "pack main charge=4%", "voltage"),
    ('battery = { gauge = "none"; };', 'after = "1 s";', "load 20W", "time"),
])
def test_a_dumb_pack_on_a_prx_protects_the_machine(make_world, settings, limits, order, trigger):
    world = make_world(*PRX_WITH_DUMB_PACK)
    world.start(config(charger(model="prx", settings=settings), rest=f"shutdown = {{ {limits} }};"))
    wait_power(world, "mains")
    world.wait(lambda: not world.alerts(id="not-protected"))
    world.order(f"mains off; {order}")
    assert world.wait_event("shutdown-started")["trigger"] == trigger


def test_a_prx_that_loses_sight_of_its_pack_ends_the_outage(make_world):
    world = make_world(file="prx")
    world.start(config(charger(model="prx"), rest='shutdown = { contact_lost = "5 s"; };'))
    world.wait(lambda: world.pack("main-1")["usable"])
    world.order("mains off; charger main smbus_errors=0x1")
    assert "contact" in world.wait_event("shutdown-started")["trigger"]


def test_a_prx_s_calibration_comes_back_from_a_file(make_world):
    world = make_world(file="prx")
    world.start(example("prx"))
    wait_power(world, "mains")
    saved = world.folder / "calibration"
    world.ctl("calibration", "main", "save", saved)
    assert world.ctl("set", "main", "current_hysteresis", "77", status=None).returncode != 0
    assert truth(world, "flash_writes") == 0
    world.ctl("set", "main", "current_hysteresis", "77", "--yes")
    world.ctl("calibration", "main", "restore", saved, "--yes")
    assert [line for line in world.wire() if len(line.split()) == 4] == ["16 E4 05 4D", "16 E4 05 08"]


def test_a_standard_charger_that_is_silent_on_battery(make_world):
    world = make_world("charger main on_battery=silent", file="sbs")
    world.start(config(charger(model="sbs"), rest=QUICK))
    wait_power(world, "mains")
    world.order("pack main charge=8%; mains off")
    world.wait(world.shutdowns)


def test_a_chip_with_another_id_is_reported_as_that(make_world):
    world = make_world(file="bq25713")
    world.start(example("bq25730"))
    seen = world.wait(lambda: world.charger()["error_id"] and world.charger())
    assert seen["error_id"] == seen["reason_id"] == "wrong-chip"
    assert "0x8840" in seen["error"] and "Is my charger supported?" in seen["error"]
    assert "nothing answers" not in world.log()
    assert "wrong chip" in world.ctl("status").stdout
    findings = [finding["id"] for finding in world.json("doctor", status=1)["findings"]]
    assert "wrong-chip" in findings and "charger-offline" not in findings
    assert truth(world, "writes") == 0
