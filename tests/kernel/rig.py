"""A QEMU guest with real systemd, and the simulated world behind its I2C adapters."""

import json
import os
import shlex
import socket
import subprocess
import time
from pathlib import Path

# Generous, since the guest is emulated on a machine that may be busy.
TIMEOUT_S = int(os.environ.get("SMBCHARGER_GUEST_TIMEOUT", 180))
ADAPTER = "/sys/module/sim_adapter/parameters"
CONFIG = "/etc/smbcharger/smbcharger.conf"


def guest_folder():
    return Path(os.environ["SMBCHARGER_GUEST"])


def build_folder():
    return Path(os.environ["SMBCHARGER_BUILD"])


def wait_for(what, condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


class World:
    """The bridge. Its log holds every order and transfer."""

    def __init__(self, folder):
        self.log = folder / "wire.log"
        with self.log.open("w") as log:
            self.bridge = subprocess.Popen([build_folder() / "tests/kernel/bridge", "wire"], cwd=folder,
                                           stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                                           text=True)
        self.order("new")

    def order(self, text):
        print(text, file=self.bridge.stdin, flush=True)
        verdict, _, reply = self.bridge.stdout.readline().rstrip("\n").partition(" ")
        assert verdict == "ok", f"{text}: {reply}"
        return reply

    def state(self):
        return json.loads(self.order("state"))

    def adapters(self):
        """What to write to the module's `plug` parameter, by bus number."""
        return {int(line.split()[0]): line for line in self.order("adapters").split(";") if line}

    def transfers(self):
        """The bytes of each transfer in this world, as `smbcharger-sim --trace` shows them."""
        lines = self.log.read_text().rpartition("order: new\n")[2].splitlines()
        return [line.split(" ", 1)[1] for line in lines if " order: " not in line]

    def close(self):
        self.bridge.stdin.close()
        assert self.bridge.wait(TIMEOUT_S) == 0


class Guest:
    """One machine. Its disk and its world last from boot to boot; its logs are in `folder`."""

    def __init__(self, folder, image):
        self.folder = folder
        self.qemu = None
        self.boots = 0
        self.plugged = set()
        subprocess.run(["cp", "--sparse=always", guest_folder() / image, folder / "disk"], check=True)
        self.world = World(folder)

    def __enter__(self):
        try:
            self.boot()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        if self.qemu:
            self.cut_power()
        self.world.close()
        (self.folder / "disk").unlink()

    def boot(self):
        self.boots += 1
        self.console_log = self.folder / f"console-{self.boots}.log"
        self.agent, theirs = socket.socketpair()
        self.agent.settimeout(TIMEOUT_S)
        kernel = guest_folder() / "kernel"
        with theirs:
            self.qemu = subprocess.Popen([
                "qemu-system-x86_64", "-accel", "tcg", "-M", "q35", "-m", "512", "-no-reboot",
                "-nodefaults", "-nic", "none", "-display", "none",
                "-kernel", kernel / "vmlinux", "-initrd", kernel / "initrd",
                "-append", "console=ttyS0 panic=-1 loglevel=5 no_timer_check "
                           "cryptomgr.notests systemd.unit=multi-user.target systemd.show_status=no "
                           "systemd.journald.forward_to_console",
                "-drive", "file=disk,format=raw,if=virtio,cache=unsafe",
                "-drive", "driver=null-co,read-zeroes=on,if=virtio",
                "-serial", f"file:{self.console_log.name}",
                "-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-serial", "chardev:agent",
                "-serial", "unix:wire",
            ], cwd=self.folder, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
        self._read_answer()
        self.run("systemctl is-system-running --wait || { systemctl status --state=failed; false; }")
        self.plugged = set()
        self.sync_adapters()

    def console(self):
        """The kernel's messages, the journal and the late hooks' output, for this boot."""
        return self.console_log.read_text(errors="replace")

    def wait_until_off(self):
        """Returns "Power down" or "Restarting system", the kernel's last words."""
        assert self.qemu.wait(TIMEOUT_S) == 0
        return self.console().rpartition("reboot: ")[2].strip()

    def cut_power(self):
        self.qemu.kill()
        self.qemu.wait()

    def read_disk(self, path):
        """A file of a guest that is off."""
        return subprocess.run(["debugfs", "-R", f"cat {path}", self.folder / "disk"], check=True,
                              capture_output=True).stdout

    def _read_answer(self):
        answer = b""
        while answer.count(b"\0") < 2:
            part = self.agent.recv(65536)
            assert part, f"the guest is gone; see {self.console_log}"
            answer += part
        output, status, _ = answer.decode(errors="replace").split("\0")
        return int(status), output.strip()

    def attempt(self, command, user="root"):
        """Runs a shell command; returns its exit status, and its stdout and stderr together."""
        if user != "root":
            command = f"setpriv --reuid={user} --regid={user} --clear-groups sh -c {shlex.quote(command)}"
        self.agent.sendall(command.replace("\\", "\\\\").replace("\n", "\\n").encode() + b"\n")
        return self._read_answer()

    def run(self, command, user="root"):
        status, output = self.attempt(command, user)
        assert status == 0, f"{command}: exit status {status}: {output}"
        return output

    def succeeds(self, command):
        return self.attempt(command)[0] == 0

    def write(self, path, text):
        self.run(f"mkdir -p {Path(path).parent} && printf %s {shlex.quote(text)} >{path}")

    def install(self, addon):
        """Adds one of the ADDONS of build-root."""
        self.run(f"cp -a /opt/{addon}/. / && systemd-sysusers && systemd-tmpfiles --create && "
                 "systemctl daemon-reload && systemctl reload dbus")

    def sim(self, orders):
        """Orders for the simulator. Adapters come and go in the guest as they do in the world."""
        self.world.order(orders)
        self.sync_adapters()

    def sync_adapters(self):
        adapters = self.world.adapters()
        for number in self.plugged - adapters.keys():
            self.run(f"echo {number} >{ADAPTER}/unplug; "
                     f"while [ -e /sys/bus/i2c/devices/i2c-{number} ]; do sleep 0.1; done")
        for number in adapters.keys() - self.plugged:
            # The number is taken until the last file on its former adapter is closed.
            wait_for(f"i2c-{number}", lambda: self.succeeds(f"echo '{adapters[number]}' >{ADAPTER}/plug"))
        self.plugged = set(adapters)

    def start_daemon(self, config):
        self.write(CONFIG, config)
        self.run("systemctl restart smbchargerd")

    def service(self, name):
        return self.run(f"systemctl show --value -p {name} smbchargerd")

    def is_active(self, unit):
        return self.succeeds(f"systemctl is-active {unit}")

    def status(self):
        return json.loads(self.run("chargectl status --json"))

    def wait_for_status(self, what, condition):
        def check():
            code, output = self.attempt("chargectl status --json")
            (self.folder / "last-status.json").write_text(output)
            return code == 0 and condition(status := json.loads(output)) and status

        return wait_for(what, check)

    def wait_until_protected(self):
        return self.wait_for_status("protection", lambda status: status["protected"] and all(
            pack["usable"] and pack["serial"] is not None for pack in packs(status)))


def packs(status):
    return [pack for charger in status["chargers"] for pack in charger["batteries"]]


def pmm35_config(name="main", bus="/dev/i2c-1", more=""):
    return f'{{ name = "{name}"; model = "pmm35"; bus = "{bus}"; {more} }}'


def config(*chargers, more=""):
    return f"chargers = ({', '.join(chargers or [pmm35_config()])});\n{more}\n"


ONE_CHARGER = "add bus 1; add charger main; add pack main"
TWO_CHARGERS = ("add bus 1; add mux mux model=pca9544 address=0x70; add charger left on=mux:0; "
                "add charger right on=mux:1; add pack left serial=11 charge=80%; "
                "add pack right serial=22 charge=75%")
TWO_CHARGERS_CONFIG = [
    pmm35_config(name, more=f'mux = {{ type = "pca9544"; address = 0x70; channel = {channel}; }};')
    for channel, name in enumerate(["left", "right"])]
