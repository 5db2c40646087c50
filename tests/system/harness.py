"""The real programs in a simulated world with a D-Bus of its own.

    def test_outage(world):
        world.start(config(charger(settings='charge_limit = "80%";'), rest='shutdown = { after = "1 s"; };'))
        world.order("mains off")
        world.wait_event("mains-lost")
        assert "battery" in world.ctl("status").stdout
        world.wait(world.shutdowns)

Nothing here can power the machine off: logind is not on that bus, and every config gets a shutdown.command
that only leaves a mark.
"""

import ctypes
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from datetime import datetime
from pathlib import Path

import dbus
import pytest
from dbus.mainloop.glib import DBusGMainLoop
from gi.repository import GLib

SOURCE = Path(__file__).resolve().parents[2]
SHARED = SOURCE.parent / "shared"
BUILD = Path(os.environ["SMBCHARGER_BUILD"])
DAEMON = BUILD / "daemon/smbchargerd"
CHARGECTL = BUILD / "cli/chargectl"
SIM = BUILD / "sim/smbcharger-sim"

NAME = "org.smbcharger.Manager1"
PATH = "/org/smbcharger/Manager1"

# Only a failing test waits this long.
PATIENCE_S = 60
QUICK_POLL = 'poll = { mains = "200 ms"; status = "500 ms"; };'
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|FATAL): \w+Sanitizer|Sanitizer: CHECK|: runtime error: ")
BUS_CONFIG = """<busconfig><listen>{address}</listen><auth>EXTERNAL</auth><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy>{more}</busconfig>"""


def charger(name="main", settings="", model="pmm35", bus="/dev/i2c-1", channel=None, mux=0x70):
    """One entry of a config's list of chargers."""
    if channel is not None:
        settings += f' mux = {{ type = "pca9544"; address = {mux:#x}; channel = {channel}; }};'
    return f'{{ name = "{name}"; model = "{model}"; bus = "{bus}"; {settings} }}'


def config(*chargers, rest=""):
    """A config with these chargers, or with the PMM35 "main"."""
    return "chargers = (\n" + ",\n".join(chargers or [charger()]) + f"\n);\n{rest}\n"


PAIR = (charger("left", channel=0), charger("right", channel=1))


def example(model):
    return (SOURCE / f"conf/examples/{model}.conf").read_text()


def tool(name, folders=("usr/bin", "usr/sbin", "bin", "sbin")):
    """The path of a program, installed or unpacked below $SMBCHARGER_TOOLS. Skips the test without it."""
    roots = filter(None, [os.environ.get("SMBCHARGER_TOOLS"), "/"])
    places = [os.path.join(root, folder) for root in roots for folder in folders]
    found = shutil.which(name, path=os.pathsep.join([*places, os.environ["PATH"]]))
    return found or pytest.skip(f"{name} is not installed")


def obey_file_modes():
    """A preexec_fn: takes from root the right to ignore file modes."""
    drop_from_bounding_set, dac_override, dac_read_search = 24, 1, 2
    for capability in (dac_override, dac_read_search):
        ctypes.CDLL(None).prctl(drop_from_bounding_set, capability, 0, 0, 0)


def need_file_modes():
    """Skips the test where obey_file_modes() has no effect."""
    with tempfile.NamedTemporaryFile() as file:
        os.chmod(file.name, 0)
        if subprocess.run(["test", "-r", file.name], preexec_fn=obey_file_modes).returncode == 0:
            pytest.skip("root cannot drop its capabilities here")


def thread_sanitizer():
    """The daemon's ThreadSanitizer library in a list, which is empty in other builds."""
    return re.findall(r"=> (\S*libtsan\S*)", subprocess.check_output(["ldd", DAEMON], text=True))


def dispatch():
    """Delivers waiting D-Bus signals, and calls to mocks."""
    while GLib.MainContext.default().iteration(False):
        pass


def wait_until(condition, timeout=PATIENCE_S):
    """Returns the first true result of condition()."""
    deadline = time.monotonic() + timeout
    pause = 0.02
    while True:
        dispatch()
        if result := condition():
            return result
        assert time.monotonic() < deadline, f"still not true after {timeout} s"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.2)


def matches(item, **keys):
    return all(item.get(key) == value for key, value in keys.items())


