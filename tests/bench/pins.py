"""One PMM35 with a mains pin that has been seen to agree with it, beside NUT."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from harness import BUILD, World, config

import contenders
from contenders import PROGRAMS, Nut
from meters import Report, idle_cpu_ms_a_minute, pss_mib

WIRING = "add gpio gpiochip0; pin gpiochip0:0 wire=mains"
BUS_HZ = 100_000

# The daemon polls faster for a while after its start.
SETTLING_S = 10


def start(world: World, chip: str, env: dict[str, str]) -> int:
    world.start(config(rest=f'{contenders.DEFAULT_POLL} pins = {{ mains = "{chip}:0"; }};'), env=env)
    world.wait(lambda: world.status()["pins"][0]["trust"] == "agreed")
    pid: int = world.daemon.pid
    return pid


def start_on_direct_bus(world: World, orders: str) -> int:
    """The line is still the simulator's, which costs nothing while it rests."""
    preload = f"{BUILD / 'sim/gpio-preload.so'}:{PROGRAMS / 'direct-bus.so'}"
    return start(world, f"{world.env['UMOCKDEV_DIR']}/dev/gpiochip0",
                 {"LD_PRELOAD": preload, "DIRECT_BUS_ORDERS": orders})


def report_idle(report: Report, nut: Nut, world: World, direct: int, seconds: int) -> None:
    time.sleep(SETTLING_S)
    began, bits = time.perf_counter(), world.truth("buses", "1", "bits")
    cost = idle_cpu_ms_a_minute({"nut": nut.pids, "direct": [direct]}, seconds)
    share = (world.truth("buses", "1", "bits") - bits) / (time.perf_counter() - began) / BUS_HZ
    report.figure("idle CPU of NUT", cost["nut"], "ms a minute")
    report.figure("idle CPU, with the models in the daemon", cost["direct"], "ms a minute")
    report.figure("idle CPU against NUT", cost["direct"] / cost["nut"], "x", 0.5)
    report.figure("share of a 100 kHz bus", 100 * share, "%", 0.15)
    report.figure("memory (PSS) against NUT", pss_mib([world.daemon.pid]) / pss_mib(nut.pids), "x", 0.35)


def report_outages(report: Report, nut: Nut, world: World, count: int) -> None:
    with ThreadPoolExecutor() as pool:
        theirs = pool.submit(nut.outage_delays_s, count)
        ours = contenders.outage_delays_s(world, 2 * count + 1)
    report.figure("mains lost until a client knows, median", 1000 * median(ours), "ms")
    report.figure("the same, worst", 1000 * max(ours), "ms")
    report.figure("median against NUT", median(ours) / median(theirs.result()), "x", 0.01)
