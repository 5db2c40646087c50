"""Pins on the kernel's own gpio-sim, from inside the service's sandbox."""

import json

from rig import ONE_CHARGER, config, wait_for

CHIP = "/sys/kernel/config/gpio-sim/board"
MAINS, LED, BUZZER, CUT, HOGGED = range(5)


class Chip:
    def __init__(self, guest):
        self.guest = guest
        self.folder = guest.run(f"""
            (set -e; modprobe gpio-sim
            mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config
            mkdir -p {CHIP}/bank0/line{MAINS} {CHIP}/bank0/line{HOGGED}/hog; cd {CHIP}
            echo 8 >bank0/num_lines; echo board >bank0/label; echo POWER_GOOD >bank0/line{MAINS}/name
            echo someone >bank0/line{HOGGED}/hog/name; echo input >bank0/line{HOGGED}/hog/direction
            echo 1 >live; echo /sys/devices/platform/$(cat dev_name)/$(cat bank0/chip_name))""")

    def pull(self, offset, way):
        self.guest.run(f"echo pull-{way} >{self.folder}/sim_gpio{offset}/pull")

    def value_file(self, offset):
        return f"{self.folder}/sim_gpio{offset}/value"

    def is_high(self, offset):
        return self.guest.run(f"cat {self.value_file(offset)}") == "1"


def pins(guest):
    return {pin["name"]: pin for pin in json.loads(guest.run("chargectl pins --json"))["pins"]}


def test_pins_on_gpio_sim(own_guest):
    guest = own_guest
    chip = Chip(guest)
    chip.pull(MAINS, "up")
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config(more=f"""
        pins = {{ mains = "POWER_GOOD"; alert = "board:{HOGGED}"; led = "board:{LED}";
                  buzzer = {{ line = "gpiochip0:{BUZZER}"; active = "low"; }}; power_cut = "board:{CUT}"; }};
        shutdown = {{ contact_lost = "off"; after = "1 h"; }};"""))
    guest.wait_until_protected()
    wait_for("the pin to agree", lambda: pins(guest)["mains"]["trust"] == "agreed")
    shown = pins(guest)
    assert not shown["mains"]["polled"] and 'in use by "someone"' in shown["alert"]["error"]
    wait_for("the LED", lambda: chip.is_high(LED))
    assert chip.is_high(BUZZER) and not chip.is_high(CUT)

    # With the bus dead, only the edge can tell.
    guest.sim("fault error errno=EIO; mains off")
    chip.pull(MAINS, "down")
    guest.wait_for_status("the outage", lambda status: status["power"] == "battery")
    guest.run("chargectl mute")
    chip.pull(MAINS, "up")
    guest.wait_for_status("mains", lambda status: status["power"] == "mains")

    guest.run("systemctl stop smbchargerd")
    assert not chip.is_high(LED) and not chip.is_high(CUT)

    # The last act, as the hook runs it, after an order that the outage has led to.
    guest.sim("fault clear; mains on")
    guest.start_daemon(f"""
        chargers = ({{ name = "main"; model = "none"; bus = 1; }});
        pins = {{ mains = "POWER_GOOD"; power_cut = "board:{CUT}"; }};
        shutdown = {{ after = "1 s"; command = ["/bin/true"]; }};""")
    guest.wait_until_protected()
    guest.sim("mains off")
    chip.pull(MAINS, "down")
    guest.wait_for_status("the order", lambda status: status["shutdown"])
    guest.run("systemctl stop smbchargerd")
    assert not chip.is_high(CUT)
    levels = guest.run(f"""(smbchargerd --finish-shutdown poweroff 2>/dev/null; touch /run/acted) &
        until [ -e /run/acted ]; do read -r value <{chip.value_file(CUT)}; echo $value; sleep 0.1; done""")
    assert "1" in levels.split() and not chip.is_high(CUT)