class World:
    def __init__(self):
        # Short, because it holds sockets.
        self.folder = Path(tempfile.mkdtemp(prefix="smbc-"))
        self.folder.chmod(0o755)
        self.config_file = self.folder / "smbcharger.conf"
        self.state_dir = self.folder / "state"
        self.runtime_dir = self.folder / "run"
        self.address = f"unix:path={self.folder}/bus"
        self.env = {key: value for key, value in os.environ.items()
                    if key not in ("NOTIFY_SOCKET", "JOURNAL_STREAM", "NO_COLOR", "COLUMNS", "TMUX")}
        self.env.update(DBUS_SYSTEM_BUS_ADDRESS=self.address, TMPDIR=str(self.folder), LC_ALL="C.UTF-8",
                        PATH=f"{CHARGECTL.parent}:{DAEMON.parent}:{SIM.parent}:{os.environ['PATH']}")
        self.daemon = self.bus = self._bus_daemon = self._sim = self._control = None
        self._processes, self._connections, self._events, self._reports = [], [], [], []

    def open(self, orders, file):
        self.start_bus()
        arguments = [SIM, "--keep-bus", "--control", self.folder / "ctl", "--trace", self.folder / "trace"]
        if file:
            arguments += ["--world", SOURCE / f"sim/worlds/{file}.world"]
        for order in orders:
            arguments += ["-e", order]
        # cat ends with our pipe, and the world with it. ThreadSanitizer cannot see GLib's locks.
        self._sim = self.spawn(*arguments, "--", "sh", "-c", "echo; exec cat", log="sim",
                               stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                               env={"TSAN_OPTIONS": "report_bugs=0"})
        assert self._sim.stdout.readline(), self.log("sim")
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(PATIENCE_S)
            control.connect(str(self.folder / "ctl"))
            self._control = control.makefile("rw")
        self.env.update(json.loads(self.order("env")))

    def close(self):
        """Ends everything, and returns what went wrong behind the test's back."""
        problems = self._reports
        if self.daemon and (status := self._end(self.daemon)) != 0:
            problems.append(f"the daemon ended with status {status}")
        for connection in self._connections:
            connection.close()
        for process in reversed(self._processes):
            if process is not self._sim:
                self._end(process)
        if self._control:
            self._control.close()
        if self._sim:
            self._sim.stdin.close()
            if self._sim.wait(PATIENCE_S) != 0:
                problems.append(f"the simulator ended with status {self._sim.returncode}:\n{self.log('sim')}")
        for log in sorted(self.folder.glob("*.log")):
            text = self.log(log.stem)
            if SANITIZER_REPORT.search(text):
                problems.append(f"{log.name}:\n{text}")
        shutil.rmtree(self.folder)
        return problems

    @staticmethod
    def _end(process):
        process.terminate()
        try:
            return process.wait(PATIENCE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()

    # Any program

    def spawn(self, *command, log, env=None, **options):
        """Starts a program in this world, until the test ends. self.log(log) gives its output."""
        with open(self.folder / f"{log}.log", "ab") as output:
            options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output, **options}
            self._processes.append(subprocess.Popen(command, env={**self.env, **(env or {})}, **options))
        return self._processes[-1]

    def run(self, *command, status=0, env=None, input="", **options):
        """Runs a program in this world and checks its exit status, unless that is None."""
        done = subprocess.run(command, env={**self.env, **(env or {})}, input=input, capture_output=True,
                              encoding="utf-8", timeout=2 * PATIENCE_S, **options)
        if SANITIZER_REPORT.search(done.stderr):
            self._reports.append(done.stderr)
        assert status in (None, done.returncode), f"{done.stdout}{done.stderr}\nThe log:\n{self.log()}"
        return done

    def log(self, name="daemon"):
        path = self.folder / f"{name}.log"
        return path.read_text(errors="replace") if path.exists() else ""

    def wait(self, condition, timeout=PATIENCE_S):
        """wait_until() that gives up when the daemon dies, and shows its log on failure."""
        def checked():
            assert not self.daemon or self.daemon.poll() is None, "the daemon has ended"
            return condition()

        try:
            return wait_until(checked, timeout)
        except AssertionError as error:
            raise AssertionError(f"{error}\nThe log:\n{self.log()}") from None

    # The simulator

    def order(self, text):
        self._control.write(text + "\n")
        self._control.flush()
        verdict, _, reply = self._control.readline().strip().partition(" ")
        assert verdict == "ok", f"{text}: {reply}"
        return reply

    def truth(self, *keys):
        """The simulator's state, or a part of it: truth("packs", "main", "shipped")."""
        value = json.loads(self.order("state"))
        for key in keys:
            value = value[key]
        return value

    def wire(self):
        """The bytes of each transfer so far, such as "66 60 D0 07"."""
        lines = (self.folder / "trace").read_text().split("\n")[:-1]
        return [line.split(" ", 2)[2] for line in lines]

    # D-Bus

    def start_bus(self, more=""):
        (self.folder / "bus.conf").write_text(BUS_CONFIG.format(address=self.address, more=more))
        self._bus_daemon = self.spawn(tool("dbus-daemon"), "--nofork", "--nopidfile", "--print-address",
                                      "--config-file", self.folder / "bus.conf", log="bus",
                                      stdout=subprocess.PIPE, env={"LD_PRELOAD": ""})
        assert self._bus_daemon.stdout.readline(), self.log("bus")
        self.bus = self.connect()
        self.bus.add_signal_receiver(lambda _event, _subject, text: self._events.append(json.loads(text)),
                                     "Event", NAME)

    def stop_bus(self):
        self.bus.close()
        self._end(self._bus_daemon)

    def connect(self):
        """One more connection to this world's bus. It is served during waits."""
        self._connections.append(dbus.bus.BusConnection(self.address, mainloop=DBusGMainLoop()))
        self._connections[-1].set_exit_on_disconnect(False)
        return self._connections[-1]

    def call(self, method, *arguments):
        """Calls a method of the manager, and decodes its JSON."""
        return json.loads(self.bus.call_blocking(NAME, PATH, NAME, method, None, arguments, PATIENCE_S))

    # The daemon

    def write_config(self, text, logind=False):
        """Adds quick polling and the harmless command, unless the text has its own or logind is mocked."""
        command = f'command = ["/bin/sh", "-c", "echo >>{self.folder}/shutdowns"];'
        if not re.search(r"^[^#\n]*\bpoll\s*=", text, re.M):
            text += f"\n{QUICK_POLL}\n"
        if not logind and not re.search(r"^[^#\n]*\bcommand\s*=", text, re.M):
            text, found = re.subn(r"^[^#\n]*\bshutdown\s*=\s*\{", rf"\g<0> {command}", text, 1, re.M)
            text += "" if found else f"\nshutdown = {{ {command} }};\n"
        self.config_file.write_text(text)

    def daemon_command(self, *arguments):
        return [DAEMON, "--config", self.config_file, "--state-dir", self.state_dir,
                "--runtime-dir", self.runtime_dir, *arguments]

    def start(self, text=None, logind=False, wait=True, **options):
        """Starts the daemon with this config, or the last one, or config(), and waits until it answers."""
        assert not self.daemon, "the daemon is running"
        if text is not None or not self.config_file.exists():
            self.write_config(config() if text is None else text, logind)
        self.daemon = self.spawn(*self.daemon_command(), log="daemon", **options)
        if wait:
            self.wait(lambda: self.bus.name_has_owner(NAME))
        return self

    def stop(self, how=signal.SIGTERM):
        daemon, self.daemon = self.daemon, None
        daemon.send_signal(how)
        assert daemon.wait(PATIENCE_S) == (-how if how == signal.SIGKILL else 0), self.log()
        wait_until(lambda: not self.bus.name_has_owner(NAME))

    def kill(self):
        self.stop(signal.SIGKILL)

    def restart(self, text=None):
        self.stop()
        self.start(text)

    def reload(self, text):
        self.write_config(text)
        return self.ctl("reload")

    def oneshot(self, *arguments, **options):
        """Runs smbchargerd in a mode such as --once."""
        return self.run(*self.daemon_command(*arguments), **options)

    def shutdowns(self):
        """How often the harmless shutdown.command has run."""
        marks = self.folder / "shutdowns"
        return marks.stat().st_size if marks.exists() else 0

    # What clients see

    def ctl(self, *arguments, **options):
        return self.run(CHARGECTL, *arguments, **options)

    def json(self, *arguments, **options):
        return json.loads(self.ctl("--json", *arguments, **options).stdout)

    def status(self):
        """As json("status"), but cheap enough to poll."""
        return self.call("GetStatus")

    def charger(self, name="main"):
        return next(item for item in self.status()["chargers"] if item["name"] == name)

    def pack(self, name="main"):
        return next(pack for item in self.status()["chargers"] for pack in item["batteries"]
                    if pack["name"] == name)

    def alerts(self, **keys):
        return [alert for alert in self.status()["alerts"] if matches(alert, **keys)]

    def setting(self, setting, name="main"):
        return next(item for item in self.call("GetSettings", name)["settings"] if item["name"] == setting)

    def wait_alert(self, alert_id, **keys):
        return self.wait(lambda: self.alerts(id=alert_id, **keys))[0]

    def events(self, name=None, **keys):
        """The Event signals since the world began, or those with this name and these keys."""
        dispatch()
        return [event for event in self._events if name in (None, event["event"]) and matches(event, **keys)]

    def wait_event(self, name, count=1, **keys):
        """Waits until there have been `count` such events, and returns the last of them."""
        return self.wait(lambda: self.events(name, **keys)[count - 1:])[0]

    def wait_polls(self, count=3, name="main"):
        """Waits until a pack has been read `count` more times. Use it to show that something stays so."""
        def read_at():
            status = self.status()
            age = next(pack["age_s"] for item in status["chargers"] for pack in item["batteries"]
                       if pack["name"] == name)
            return 0 if age is None else datetime.fromisoformat(status["time"][:-1]).timestamp() - age

        for _ in range(count):
            # The age is rounded.
            later = read_at() + 0.15
            self.wait(lambda: read_at() > later)
