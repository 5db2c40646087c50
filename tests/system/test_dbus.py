"""The D-Bus API, as another program uses it."""

import math
import os

import dbus
import pytest

import mocks
from harness import NAME, PAIR, PATH, charger, config, tool

PROPERTIES = "org.freedesktop.DBus.Properties"
OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"
CHARGER, BATTERY = "org.smbcharger.Charger1", "org.smbcharger.Battery1"
NOBODY = 65534


def properties(world, path, interface):
    return world.bus.call_blocking(NAME, path, PROPERTIES, "GetAll", "s", [interface])


def objects(world):
    return world.bus.call_blocking(NAME, PATH, OBJECT_MANAGER, "GetManagedObjects", "", [])


def record(world, signal_name, interface):
    """A list that fills with (path, arguments...)."""
    heard = []
    world.bus.add_signal_receiver(lambda *arguments, path: heard.append((path, *arguments)), signal_name,
                                  interface, path_keyword="path")
    return heard


def test_properties_are_typed_and_agree_with_the_status(make_world):
    world = make_world("pack main frozen=yes 0x08=nack").start(config(charger("my-ups")))
    manager = properties(world, PATH, NAME)
    assert isinstance(manager["OnBattery"], dbus.Boolean) and not manager["OnBattery"]
    assert (manager["Power"], manager["Protected"], manager["Procedure"]) == ("mains", True, "")
    assert manager["ChargePercent"] == 80 and math.isnan(manager["RuntimeSeconds"])
    assert manager["Alerts"].signature == "(ssss)"

    tree = objects(world)
    unit, pack = tree[f"{PATH}/chargers/my_2dups"][CHARGER], tree[f"{PATH}/batteries/my_2dups"][BATTERY]
    assert (unit["Name"], unit["Model"], unit["Online"], unit["Mains"]) == ("my-ups", "pmm35", True, 1)
    assert pack["Charger"] == f"{PATH}/chargers/my_2dups"
    assert isinstance(pack["VoltageMv"], dbus.Double)
    assert pack["VoltageMv"] == world.pack("my-ups")["voltage_mv"]
    assert pack["DeviceName"] == "SIM3570" and math.isnan(pack["TemperatureC"])


@pytest.mark.threads
def test_changes_are_signalled_and_nothing_else(make_world):
    def changed(path, name):
        return [values[name] for where, _, values, _ in changes if where == path and name in values]

    # With the default polling, the outage is the first thing that the daemon wakes for.
    world = make_world("pack main charge=100%").start(config(rest="poll = { };"))
    changes = record(world, "PropertiesChanged", PROPERTIES)
    events = record(world, "Event", NAME)
    world.order("mains off")
    world.wait(lambda: "discharging" in changed(f"{PATH}/batteries/main", "State"))
    world.order("mains on")
    world.wait(lambda: changed(PATH, "OnBattery") == [True, False] and len(events) >= 2)
    world.wait(lambda: changed(f"{PATH}/chargers/main", "Mains") == [0, 1])
    assert [event[:3] for event in events] == [(PATH, "mains-lost", ""), (PATH, "mains-restored", "")]
    assert changed(f"{PATH}/batteries/main", "Serial") == []


@pytest.mark.slow
def test_text_expires_with_the_numbers_while_the_bus_hangs(world):
    world.start(config())
    changes = record(world, "PropertiesChanged", PROPERTIES)
    world.order("fault block time=25s times=1")
    world.wait(lambda: any(values.get("DeviceName") == "" for _, _, values, _ in changes), timeout=60)
    assert any(math.isnan(values.get("VoltageMv", 0)) and values.get("DeviceName") == ""
               for _, _, values, _ in changes)
    world.wait(lambda: world.pack()["device_name"] == "SIM3570", timeout=60)


def test_objects_come_and_go_with_the_config(pair):
    pair.start(config(PAIR[0]))
    added = record(pair, "InterfacesAdded", OBJECT_MANAGER)
    removed = record(pair, "InterfacesRemoved", OBJECT_MANAGER)
    pair.reload(config(PAIR[1]))
    left, right = ({f"{PATH}/chargers/{name}", f"{PATH}/batteries/{name}"} for name in ("left", "right"))
    pair.wait(lambda: {call[1] for call in added} == right and {call[1] for call in removed} == left)
    assert set(objects(pair)) - {PATH} == right


def test_errors_have_names(make_world):
    def error_of(*call):
        with pytest.raises(dbus.DBusException) as caught:
            world.call(*call)
        assert caught.value.get_dbus_message()
        return caught.value.get_dbus_name().removeprefix("org.smbcharger.Error.")

    world = make_world("pack main charge=30%").start()
    assert error_of("GetSettings", "other") == "NotFound"
    assert error_of("Set", "", "colour", "red", False) == "NotFound"
    assert error_of("Set", "", "charge_limit", "lots", False) == "InvalidValue"
    assert error_of("Charge", "", "faster") == "InvalidValue"
    assert error_of("Set", "", "pullups", "off", False) == "NeedsConfirmation"
    assert error_of("SelfTest") == "Refused"
    world.order("fault nack charger=main only=writes")
    assert error_of("Charge", "", "stop") == "Failed"
    world.config_file.write_text("chargers = (")
    assert error_of("Reload") == "InvalidConfig"
    world.order("fault clear; pack main charge=80%")
    world.wait(lambda: world.status()["charge_percent"] > 70)
    world.call("SelfTest")
    assert error_of("SelfTest") == "Busy"


def test_reading_causes_no_bus_traffic(world):
    world.start(config(rest='poll = { mains = "1 h"; status = "1 h"; };'))
    transfers = len(world.wire())
    for _ in range(50):
        world.status(), world.call("GetSettings", ""), objects(world)
    # One pass may fall in between, but not one for each call.
    assert len(world.wire()) - transfers < 50


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_another_user_may_read_but_needs_polkit_for_a_change(world):
    def ask(method, *arguments):
        before = len(world.log("caller"))
        caller = world.spawn(tool("dbus-send"), "--system", "--print-reply", f"--dest={NAME}", PATH,
                             f"{NAME}.{method}", *arguments, log="caller", user=NOBODY, group=NOBODY,
                             env={"LD_PRELOAD": ""})
        world.wait(lambda: caller.poll() is not None)
        return world.log("caller")[before:]

    world.start()
    stop = ("Charge", "string:", "string:stop")
    assert '"mains"' in ask("GetStatus")
    for call in [stop, ("Set", "string:", "string:charge_limit", "string:50%", "boolean:true"),
                 ("Unset", "string:", "string:charge_limit"), ("Reset", "string:"), ("Reload",),
                 ("Ship", "string:*", "boolean:true"), ("Wake", "string:*"), ("ResetChargeTimers",),
                 ("SelfTest",), ("ForceSelfTest",), ("Unplug",), ("Cancel",)]:
        assert "Error.NotAuthorized" in ask(*call), call

    polkit = mocks.Polkit(world)
    assert "Error.NotAuthorized" in ask(*stop)
    assert polkit.calls[0][2] == "org.smbcharger.manage"
    assert not world.truth("chargers", "main", "inhibited") and world.events() == []
    polkit.authorized = True
    assert "method return" in ask(*stop)
    assert world.truth("chargers", "main", "inhibited")
