"""When the daemon shuts the machine down, and when it must not.

To show that something does not happen yet, a test sets a time that it never reaches, and then reloads with a
short one.
"""


import pytest

from harness import PAIR, config


def shutdown(keys, *chargers):
    return config(*chargers, rest=f"shutdown = {{ {keys} }};")


def lose_mains(world, count=1):
    world.order("mains off")
    world.wait_event("mains-lost", count)


def wait_shutdown(world, trigger):
    world.wait(world.shutdowns)
    ordered = world.status()["shutdown"]
    assert ordered["trigger"] == trigger
    return ordered


def assert_stays_up(world, name="main"):
    world.wait_polls(3, name)
    assert world.status()["shutdown"] is None
    assert world.shutdowns() == 0


@pytest.mark.threads
def test_an_outage_from_start_to_shutdown(world):
    world.start(shutdown('confirm = "0.5 s";'))
    assert world.json("status")["power"] == "mains"
    lose_mains(world)
    world.order("pack main charge=13%")
    world.wait_event("battery-low")
    assert_stays_up(world)
    world.order("pack main charge=8%")
    assert "below the limit of 10%" in wait_shutdown(world, "charge")["message"]
    world.wait_event("shutdown-started", trigger="charge")
    assert [event["event"] for event in world.events() if not event["event"].startswith("alert")] == [
        "mains-lost", "battery-low", "shutdown-started"]


def test_one_reading_of_zero_charge_shuts_nothing_down(world):
    world.start(shutdown('confirm = "0.1 s";'))
    lose_mains(world)
    world.order("fault value value=0 pack=main register=0x0d times=1")
    assert_stays_up(world)
    assert any(frame.startswith("16 0D 17 00 00") for frame in world.wire())


def test_critical_charge_must_last_the_confirm_time_and_then_shuts_down_once(world):
    world.start(shutdown('confirm = "10 min";'))
    lose_mains(world)
    world.order("pack main charge=5%")
    assert_stays_up(world)
    world.reload(shutdown('confirm = "1 s"; retry = "1 h";'))
    wait_shutdown(world, "charge")
    world.wait_polls()
    assert world.shutdowns() == len(world.events("shutdown-started")) == 1


def test_a_failing_bus_on_battery_shuts_down_only_beyond_contact_lost(world):
    world.start(shutdown('confirm = "0.1 s"; contact_lost = "1 h";'))
    lose_mains(world)
    world.order("fault error errno=EIO")
    world.wait_alert("charger-offline")
    world.order("fault clear")
    assert_stays_up(world)

    world.reload(shutdown('contact_lost = "2 s";'))
    world.order("fault error errno=EIO")
    assert "contact lost" in wait_shutdown(world, "contact-lost")["message"]


def test_an_idle_pack_and_a_failing_bus_on_mains_only_raise_an_alert(make_world):
    world = make_world("pack main charge=100% 0x16=0x00e0")
    world.start(shutdown('confirm = "0.1 s"; contact_lost = "0.1 s"; after = "0.1 s";'))
    assert "discharging" in world.pack()["flags"]
    world.order("fault error errno=EIO")
    world.wait_alert("charger-offline", severity="critical")
    world.order("fault clear")
    assert_stays_up(world)
    assert not world.events("mains-lost")


@pytest.mark.parametrize("pack", ["charge=0%", "remove", "dead=yes"])
def test_a_start_on_mains_without_a_good_pack_stays_up_unprotected(make_world, pack):
    world = make_world(f"pack main {pack}").start(shutdown('confirm = "0 s"; contact_lost = "0.1 s";'))
    assert "not protected" in world.wait_alert("not-protected")["message"]
    transfers = world.charger()["transfers"]
    world.wait(lambda: world.charger()["transfers"] > transfers + 40)
    assert "NOT protected" in world.ctl().stdout
    assert world.status()["shutdown"] is None


def test_packs_count_by_their_summed_energy_whatever_their_unit(pair):
    pair.order("pack left charge=73% capacity_mode=10mwh; pack right charge=1% capacity=2000mAh; mains off")
    pair.start(shutdown('confirm = "0.1 s";', *PAIR))
    assert_stays_up(pair, "left")
    assert pair.status()["charge_percent"] == pytest.approx((73 * 2 + 1) / 3, abs=1)


def test_a_lost_pack_beside_a_good_one_is_named_and_not_counted(pair):
    pair.order("pack left charge=73%; pack right dead=yes")
    pair.start(shutdown('confirm = "0.1 s";', *PAIR))
    pair.wait(lambda: pair.alerts(subject="right", severity="warning"))
    lose_mains(pair)
    assert_stays_up(pair, "left")
    assert not pair.pack("right")["usable"]
    assert pair.status()["charge_percent"] == pytest.approx(73, abs=1)


def test_a_start_on_battery_below_the_limit_shuts_down(make_world):
    world = make_world("pack main charge=6%", "mains off").start(shutdown('confirm = "1 s";'))
    wait_shutdown(world, "charge")


def test_the_voltage_floor_shuts_down_while_the_gauge_says_full(make_world):
    world = make_world("pack main charge=0.5% gauge_charge=100%", "load 5W", "mains off")
    world.start(shutdown('confirm = "0.5 s"; cell_voltage_below = "3.2 V";'))
    assert wait_shutdown(world, "voltage")["charge_percent"] == 100


def test_a_short_runtime_shuts_down(make_world):
    world = make_world("load 150W").start(shutdown('confirm = "0.5 s"; runtime_below = "1 h";'))
    lose_mains(world)
    assert 0 < wait_shutdown(world, "runtime")["runtime_s"] < 3600


def test_packs_that_drain_although_mains_is_flagged_alert_and_shut_down(world):
    world.start(shutdown('confirm = "0.5 s";'))
    world.order("charger main input_limit=1920; load 80W; pack main charge=8%")
    world.wait_alert("draining")
    wait_shutdown(world, "charge")
    assert world.status()["power"] == "mains"


@pytest.mark.slow
def test_readings_that_never_change_are_stale_on_battery_and_counted_down(make_world):
    world = make_world("pack main capacity=500mAh resistance=100mOhm charge=20%", "load 150W",
                       "mains off", "pack main frozen=yes", "load 1W")
    world.start(shutdown('confirm = "0.5 s"; runtime_below = "off"; charge_below = "15%";'))
    world.wait_alert("readings-stale")
    assert wait_shutdown(world, "charge")["charge_percent"] < 15
    assert world.pack()["charge_percent"] == 20


def test_the_time_limit_survives_a_restart_and_a_blink_of_mains(world):
    world.start(shutdown('after = "1 h"; confirm = "10 min";'))
    lose_mains(world)
    world.wait(lambda: world.status()["on_battery_s"] >= 4)
    world.restart()
    assert world.status()["on_battery_s"] >= 4

    world.order("mains on")
    world.wait_event("mains-restored")
    lose_mains(world, len(world.events("mains-lost")) + 1)
    assert world.status()["on_battery_s"] >= 4
    assert world.shutdowns() == 0
    world.reload(shutdown('after = "4 s"; confirm = "10 min";'))
    assert world.status()["shutdown"]["trigger"] == "time"


def test_a_disabled_shutdown_only_warns(make_world):
    world = make_world("pack main charge=5%", "mains off")
    world.start(shutdown('enabled = false; confirm = "0.1 s";'))
    world.wait_alert("battery-low")
    assert_stays_up(world)
