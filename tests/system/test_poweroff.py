"""How the shutdown is asked for, and the last act after it."""

import pytest

import mocks
from harness import NAME, PAIR, PATH, charger, config

AT_ONCE = 'after = "0.1 s";'
POWEROFF_TARGET = ("StartUnit", "poweroff.target", "replace-irreversibly")


def on_battery(world, keys, *chargers, **options):
    world.order("mains off")
    world.start(config(*chargers, rest=f"shutdown = {{ {keys} }};"), **options)


def go_down(world, keys="", *chargers):
    """An outage, up to where systemd would run the hook."""
    on_battery(world, AT_ONCE + keys, *chargers)
    world.wait(world.shutdowns)
    world.stop()
    world.oneshot("--recover")


def begin_last_act(world):
    # It needs neither /etc, /var nor D-Bus.
    return world.spawn(*world.daemon_command("--config", "/nonexistent", "--state-dir", "/nonexistent/state",
                                             "--finish-shutdown", "poweroff"),
                       log="last-act", env={"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={world.folder}/none"})


def boot(world):
    for file in world.runtime_dir.iterdir():
        file.unlink()
    world.start()


@pytest.mark.threads
def test_logind_is_asked_first_and_alone(world):
    logind, systemd = mocks.logind(world), mocks.systemd(world)
    on_battery(world, AT_ONCE + 'retry = "1 h";', logind=True)
    world.wait(lambda: logind.calls)
    world.wait_polls()
    assert logind.calls == [("PowerOff", False)]
    assert POWEROFF_TARGET not in systemd.calls


@pytest.mark.parametrize("behaviour", ["refuse", "hang", "agree"])
def test_a_shutdown_that_does_not_come_is_escalated_to_systemd_and_then_forced(world, behaviour):
    logind, systemd = mocks.logind(world, behaviour), mocks.systemd(world)
    on_battery(world, AT_ONCE + 'retry = "1.5 s";', logind=True)
    world.wait(lambda: ("PowerOff",) in systemd.calls)
    assert POWEROFF_TARGET in systemd.calls[:systemd.calls.index(("PowerOff",))]
    assert len(logind.calls) > 1
    world.wait_alert("shutdown-failed", severity="critical")
    world.wait_polls(1)


@pytest.mark.parametrize("ending, complaint", [("exit 3", "status 3"), ("exec sleep 5", "hangs")])
def test_a_failing_command_is_run_again_and_nothing_else_is_used(world, ending, complaint):
    logind, systemd = mocks.logind(world), mocks.systemd(world)
    command = f'command = ["/bin/sh", "-c", "echo >>{world.folder}/shutdowns; {ending}"];'
    on_battery(world, AT_ONCE + 'retry = "0.3 s";' + command)
    world.wait(lambda: world.shutdowns() > 5 and complaint in world.log())
    world.wait_alert("shutdown-failed")
    world.wait_polls(1)
    assert logind.calls == []
    assert all(call[1].startswith("smbcharger-") for call in systemd.calls)


def reasons(world):
    return world.status()["not_protected"]


@pytest.mark.parametrize("name", ["org.freedesktop.login1", "org.freedesktop.systemd1"])
def test_protection_follows_whether_anybody_could_power_off(world, name):
    heard = []
    world.start(logind=True)
    assert reasons(world) == ["cannot-power-off"]
    world.bus.add_signal_receiver(lambda _interface, values, _gone: heard.append(values.get("NotProtected")),
                                  "PropertiesChanged", path=PATH)
    service = mocks.Service(world, name)
    world.wait(lambda: world.status()["protected"] and [] in heard)
    service.connection.release_name(name)
    world.wait(lambda: reasons(world) == ["cannot-power-off"] and ["cannot-power-off"] in heard)


