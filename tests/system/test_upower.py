"""The UPower output, as Debian's `upower` and other clients see it."""

import math
import re

import dbus
import pytest

import mocks
from harness import PAIR, charger, config, tool

UPOWER = "org.freedesktop.UPower"
ROOT = "/org/freedesktop/UPower"
ENABLED = "upower = { enabled = true; };"
DISCHARGING, PENDING_CHARGE = 2, 5
NO_WARNING, LOW, CRITICAL, ACTION = 1, 3, 4, 5


def start(world, *chargers, rest=""):
    world.start(config(*chargers, rest=f"{ENABLED} {rest}"))
    world.wait(lambda: world.bus.name_has_owner(UPOWER))


def call(world, method):
    return world.bus.call_blocking(UPOWER, ROOT, UPOWER, method, "", [])


def device(world, name="DisplayDevice"):
    return world.bus.call_blocking(UPOWER, f"{ROOT}/devices/{name}", dbus.PROPERTIES_IFACE, "GetAll", "s",
                                   [f"{UPOWER}.Device"])


def wait_device(world, name="DisplayDevice", **wanted):
    return world.wait(lambda: (found := device(world, name)).items() >= wanted.items() and found)


def listed(world):
    return sorted(path.rpartition("/")[2] for path in call(world, "EnumerateDevices"))


def dump(world):
    """`upower -d` as {device: {field: text}}."""
    done = world.run(tool("upower"), "-d", env={"LD_PRELOAD": ""})
    assert not done.stderr
    return {block.partition("\n")[0].rpartition("/")[2]: dict(re.findall(r"^ +([\w -]+): +(.*)", block, re.M))
            for block in done.stdout.strip().split("\n\n")}


def test_upower_dumps_each_pack_their_sum_and_mains(make_world):
    world = make_world('pack left charge=60% serial=4711 device_name="A\\x1b[2J\\xff"',
                       "pack right charge=56%", file="pmm35")
    start(world, *PAIR)
    world.wait(lambda: device(world)["TimeToFull"] and device(world, "battery_left")["Serial"])
    shown = dump(world)
    assert list(shown) == ["line_power_mains", "battery_left", "battery_right", "DisplayDevice", "Daemon:"]
    assert shown["line_power_mains"]["online"] == "yes"
    assert shown["Daemon:"].items() >= {"on-battery": "no", "critical-action": "PowerOff"}.items()
    assert shown["battery_left"].items() >= {
        "native-path": "left", "serial": "4711", "model": "A\\x1b[2J\\xff", "power supply": "yes",
        "state": "charging", "energy-full": "100.8 Wh", "capacity": "100%", "technology": "lithium-ion",
        "charge-cycles": "12", "icon-name": "'battery-full-charging-symbolic'"}.items()
    assert float(shown["battery_left"]["percentage"].rstrip("%")) == pytest.approx(60, abs=1.5)
    assert float(shown["DisplayDevice"]["percentage"].rstrip("%")) == pytest.approx(58, abs=1.5)
    assert shown["DisplayDevice"].items() >= {"energy-full": "201.6 Wh", "warning-level": "none"}.items()
    assert "time to full" in shown["DisplayDevice"] and "time to full" in shown["battery_right"]

    world.order("mains off")
    world.wait(lambda: abs(device(world)["TimeToEmpty"] - (world.status()["runtime_s"] or math.inf)) <= 2)
    wait_device(world, "battery_left", State=DISCHARGING)
    shown = dump(world)
    assert shown["line_power_mains"]["online"] == "no" and shown["Daemon:"]["on-battery"] == "yes"
    for name in "DisplayDevice", "battery_left":
        assert shown[name]["state"] == "discharging" and "time to empty" in shown[name]
        assert float(shown[name]["energy-rate"].split()[0]) > 1

    # On battery this takes the charger's power too.
    world.order("pack left remove")
    world.wait(lambda: listed(world) == ["battery_right", "line_power_mains"])
    wait_device(world, EnergyFull=100.8, State=DISCHARGING)


def test_the_monitor_follows_an_outage_a_pack_change_and_restarts(world):
    def wait_for_line(pattern, act):
        seen = len(world.log("monitor"))
        act()
        world.wait(lambda: re.search(pattern, world.log("monitor")[seen:]))

    start(world)
    wait_for_line("Monitoring", lambda: world.spawn("stdbuf", "-oL", tool("upower"), "--monitor",
                                                    log="monitor", env={"LD_PRELOAD": ""}))
    # It prints that line before it has subscribed to the devices. The pack charges, so changes keep coming.
    world.wait(lambda: "battery_main" in world.log("monitor"))
    wait_for_line("device changed: .*line_power_mains", lambda: world.order("mains off"))
    wait_for_line("daemon changed", lambda: world.order("mains on"))
    wait_for_line("device removed: .*battery_main", lambda: world.order("pack main remove"))
    assert listed(world) == ["line_power_mains"] and not device(world)["IsPresent"]
    wait_for_line("device added: .*battery_main", lambda: world.order("pack main insert"))
    wait_for_line("(?s)device removed: .*device added: .*battery_main", world.restart)
    assert "CRITICAL" not in world.log("monitor")

    world.stop_bus()
    world.start_bus()
    world.wait(lambda: world.bus.name_has_owner(UPOWER))
    assert listed(world) == ["battery_main", "line_power_mains"]


