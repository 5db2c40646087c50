"""What the UPower output costs, from two daemons that differ only in it."""

import re
import subprocess
import time
from pathlib import Path
from statistics import median

import dbus
from gi.repository import GLib
from harness import NAME, PATIENCE_S, World, config

from contenders import DEFAULT_POLL, MAINS_PERIOD_S, PROGRAMS, spread_over
from meters import Report

UPOWER = "org.freedesktop.UPower"
DISPLAY = "/org/freedesktop/UPower/devices/DisplayDevice"
OUTAGES = 15
IDLE_S = 30
# Threads that meet at a lock sleep once more. One more wake-up for each poll would be several times this.
WAKE_UP_NOISE = 1.05


def start(world: World, enabled: bool, orders: str = "") -> int:
    """With orders, the models are linked in: umockdev would add wake-ups of its own."""
    env = {"LD_PRELOAD": str(PROGRAMS / "direct-bus.so"), "DIRECT_BUS_ORDERS": orders} if orders else None
    world.start(config(rest=f"{DEFAULT_POLL} upower = {{ enabled = {str(enabled).lower()}; }};"), env=env)
    world.wait(lambda: world.status()["protected"] and world.bus.name_has_owner(UPOWER) == enabled)
    if enabled:
        world.bus.call_blocking(UPOWER, DISPLAY, dbus.PROPERTIES_IFACE, "GetAll", "s", [f"{UPOWER}.Device"])
    pid: int = world.daemon.pid
    return pid


def lag_ms(world: World, order: str) -> float:
    """From the first to the last of the signals with which both APIs tell one client of the change."""
    loop = GLib.MainLoop()
    heard: dict[str, float] = {}
    wanted = {NAME: "OnBattery", UPOWER: "OnBattery", f"{UPOWER}.Device": "Online"}

    def on_change(interface: str, changed: dict[str, object], _: object) -> None:
        if wanted.get(interface) in changed:
            heard.setdefault(interface, time.perf_counter())
        if len(heard) == len(wanted):
            loop.quit()

    match = world.bus.add_signal_receiver(on_change, "PropertiesChanged", dbus.PROPERTIES_IFACE)
    timeout = GLib.timeout_add_seconds(PATIENCE_S, loop.quit)
    world.order(order)
    loop.run()
    if len(heard) < len(wanted):
        raise TimeoutError(f"only {', '.join(heard)} told of '{order}':\n{world.log()}")
    GLib.source_remove(timeout)
    match.remove()
    return (max(heard.values()) - min(heard.values())) * 1000


def report_lag(report: Report, world: World) -> None:
    start(world, True)
    lags = []
    for pause in spread_over(MAINS_PERIOD_S, OUTAGES):
        time.sleep(pause)
        lags += [lag_ms(world, "mains off"), lag_ms(world, "mains on")]
    world.stop()
    report.figure("between our signal and UPower's, median", median(lags), "ms")
    report.figure("between our signal and UPower's, worst", max(lags), "ms", 50)


def wake_ups(pid: int) -> int:
    """Each wake-up ends in a thread's going to sleep again."""
    return sum(int(re.findall(r"^voluntary_ctxt_switches:\s+(\d+)", status.read_text(), re.M)[0])
               for status in Path(f"/proc/{pid}/task").glob("*/status"))


def heap_and_stack_kib(pid: int) -> int:
    return int(re.findall(r"^Anonymous: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)[0])


def code_kib() -> float:
    """The output's share of the program, which is mapped whether it is on or not."""
    objects = [str(path) for path in (PROGRAMS.parents[1] / "daemon").rglob("outputs_upower_*.o")]
    return int(subprocess.check_output(["size", "--totals", *objects], text=True).split()[-3]) / 1024


def report_idle_cost(report: Report, off: World, on: World, orders: str) -> None:
    pids = [start(off, False, orders), start(on, True, orders)]
    # Between two polls, so that no pass is counted in part.
    time.sleep(5.25 - time.clock_gettime(time.CLOCK_BOOTTIME) % MAINS_PERIOD_S)
    before = [wake_ups(pid) for pid in pids]
    time.sleep(IDLE_S)
    without, with_it = ((wake_ups(pid) - count) * 60 / IDLE_S for pid, count in zip(pids, before))
    report.figure("idle wake-ups without it", without, "a minute")
    report.figure("idle wake-ups with it", with_it, "a minute")
    report.figure("wake-ups against without", with_it / without, "x", WAKE_UP_NOISE)
    added = heap_and_stack_kib(pids[1]) - heap_and_stack_kib(pids[0])
    report.figure("added heap and stack", added, "KiB")
    report.figure("added memory, with its code", added + code_kib(), "KiB", 200)
