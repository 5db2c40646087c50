"""Whole outages: from the loss of mains through logind to the late hook."""

import re

from rig import TWO_CHARGERS, TWO_CHARGERS_CONFIG, config, wait_for

SLOW_TO_STOP = """[Unit]
Before=smbchargerd.service
[Service]
RemainAfterExit=yes
ExecStop=/bin/sh -c 'touch /run/stopping; until [ -e /run/go ]; do sleep 0.2; done'
"""
FORCING = "Forcing the poweroff"


def protect(guest):
    guest.sim(TWO_CHARGERS)
    guest.start_daemon(config(*TWO_CHARGERS_CONFIG, more='shutdown = { confirm = "1 s"; };'))
    guest.wait_until_protected()


def run_the_packs_down(guest):
    guest.sim("mains off")
    wait_for("the on-battery target", lambda: guest.is_active("smbcharger-on-battery.target"))
    guest.sim("pack left charge=8%; pack right charge=7%")


def check_nothing_was_cut(guest):
    state = guest.world.state()
    assert not state["power"]["ever_lost_power"]
    assert [pack["times_shipped"] for pack in state["packs"].values()] == [0, 0]
    assert not any(charger["inhibited"] or charger["input_open"] for charger in state["chargers"].values())
    assert state["breaches"] == []


def wait_for_the_packs_to_cut_the_power(guest, forced=False):
    wait_for("the power to go", lambda: not guest.world.state()["power"]["load_powered"])
    console = guest.console()
    guest.cut_power()
    # From systemd 257 on, a lock holds against root too, and the daemon goes on to systemd.
    assert re.search("System is (powering down|rebooting)|due to active block inhibitor", console), \
        "logind was not asked"
    assert (FORCING in console) == forced
    assert "late hooks: poweroff, root is read-only" in console
    wait_for("shipping mode", lambda: all(pack["shipped"] for pack in guest.world.state()["packs"].values()))
    assert guest.world.state()["breaches"] == []


def test_outage_ships_the_packs_and_the_next_start_tells_why(own_guest):
    guest = own_guest
    guest.install("polkit")
    protect(guest)
    run_the_packs_down(guest)
    wait_for_the_packs_to_cut_the_power(guest)

    guest.world.order("mains on")
    wait_for("the power-on edge", lambda: guest.world.state()["power"]["power_on_edges"] == 1)
    guest.boot()
    guest.run("systemctl start smbchargerd")
    status = guest.wait_for_status("mains", lambda status: status["power"] == "mains")
    assert status["last_shutdown"]["trigger"] in ("charge", "runtime")
    wait_for("both packs to charge",
             lambda: all(pack["current_ma"] > 0 for pack in guest.world.state()["packs"].values()))

    # An ordinary reboot cuts nothing, even on battery.
    guest.sim("pack left charge=80%; pack right charge=80%; clear power")
    guest.wait_for_status("the charge", lambda status: (status["charge_percent"] or 0) > 50)
    guest.sim("mains off")
    guest.wait_for_status("the outage", lambda status: status["power"] == "battery")
    guest.run("systemctl reboot --no-block")
    assert guest.wait_until_off() == "Restarting system"
    state = guest.world.state()
    assert not state["power"]["ever_lost_power"]
    assert not any(pack["shipped"] or pack["shipping_pending"] for pack in state["packs"].values())


def test_mains_back_during_the_shutdown_gives_a_reboot(own_guest):
    guest = own_guest
    guest.write("/run/systemd/system/slow-to-stop.service", SLOW_TO_STOP)
    guest.run("systemctl start slow-to-stop")
    protect(guest)
    run_the_packs_down(guest)

    wait_for("the shutdown", lambda: guest.succeeds("test -e /run/stopping"))
    guest.sim("mains on")
    guest.run("touch /run/go")
    assert guest.wait_until_off() == "Restarting system"
    assert "System is powering down" in guest.console()
    check_nothing_was_cut(guest)
