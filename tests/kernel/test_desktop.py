"""The hooks' service, and the UPower output beside Debian's upowerd, under systemd."""

import re

from rig import ONE_CHARGER, config, wait_for

UPOWER = "org.freedesktop.UPower"
ENABLED = "upower = { enabled = true; };"
HOOK = "/etc/smbcharger/hooks.d/note"


def holder(guest):
    """The program that has UPower's name. Asking does not start one."""
    status, answer = guest.attempt("busctl call org.freedesktop.DBus / org.freedesktop.DBus "
                                   f"GetConnectionUnixProcessID s {UPOWER}")
    return guest.attempt(f"cat /proc/{answer.split()[1]}/comm")[1] if status == 0 else None


def test_the_daemon_takes_over_from_upowerd_and_gives_way_again(own_guest):
    guest = own_guest
    guest.sim(ONE_CHARGER)

    # Without Debian's package, our own bus policy must let us have the name and anyone call it.
    guest.start_daemon(config(more=ENABLED))
    wait_for("the name", lambda: holder(guest) == "smbchargerd")
    enumerate_devices = f"busctl call {UPOWER} /org/freedesktop/UPower {UPOWER} EnumerateDevices"
    assert "battery_main" in guest.run(enumerate_devices, user="ordinary")
    guest.run("systemctl stop smbchargerd")

    guest.run("systemd-sysusers --inline 'g kvm'")
    guest.install("upower")
    assert "battery_main" not in guest.run("upower -e")
    assert holder(guest) == "upowerd"
    guest.run("systemctl start smbchargerd")
    wait_for("the takeover", lambda: holder(guest) == "smbchargerd")
    wait_for("upowerd to exit", lambda: guest.attempt("systemctl is-active upower")[1] == "inactive")
    guest.sim("mains off")
    wait_for("the outage", lambda: re.search(r"(?s)battery_main.*discharging.*on-battery: +yes",
                                             guest.run("upower -d", user="ordinary")))

    # graphical.target starts it at each boot, perhaps after us.
    guest.attempt("systemctl start upower")
    wait_for("upowerd to exit", lambda: guest.attempt("systemctl is-active upower")[1] == "inactive")
    assert holder(guest) == "smbchargerd"
    assert "upower-failed" not in guest.run("chargectl status --json")

    guest.run("systemctl stop smbchargerd")
    assert "battery_main" not in guest.run("upower -e")
    assert holder(guest) == "upowerd"


def test_a_hook_runs_outside_the_sandbox(guest):
    guest.run("systemctl start smbcharger-hooks")
    assert not guest.is_active("smbcharger-hooks")
    guest.write(HOOK, '#!/bin/sh\necho "told of $SMBCHARGER_EVENT" >>/etc/told; echo "printed"; sleep 600\n')
    try:
        guest.sim(f"{ONE_CHARGER}; mains off")
        guest.run(f"chmod +x {HOOK} && systemctl start smbcharger-hooks")
        guest.start_daemon(config())
        wait_for("the hook", lambda: guest.succeeds("grep 'told of mains-lost' /etc/told"))
        wait_for("its output", lambda: "printed" in guest.run("journalctl -u smbcharger-hooks"))
    finally:
        guest.run(f"systemctl stop smbcharger-hooks; rm -f {HOOK} /etc/told")
    assert not guest.succeeds("test -d /sys/fs/cgroup/system.slice/smbcharger-hooks.service")
