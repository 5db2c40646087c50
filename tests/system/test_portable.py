"""A cart, from the simulated packs to what its user and logind see."""

import subprocess

import dbus.lowlevel
import pytest

import mocks
from harness import DAEMON, NAME, PAIR, PATH, config

LOGIND_MANAGER = ("/org/freedesktop/login1", "org.freedesktop.login1.Manager")


def manager(world, name):
    return world.bus.call_blocking(NAME, PATH, "org.freedesktop.DBus.Properties", "Get", "ss", (NAME, name))


def test_a_change_of_packs_is_no_incident(pair):
    pair.order("pack left serial=11 charge=20%; pack right charge=50%")
    pair.start(config(*PAIR, rest='usage = "portable"; levels = ({ name = "half"; charge_below = "40%"; });'))
    pair.wait(lambda: manager(pair, "TimeToFullSeconds") > 0)
    pair.order("mains off")
    pair.wait_event("level-changed", level="half")
    assert (manager(pair, "Level"), manager(pair, "SwapNext")) == ("half", "left")
    assert "Change next: left" in pair.ctl("status").stdout

    pair.order("pack left remove")
    pair.wait_event("battery-removed", subject="left", serial=11)
    assert pair.charger("left")["error_id"] == "unpowered" and not pair.pack("right")["removable"]
    assert "Keep it in" in pair.ctl("status").stdout
    for verb in ("status", "doctor"):
        assert "wiring" not in pair.ctl(verb, status=None).stdout
    assert "Restore mains" not in pair.ctl("doctor", status=None).stdout
    assert "OK - on battery" in pair.ctl("check").stdout
    assert "\nsmbcharger_portable 1\n" in pair.ctl("metrics").stdout

    pair.order("pack left serial=12 charge=100% insert")
    pair.wait_event("battery-inserted", subject="left", serial=12)
    pair.wait_event("level-changed", level=None)
    assert {event["severity"] for event in pair.events("alert-raised")} == {"info"}


def test_the_countdown_is_shown_until_mains_cancels_it(world):
    world.order("pack main charge=9%; load 10W; mains off")
    world.start(config(rest='shutdown = { confirm = "0 s"; grace = "10 min"; };'))
    assert world.wait_event("shutdown-pending")["shutdown_in_s"] == 600
    assert 0 < manager(world, "ShutdownInSeconds") <= 600 and manager(world, "ShutdownPending")
    assert "Shutdown in " in world.ctl("status").stdout
    world.order("mains on")
    world.wait_event("shutdown-cancelled")
    assert world.status()["shutdown_in_s"] is None and not world.shutdowns()


@pytest.mark.parametrize("behaviour, why", [("refuse", "Operation inhibited"), ("agree", "still running")])
def test_a_hibernation_that_fails_is_followed_by_a_poweroff(world, behaviour, why):
    logind = mocks.logind(world, behaviour)
    world.order("pack main charge=9%; load 10W; mains off")
    world.start(config(rest='shutdown = { confirm = "1 s"; action = "hibernate"; };'), logind=True)
    world.wait_event("shutdown-started", action="hibernate")
    world.wait(lambda: logind.calls)
    for begins in (True, False) if behaviour == "agree" else ():
        signal = dbus.lowlevel.SignalMessage(*LOGIND_MANAGER, "PrepareForSleep")
        signal.append(begins, signature="b")
        logind.connection.send_message(signal)
    world.wait(lambda: ("PowerOff", False) in logind.calls and why in world.log())
    assert logind.calls[:2] == [("Hibernate", False), ("PowerOff", False)]


@pytest.mark.parametrize("text, complaint", [
    ('usage = "cart";', "portable"),
    ('levels = { name = "a"; charge_below = "40%"; };', "expected a list"),
    ('levels = ({ name = "a"; });', "never be reached"),
    ('levels = ({ charge_below = "40%"; });', "name"),
    ('levels = ({ name = "a b"; charge_below = "40%"; });', "letters, digits"),
    ('levels = ({ name = "a"; charge_below = "40%"; }, { name = "a"; charge_below = "9%"; });', "another"),
    ('levels = ({ name = "a"; charge_below = "20%"; }, { name = "b"; charge_below = "40%"; });', "hide"),
    ('shutdown = { action = "suspend"; };', "hibernate"),
])
def test_mistakes_are_named(tmp_path, text, complaint):
    (tmp_path / "conf").write_text(text)
    done = subprocess.run([DAEMON, "--check", "--config", tmp_path / "conf"], capture_output=True, text=True)
    assert done.returncode != 0 and complaint in done.stderr