def test_the_warning_level_follows_the_policy(world):
    start(world, rest='shutdown = { enabled = false; confirm = "0 s"; };')
    world.order("mains off")
    wait_device(world, State=DISCHARGING, WarningLevel=NO_WARNING)
    world.order("pack main charge=13%")
    wait_device(world, WarningLevel=LOW, IconName="battery-low-symbolic")
    world.order("pack main charge=8%")
    wait_device(world, WarningLevel=CRITICAL, IconName="battery-caution-symbolic")
    world.reload(config(rest=f'{ENABLED} shutdown = {{ confirm = "0 s"; }};'))
    wait_device(world, "battery_main", WarningLevel=ACTION)
    assert device(world)["WarningLevel"] == ACTION


def test_a_countdown_is_critical_and_a_hibernation_is_named(world):
    world.write_config(config(rest=f'{ENABLED} shutdown = {{ confirm = "0 s"; grace = "60 s"; '
                                   'action = "hibernate"; };'), logind=True)
    mocks.logind(world)
    world.start().wait(lambda: world.bus.name_has_owner(UPOWER))
    assert call(world, "GetCriticalAction") == "Hibernate"
    world.order("mains off; pack main charge=9%")
    world.wait_event("shutdown-pending")
    wait_device(world, WarningLevel=CRITICAL)
    world.order("mains on")
    wait_device(world, WarningLevel=NO_WARNING)


def test_a_silent_pack_is_never_shown_as_empty(world):
    """Desktops act on 0 %."""
    charges = []
    start(world)
    world.bus.add_signal_receiver(lambda _name, changed, _gone: charges.append(changed.get("Percentage")),
                                  "PropertiesChanged", dbus.PROPERTIES_IFACE, UPOWER)
    before = wait_device(world, IsPresent=True)["Percentage"]
    world.order("fault nack")
    for name in "battery_main", "DisplayDevice":
        silent = wait_device(world, name, State=0, BatteryLevel=0)
        assert silent["IsPresent"] and silent["Percentage"] == pytest.approx(before, abs=1)
    world.order("fault clear")
    wait_device(world, BatteryLevel=1)

    world.order("mains off")
    wait_device(world, "battery_main", State=DISCHARGING)
    world.order("fault nack")
    wait_device(world, "battery_main", State=0)
    assert device(world).items() >= {"IsPresent": True, "State": DISCHARGING}.items()
    assert 0 not in charges


def test_a_resting_pack_sends_no_signals(world):
    signals = []
    start(world, charger(settings='charge_limit = "70%";'))
    wait_device(world, State=PENDING_CHARGE, EnergyRate=0)
    world.bus.add_signal_receiver(lambda _name, changed, _gone: signals.append(set(changed)),
                                  "PropertiesChanged", dbus.PROPERTIES_IFACE, UPOWER)
    then = device(world, "battery_main")["UpdateTime"]
    world.wait(lambda: device(world, "battery_main")["UpdateTime"] >= then + 2)
    assert {"UpdateTime"} not in signals and not any("State" in changed for changed in signals)


def test_it_is_off_by_default_and_follows_reloads(pair):
    left = charger("bay-1", channel=0)
    pair.start(config(*PAIR)).wait_polls(1, "left")
    assert not pair.bus.name_has_owner(UPOWER)
    pair.reload(config(*PAIR, rest=ENABLED))
    assert listed(pair) == ["battery_left", "battery_right", "line_power_mains"]
    pair.reload(config(left, rest=ENABLED))
    pair.wait(lambda: listed(pair) == ["battery_bay_2d1", "line_power_mains"])
    assert device(pair, "battery_bay_2d1")["NativePath"] == "bay-1"
    pair.reload(config(left, rest="upower = { enabled = false; };"))
    assert not pair.bus.name_has_owner(UPOWER)


def test_an_owner_that_does_not_give_way_is_an_alert_until_it_leaves(world):
    other = world.connect()
    other.request_name(UPOWER)
    world.start(config(rest=ENABLED))
    assert "another program holds" in world.wait_alert("upower-failed")["message"]
    world.wait(lambda: world.status()["protected"])
    other.release_name(UPOWER)
    world.wait(lambda: not world.alerts(id="upower-failed"))
    assert listed(world) == ["battery_main", "line_power_mains"]


def test_a_bus_that_refuses_the_name_is_an_alert(world):
    world.stop_bus()
    world.start_bus(f'<policy context="mandatory"><deny own="{UPOWER}"/></policy>')
    world.start(config(rest=ENABLED))
    assert "not allowed to own" in world.wait_alert("upower-failed")["message"]
    world.reload(config())
    world.wait(lambda: not world.alerts(id="upower-failed"))