@pytest.mark.parametrize("how", ["running", "activatable"])
def test_a_start_with_logind_is_protected_from_the_first_answer(world, how):
    if how == "running":
        mocks.logind(world)
    else:
        world.stop_bus()
        (world.folder / "org.freedesktop.login1.service").write_text(
            "[D-BUS Service]\nName=org.freedesktop.login1\nExec=/bin/false\n")
        world.start_bus(f"<servicedir>{world.folder}</servicedir>")
    assert world.start(logind=True).status()["protected"]
    world.wait_polls()
    assert "not protected" not in world.log()


def test_without_dbus_or_a_command_it_is_not_protected(world):
    mocks.logind(world)
    world.start(logind=True)
    world.stop_bus()
    world.wait(lambda: "not protected" in world.log())
    world.start_bus()
    mocks.logind(world)
    world.wait(lambda: world.bus.name_has_owner(NAME) and world.status()["protected"])


def test_a_command_that_cannot_be_run_is_no_protection(world):
    program = world.folder / "halt"
    text = config(rest=f'shutdown = {{ command = ["{program}"]; }};')
    program.mkdir()
    assert reasons(world.start(text)) == ["cannot-power-off"]
    program.rmdir()
    for script, runs in [("#!/bin/sh\n", True), ("#!/nonexistent/sh\n", False), ("#! /bin/sh -e\n", True),
                         ("#!/bin/sh\r\n", False), ("#!/usr/bin/env sh\n", True), ("", False),
                         ("#!/usr/bin/env no-such-shell\n", False), ("true\n", False), ("#!", False)]:
        program.write_text(script)
        program.chmod(0o755)
        world.reload(text)
        assert reasons(world) == ([] if runs else ["cannot-power-off"]), script


@pytest.mark.parametrize("cure, retry", [("reload", "1 h"), ("success", "0.3 s")])
def test_a_failed_request_is_no_protection_until_it_is_cured(world, cure, retry):
    command = f'command = ["/bin/sh", "-c", "test -e {world.folder}/mended"];'
    on_battery(world, AT_ONCE + f'retry = "{retry}";' + command)
    world.wait_alert("shutdown-failed")
    world.wait_polls(1)
    assert "cannot-power-off" in reasons(world)
    (world.folder / "mended").touch()
    if cure == "reload":
        world.ctl("reload")
        assert "cannot-power-off" not in reasons(world)
    else:
        world.wait(lambda: "cannot-power-off" not in reasons(world))


def test_the_targets_follow_the_outage(world):
    def active():
        last = {unit: method for method, unit, _ in systemd.calls}
        return {unit for unit, method in last.items() if method == "StartUnit"}

    systemd = mocks.systemd(world)
    world.start(config(rest='shutdown = { confirm = "0.1 s"; };'))
    world.wait(lambda: len(systemd.calls) == 2)
    assert not active()
    world.order("mains off")
    world.wait(lambda: active() == {"smbcharger-on-battery.target"})
    world.order("pack main charge=13%")
    world.wait(lambda: active() == {"smbcharger-on-battery.target", "smbcharger-battery-low.target"})
    world.order("mains on")
    world.wait(lambda: not active())


@pytest.mark.slow
def test_the_last_act_cuts_the_power_and_the_next_start_tells_why(pair):
    pair.order("pack left charge=6%; pack right charge=8%; mains off")
    pair.start(config(*PAIR, rest='shutdown = { confirm = "0.5 s"; };'))
    pair.wait(pair.shutdowns)
    pair.stop()
    act = begin_last_act(pair)
    pair.wait(lambda: pair.truth("packs", "right", "writes"))
    assert pair.truth("packs", "left", "writes"), "the strongest goes last"
    pair.wait(lambda: not pair.truth("power", "load_powered"))
    act.kill()
    act.wait()

    pair.order("mains on")
    pair.wait(lambda: pair.truth("power", "power_on_edges") == 1)
    boot(pair)
    last = pair.json("status")["last_shutdown"]
    assert last["trigger"] == "charge"
    assert last["charge_percent"] == pytest.approx(7, abs=1)
    assert last["runtime_s"] > 0 and last["voltage_mv"] > 21000
    assert last["message"] in pair.ctl("status").stdout
    assert "The last shutdown: the charge is" in pair.log()
    pair.wait(lambda: pair.pack("left")["state"] == pair.pack("right")["state"] == "charging")


