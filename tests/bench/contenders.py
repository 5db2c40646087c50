"""Starts stock NUT, the daemon and the empty program, each with private config, and times outages."""

import getpass
import random
import socket
import subprocess
import time
from pathlib import Path
from typing import Optional

from gi.repository import GLib
from harness import BUILD, NAME, PATIENCE_S, World, charger, config, tool, wait_until

from meters import family

PROGRAMS = BUILD / "tests/bench"
CHARGERS_A_BUS = 8
MAINS_PERIOD_S = 0.5
UPSMON_PERIOD_S = 5

# The harness would otherwise poll faster than the defaults.
DEFAULT_POLL = "poll = { };"

NUT_NOTICES = "ONLINE ONBATT LOWBATT FSD COMMOK COMMBAD SHUTDOWN REPLBATT NOCOMM NOPARENT".split()


def spread_over(period_s: float, count: int) -> list[float]:
    """Pauses that put outages evenly over a poll period, so that few of them give a fair median."""
    return random.sample([period_s * (index + 0.5) / count for index in range(count)], count)


class Nut:
    """dummy-ups, upsd and upsmon on loopback, with default polling."""

    def __init__(self, world: World) -> None:
        if Path("/run/nut").exists():
            raise SystemExit("bench: upsmon would use the pid file of this machine's own NUT, in /run/nut.")
        self.world = world
        self.folder = world.folder / "nut"
        self.folder.mkdir(0o700)
        self.env = {**world.env, "LD_PRELOAD": "", "NUT_CONFPATH": str(self.folder),
                    "NUT_STATEPATH": str(self.folder), "NUT_ALTPIDPATH": str(self.folder)}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.query = [tool("upsc"), f"ups@127.0.0.1:{port}", "ups.status"]
        self.configure(port)

        daemons = [self.spawn("dummy-ups", "-a", "ups")]
        wait_until((self.folder / "dummy-ups-ups").exists)
        daemons.append(self.spawn("upsd"))
        wait_until(lambda: b"OL" in subprocess.run(self.query, env=self.env, capture_output=True).stdout)
        daemons.append(self.spawn("upsmon"))
        wait_until(lambda: "logged into" in world.log("upsd"))
        self.pids = [pid for daemon in daemons for pid in family(daemon)]

    def configure(self, port: int) -> None:
        files = {
            "ups.conf": f"[ups]\ndriver = dummy-ups\nport = {self.folder}/ups.dev\n",
            "upsd.conf": f"LISTEN 127.0.0.1 {port}\n",
            "upsd.users": "[monitor]\npassword = bench\nupsmon primary\n",
            "upsmon.conf": f"MONITOR {self.query[1]} 1 monitor bench primary\nSHUTDOWNCMD /bin/true\n"
                           f"POWERDOWNFLAG {self.folder}/killpower\n"
                           + "".join(f"NOTIFYFLAG {notice} SYSLOG\n" for notice in NUT_NOTICES),
        }
        for name, text in files.items():
            (self.folder / name).write_text(text)
            (self.folder / name).chmod(0o600)
        self.set_status("OL")

    def spawn(self, name: str, *arguments: str) -> int:
        # Debian's programs in sbin are wrappers that read /etc.
        program = tool(name, ["lib/nut", "usr/lib/nut"])
        pid: int = self.world.spawn(program, "-F", "-u", getpass.getuser(), *arguments, log=name,
                                    env=self.env, start_new_session=True).pid
        return pid

    def set_status(self, status: str) -> None:
        (self.folder / "ups.new").write_text(f"ups.status: {status}\nbattery.charge: 80\n")
        (self.folder / "ups.new").replace(self.folder / "ups.dev")

    def seconds_until_logged(self, status: str, words: str) -> float:
        seen = self.world.log("upsmon").count(words)
        began = time.perf_counter()
        self.set_status(status)
        while self.world.log("upsmon").count(words) == seen:
            if time.perf_counter() > began + PATIENCE_S:
                raise TimeoutError(f"upsmon did not log '{words}':\n{self.world.log('upsmon')}")
            time.sleep(0.005)
        return time.perf_counter() - began

    def outage_delays_s(self, count: int) -> list[float]:
        """Until upsmon logs it. The pause is at least 1 s, since dummy-ups goes by whole seconds of mtime."""
        delays = []
        for pause in spread_over(UPSMON_PERIOD_S, count):
            time.sleep(1 + pause)
            delays.append(self.seconds_until_logged("OB", "on battery"))
            time.sleep(1)
            self.seconds_until_logged("OL", "on line power")
        return delays

    def stop(self) -> None:
        """upsmon's parent leaves its child running, so each gets the signal."""
        subprocess.run(["kill", *map(str, self.pids)], stderr=subprocess.DEVNULL)


def start_floor(world: World) -> int:
    pid: int = world.spawn(PROGRAMS / "floor", log="floor", env={"LD_PRELOAD": ""}).pid
    wait_until(lambda: world.bus.name_has_owner("org.smbcharger.Floor"))
    return pid


def start_daemon(world: World, entries: list[str], env: Optional[dict[str, str]] = None) -> int:
    world.start(config(*entries, rest=DEFAULT_POLL), env=env)
    world.wait(lambda: all(item["online"] for item in world.status()["chargers"]))
    pid: int = world.daemon.pid
    return pid


def full_bus_orders() -> str:
    """Eight chargers behind a multiplexer."""
    return "add bus 1; supply current=100A; add mux mux model=pca9548;" + "".join(
        f"add charger c{channel} on=mux:{channel}; add pack c{channel};" for channel in range(CHARGERS_A_BUS))


def full_bus_entries(count: int) -> list[str]:
    return [charger(f"c{index}", bus=f"/dev/i2c-{1 + index // CHARGERS_A_BUS}",
                    channel=index % CHARGERS_A_BUS).replace("pca9544", "pca9548")
            for index in range(count)]


def start_on_direct_bus(world: World, entries: list[str], orders: str) -> int:
    """See direct-bus.c."""
    return start_daemon(world, entries,
                        {"LD_PRELOAD": str(PROGRAMS / "direct-bus.so"), "DIRECT_BUS_ORDERS": orders})


def seconds_until_signal(world: World, order: str, event: str) -> float:
    loop = GLib.MainLoop()
    heard: list[float] = []

    def on_event(*_: str) -> None:
        heard.append(time.perf_counter())
        loop.quit()

    match = world.bus.add_signal_receiver(on_event, "Event", NAME, arg0=event)
    timeout = GLib.timeout_add_seconds(PATIENCE_S, loop.quit)
    began = time.perf_counter()
    world.order(order)
    loop.run()
    if not heard:
        raise TimeoutError(f"no {event} came:\n{world.log()}")
    GLib.source_remove(timeout)
    match.remove()
    return heard[0] - began


def outage_delays_s(world: World, count: int) -> list[float]:
    """Until a client has the signal."""
    delays = []
    for pause in spread_over(MAINS_PERIOD_S, count):
        time.sleep(pause)
        delays.append(seconds_until_signal(world, "mains off", "mains-lost"))
        seconds_until_signal(world, "mains on", "mains-restored")
    return delays
