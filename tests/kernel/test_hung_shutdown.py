"""Shutdowns that a service holds up until the packs are nearly empty."""

import pytest

from rig import wait_for
from test_shutdown import FORCING, protect, run_the_packs_down, wait_for_the_packs_to_cut_the_power

DEAF = """[Unit]
{}
[Service]
ExecStart=/bin/sh -c 'trap "" TERM; exec sleep infinity'
{}
"""
HANGS = "TimeoutStopSec=1h"
IS_LEFT_BEHIND = "TimeoutStopSec=100ms\nSendSIGKILL=no"


def start_a_service_that_ignores_sigterm(guest, order, stopping):
    guest.write("/run/systemd/system/deaf.service", DEAF.format(order, stopping))
    guest.run("systemctl start deaf")


def wait_for_console(guest, text):
    wait_for(text, lambda: text in guest.console())


def force_by_emptying_the_packs(guest):
    assert FORCING not in guest.console()
    # Their terminate-discharge alarm shortens the wait, and the light load leaves a slow guest time.
    guest.world.order("pack left charge=2% 0x16=0x08c0; pack right charge=2% 0x16=0x08c0; load 10W")
    wait_for_console(guest, FORCING)
    wait_for_the_packs_to_cut_the_power(guest, forced=True)


def test_powers_off_despite_an_inhibitor_and_a_service_that_keeps_the_daemon_running(own_guest):
    guest = own_guest
    start_a_service_that_ignores_sigterm(guest, "After=smbchargerd.service", HANGS)
    protect(guest)
    assert "PolicyKit1" not in guest.run("busctl list")
    guest.run("systemd-run systemd-inhibit --what=shutdown --mode=block --who=backup sleep infinity")
    wait_for("the lock", lambda: "backup" in guest.run("systemd-inhibit --list"))
    run_the_packs_down(guest)
    wait_for("the shutdown", lambda: guest.attempt("systemctl is-system-running")[1] == "stopping")
    assert guest.service("SubState") == "running"
    force_by_emptying_the_packs(guest)


def test_a_reboot_that_hangs_on_battery_ends_in_a_forced_poweroff(own_guest):
    guest = own_guest
    start_a_service_that_ignores_sigterm(guest, "Before=dbus.service smbchargerd.service", HANGS)
    protect(guest)
    guest.run("systemctl reboot --no-block")
    wait_for("the guard", lambda: guest.is_active("smbcharger-guard") and not guest.is_active("dbus"))
    guest.sim("mains off")
    force_by_emptying_the_packs(guest)
    assert b"a shutdown or reboot hung on battery" in guest.read_disk("/var/lib/smbcharger/state.json")


@pytest.mark.skipif("not config.getoption('thorough')", reason="CI has no time for it; pass --thorough")
def test_the_guard_outlasts_systemds_wait_for_the_last_processes(own_guest):
    guest = own_guest
    start_a_service_that_ignores_sigterm(guest, "", IS_LEFT_BEHIND)
    protect(guest)
    run_the_packs_down(guest)
    wait_for_console(guest, "Waiting for process")
    force_by_emptying_the_packs(guest)
