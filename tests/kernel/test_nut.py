"""Debian's NUT under systemd, beside the sandboxed service."""

from rig import ONE_CHARGER, config, wait_for

NUT_CONFIG = {
    "nut.conf": "MODE=standalone\n",
    "ups.conf": "[ups]\ndriver = smbcharger\nport = auto\n",
    "upsd.conf": "LISTEN 127.0.0.1\n",
    "upsd.users": "[monitor]\npassword = secret\nupsmon primary\n",
    "upsmon.conf": 'MONITOR ups@127.0.0.1 1 monitor secret primary\nSHUTDOWNCMD "/sbin/shutdown -h +0"\n'
                   "POWERDOWNFLAG /etc/killpower\nPOLLFREQ 1\nPOLLFREQALERT 1\nFINALDELAY 0\nDEADTIME 120\n",
}


def wait_for_flag(guest, flag):
    wait_for(flag, lambda: flag in guest.attempt("upsc ups@127.0.0.1 ups.status")[1].split())


def test_upsmon_owns_the_shutdown_and_the_packs_are_cut_off(own_guest):
    guest = own_guest
    guest.run("systemd-sysusers --inline 'u nut' 'g kvm' && ln -s mawk /usr/bin/awk")
    guest.install("nut")
    for name, text in NUT_CONFIG.items():
        guest.write(f"/etc/nut/{name}", text)
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config(more='nut = {}; shutdown = { enabled = false; confirm = "1 s"; };'))
    guest.run("systemctl start nut-driver-enumerator nut-driver@ups nut-server")
    wait_for_flag(guest, "OL")

    # The daemon cannot chown, yet upsd, which runs as nut, must reach its next socket too.
    guest.run("systemctl restart smbchargerd")
    assert guest.run("stat -L -c '%a %G' /run/nut/smbcharger-ups") == "660 nut"
    pid = guest.service("MainPID")
    guest.run("systemctl stop nut-server nut-driver@ups")
    assert guest.service("MainPID") == pid and guest.status()["power"] == "mains"

    guest.run("systemctl start nut-driver@ups nut-server nut-monitor")
    guest.sim("mains off")
    wait_for_flag(guest, "OB")
    guest.sim("pack main charge=8%")
    wait_for("the power to go", lambda: not guest.world.state()["power"]["load_powered"])
    console = guest.console()
    guest.cut_power()
    assert "Executing automatic power-fail shutdown" in console and "Shutting down: " not in console
    wait_for("shipping mode", lambda: guest.world.state()["packs"]["main"]["shipped"])
    assert guest.world.state()["breaches"] == []