def test_the_last_act_keeps_to_the_adapter_of_the_daemon_when_a_twin_has_come(world):
    world.order("bus 1 adapter=tiny-usb unplug replug")
    on_battery(world, AT_ONCE, charger(bus="i2c-tiny-usb*"))
    world.wait(world.shutdowns)
    world.order("add bus 2 adapter=tiny-usb")
    world.stop()
    world.order("bus 1 unplug")
    assert "no longer at /sys/bus/usb/devices/1-1" in world.oneshot("--recover", status=1).stderr
    world.order("bus 2 unplug replug=1; bus 1 replug=2")
    begin_last_act(world)
    world.wait(lambda: not world.truth("power", "load_powered"))


@pytest.mark.threads
def test_a_bus_that_hangs_keeps_neither_the_guard_nor_the_last_act_from_the_other(make_world):
    world = make_world("add bus 1; add bus 2; add charger stuck on=1; add charger main on=2",
                       "add pack stuck charge=0.5%; add pack main charge=1%")
    go_down(world, "", charger("stuck"), charger(bus="/dev/i2c-2"))
    # Longer than any wait of this test, so that one transfer after another could never pass it.
    world.order("fault block bus=1 time=10min")
    world.oneshot("--guard-shutdown", status=11)
    begin_last_act(world)
    world.wait(lambda: world.truth("packs", "main", "shipped"))


def test_mains_that_is_back_before_the_last_act_asks_for_a_reboot(world):
    go_down(world)
    world.order("mains on")
    assert "rebooting" in world.oneshot("--finish-shutdown", "poweroff", status=10).stderr
    assert world.truth("packs", "main", "writes") == 0


@pytest.mark.slow
def test_mains_that_returns_during_the_last_act_asks_for_a_reboot(world):
    world.order("pack main fet_delay=4s stop_delay=4s")
    go_down(world)
    act = begin_last_act(world)
    world.wait(lambda: world.truth("packs", "main", "writes") >= 2)
    world.order("mains on")
    world.wait(lambda: act.poll() is not None)
    assert act.returncode == 10, world.log("last-act")
    assert not world.truth("chargers", "main", "inhibited")


@pytest.mark.parametrize("verb, keys", [("reboot", ""), ("kexec", ""), ("poweroff", 'cut_power = "never";')])
def test_the_last_act_cuts_nothing(world, verb, keys):
    go_down(world, keys)
    world.oneshot("--finish-shutdown", verb)
    assert world.truth("packs", "main", "writes") == 0
    assert not world.truth("power", "ever_lost_power")


@pytest.mark.slow
def test_the_guard_asks_to_force_a_shutdown_when_the_packs_are_nearly_empty(world):
    world.start()
    world.stop()
    guard = world.spawn(*world.daemon_command("--guard-shutdown"), log="guard")
    world.order("mains off; pack main charge=1%; load 100W")
    world.wait(lambda: guard.poll() is not None)
    assert guard.returncode == 11, world.log("guard")
    world.order("mains on")
    assert "rebooting" in world.oneshot("--finish-shutdown", "poweroff", status=10).stderr


def test_shipping_for_transport_powers_off_first(world):
    world.start(config(charger()))
    world.order("mains off")
    world.wait_event("mains-lost")
    assert "--poweroff" in world.ctl("ship", "--yes", status=1).stderr
    world.order("mains on")
    world.wait_event("mains-restored")

    world.ctl("ship", "--all", "--poweroff", "--yes")
    world.wait(world.shutdowns)
    world.stop()
    assert world.truth("packs", "main", "writes") == 0
    assert "are in shipping mode" in world.oneshot("--finish-shutdown", "poweroff").stderr
    assert world.truth("packs", "main", "shipped")
    boot(world)
    assert world.status()["last_shutdown"]["trigger"] == "transport"
    assert world.pack()["state"] == "shipping"
