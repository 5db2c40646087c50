"""The measurements and their targets. docs/internals/performance.md gives the method."""

import json
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from statistics import median
from typing import Callable

from harness import CHARGECTL, PATIENCE_S, World, charger, config

import contenders
import pins as with_pin
import records
import upower
from contenders import PROGRAMS, Nut
from meters import Report, cpu_ms, idle_cpu_ms_a_minute, pss_mib, run_ms

ONE_PMM35 = "add bus 1; add charger main; add pack main"
IDLE_S = 60
OUTAGES = 15
CLIENTS = 100
POWEROFFS = 7
SLOW_PASSES_S = 12
WORST_DELAY_S = 0.6

# What two measurements of the same thing may differ by. Rows that must not grow are allowed this much.
NOISE = 1.1


def new_world(stack: ExitStack, orders: str = "") -> World:
    """With orders, a world behind umockdev; without, only its D-Bus."""
    def close() -> None:
        if problems := world.close():
            raise RuntimeError("\n".join(problems))

    world = World()
    stack.callback(close)
    if orders:
        world.open([orders], None)
    else:
        world.start_bus()
    return world


def start_nut(stack: ExitStack) -> Nut:
    nut = Nut(new_world(stack))
    stack.callback(nut.stop)
    return nut


def report_delays(report: Report, name: str, delays: list[float]) -> None:
    report.figure(f"{name}, median", median(delays), "s")
    report.figure(f"{name}, worst", max(delays), "s", WORST_DELAY_S)


def outage(report: Report, stack: ExitStack) -> None:
    report.heading("Mains lost until a client knows")
    world = new_world(stack, ONE_PMM35)
    contenders.start_daemon(world, [charger()])
    with ThreadPoolExecutor() as pool:
        theirs = pool.submit(start_nut(stack).outage_delays_s, OUTAGES)
        ours = contenders.outage_delays_s(world, 2 * OUTAGES + 1)
    report.figure("NUT, median", median(theirs.result()), "s")
    report.figure("NUT, worst", max(theirs.result()), "s")
    report.figure("floor: half the poll period", contenders.MAINS_PERIOD_S / 2, "s")
    report_delays(report, "smbchargerd", ours)
    report.figure("median against NUT", median(ours) / median(theirs.result()), "x", 0.1)


def report_query(report: Report, nut: Nut, world: World) -> None:
    report.heading("One query, from start to exit")
    env = {**world.env, "LD_PRELOAD": ""}
    commands = [(nut.query, nut.env), ([str(PROGRAMS / "floor"), "ask"], env),
                ([str(CHARGECTL), "status", "--json"], env)]
    rounds = [[run_ms(*command) for command in commands] for _ in range(300)]
    theirs, floor, ours = (median(times) for times in zip(*rounds))
    report.figure("upsc of one variable", theirs, "ms")
    report.figure("floor", floor, "ms")
    report.figure("chargectl status --json", ours, "ms")
    report.figure("against NUT", ours / theirs, "x", 0.8)


def report_memory(report: Report, nut: Nut, floor: int, daemon: int) -> None:
    report.heading("Memory (PSS), after those queries")
    report.figure(f"NUT, {len(nut.pids)} processes", pss_mib(nut.pids), "MiB")
    report.figure("floor", pss_mib([floor]), "MiB")
    report.figure("smbchargerd, with umockdev's library in it", pss_mib([daemon]), "MiB")
    report.figure("against NUT", pss_mib([daemon]) / pss_mib(nut.pids), "x", 0.4)


def report_idle_cpu(report: Report, stack: ExitStack, nut: Nut, floor: int, daemon: int) -> None:
    report.heading("Idle CPU")
    direct = contenders.start_on_direct_bus(new_world(stack), [charger()], ONE_PMM35)
    time.sleep(5)
    groups = {"nut": nut.pids, "floor": [floor], "direct": [direct], "umockdev": [daemon]}
    cost = idle_cpu_ms_a_minute(groups, IDLE_S)
    report.figure("NUT", cost["nut"], "ms a minute")
    report.figure("floor, waking at 2 Hz", cost["floor"], "ms a minute")
    report.figure("smbchargerd, with the models in it", cost["direct"], "ms a minute")
    report.figure("what umockdev adds to that", cost["umockdev"] - cost["direct"], "ms a minute")
    report.figure("against NUT", cost["direct"] / cost["nut"], "x")
    report.figure("against the floor", cost["direct"] / cost["floor"], "x", 2)


def idle(report: Report, stack: ExitStack) -> None:
    nut = start_nut(stack)
    world = new_world(stack, ONE_PMM35)
    floor, daemon = contenders.start_floor(world), contenders.start_daemon(world, [charger()])
    report_query(report, nut, world)
    report_memory(report, nut, floor, daemon)
    report_idle_cpu(report, stack, nut, floor, daemon)


def year(report: Report, stack: ExitStack) -> None:
    report.heading("In virtual time")
    # glibc counts the freed blocks in its per-thread cache as in use.
    result = json.loads(subprocess.check_output([PROGRAMS / "year"],
                                                env={"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}))
    report.figure("share of a 100 kHz bus", result["bus_percent"], "%", 0.5)
    report.figure("idle day: writes to the charger's flash", result["flash_writes"], "", 0)
    report.figure("idle day: writes to the disk", result["disk_writes"], "", 4)
    report.figure("idle day: log lines", result["log_lines"], "", 10)
    report.figure("heap in use after a week", result["first_week_bytes"] / 1024, "KiB")
    report.figure("heap in use after a year", result["last_week_bytes"] / 1024, "KiB")
    report.figure("year against week", result["last_week_bytes"] / result["first_week_bytes"], "x", 1.01)


def decade(report: Report, stack: ExitStack) -> None:
    folder = new_world(stack).folder / "records"
    report.heading("Ten years in virtual time")
    report.figure("the records at their largest", records.live_ten_years(folder) / records.MIB, "MiB", 2)
    for times in (1, 10):
        records.report_queries(report, new_world(stack, ONE_PMM35), folder, times)


def fresh_status_cpu_ms(world: World) -> float:
    """The daemon's CPU time for a status that is not in its cache."""
    costs = []
    for _ in range(21):
        time.sleep(0.13)
        before = cpu_ms([world.daemon.pid])
        world.status()
        costs.append(cpu_ms([world.daemon.pid]) - before)
    return median(costs)


def scale(report: Report, stack: ExitStack) -> None:
    report.heading("32 chargers on 4 buses, and 320 on 40")
    worlds = {count: new_world(stack) for count in (32, 320)}
    pids = {count: [contenders.start_on_direct_bus(world, contenders.full_bus_entries(count),
                                                   contenders.full_bus_orders())]
            for count, world in worlds.items()}
    time.sleep(5)
    idle_cpu = idle_cpu_ms_a_minute({str(count): pids[count] for count in worlds}, IDLE_S / 2)
    rows = [("idle CPU", "ms a minute", list(idle_cpu.values())),
            ("CPU for one status", "ms", [fresh_status_cpu_ms(world) for world in worlds.values()]),
            ("memory (PSS)", "MiB", [pss_mib(pids[count]) for count in worlds])]
    for name, unit, (few, many) in rows:
        report.figure(f"{name}, 32", few, unit)
        report.figure(f"{name}, 320", many, unit)
        report.figure(f"{name}, growth for each charger", many / few / 10, "x", NOISE)


def bus_traffic(world: World) -> float:
    """Transfers a second on bus 1, over whole status periods and starting between two polls."""
    time.sleep(5.25 - time.clock_gettime(time.CLOCK_BOOTTIME) % 0.5)
    before: int = world.truth("buses", "1", "transfers")
    time.sleep(10)
    after: int = world.truth("buses", "1", "transfers")
    return (after - before) / 10


def crowd(report: Report, stack: ExitStack) -> None:
    report.heading(f"{CLIENTS} clients asking without pause")
    world = new_world(stack, ONE_PMM35)
    contenders.start_daemon(world, [charger()])
    quiet = bus_traffic(world)
    clients = world.spawn(PROGRAMS / "crowd", str(CLIENTS), log="crowd", env={"LD_PRELOAD": ""},
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    began = time.perf_counter()
    report.figure("bus traffic against no clients", bus_traffic(world) / quiet, "x", NOISE)
    report_delays(report, "outage noticed", contenders.outage_delays_s(world, OUTAGES))
    clients.stdin.write(b"\n")
    report.figure("answers", int(clients.stdout.readline()) / (time.perf_counter() - began), "a second")


def hang(report: Report, stack: ExitStack) -> None:
    report.heading("One of two buses hanging")
    world = new_world(stack, f"{ONE_PMM35}; add bus 2; add charger other on=2; add pack other")
    contenders.start_daemon(world, [charger(), charger("other", bus="/dev/i2c-2")])
    quiet = bus_traffic(world)
    world.order("fault block time=5s bus=2")
    at_once = contenders.outage_delays_s(world, OUTAGES)
    time.sleep(25)  # After an outage the daemon polls faster for 20 s.
    report.figure("traffic on the other against before", bus_traffic(world) / quiet, "x", NOISE)
    report_delays(report, "outage noticed", at_once)
    world.order("fault clear")


def start_plainly(world: World, stack: ExitStack) -> None:
    contenders.start_daemon(world, [charger()])


def start_on_slow_disk(world: World, stack: ExitStack) -> None:
    preload = f"{PROGRAMS / 'slow-disk.so'}:{world.env['LD_PRELOAD']}"
    contenders.start_daemon(world, [charger()], {"LD_PRELOAD": preload})


def start_with_blocked_log(world: World, stack: ExitStack) -> None:
    reader, writer = os.pipe()
    stack.callback(os.close, reader)
    stack.callback(os.close, writer)
    os.set_blocking(writer, False)
    os.write(writer, bytes(1 << 20))
    os.set_blocking(writer, True)
    world.start(config(rest=contenders.DEFAULT_POLL), stderr=writer)


def poweroff_delays_s(worlds: list[World]) -> list[float]:
    """Each world's pack falls below the limit at another moment of two passes on the slow bus."""
    began = time.perf_counter()
    pauses = contenders.spread_over(SLOW_PASSES_S, len(worlds))
    due = {world: began + pause for world, pause in zip(worlds, pauses)}
    fell: dict[World, float] = {}
    delays: dict[World, float] = {}
    while len(delays) < len(worlds):
        for world in set(worlds) - set(delays):
            if world not in fell and time.perf_counter() >= due[world]:
                fell[world] = time.perf_counter()
                world.order("pack main charge=5%")
            if world.shutdowns():
                delays[world] = time.perf_counter() - fell[world]
            elif time.perf_counter() > began + 2 * PATIENCE_S:
                raise TimeoutError(f"no poweroff came:\n{world.log()}")
        time.sleep(0.01)
    return list(delays.values())


def poweroff(report: Report, stack: ExitStack) -> None:
    report.heading("From the limit to the poweroff, with shutdown.confirm at 5 s")
    for name, start, fault, target_s in [("sound", start_plainly, "", 7.5),
                                         ("3 s for each fsync", start_on_slow_disk, "", 9.5),
                                         ("a blocked log", start_with_blocked_log, "", 7.5),
                                         ("1 s for each transfer", start_plainly, "fault block time=1s", 15)]:
        with ExitStack() as inner:
            worlds = [new_world(inner, ONE_PMM35) for _ in range(POWEROFFS)]
            for world in worlds:
                start(world, inner)
                world.order("mains off")
            time.sleep(2)
            for world in worlds if fault else []:
                world.order(fault)
            delays = poweroff_delays_s(worlds)
            # They end side by side, since each may wait for its disk.
            for world in worlds:
                world.daemon.terminate()
        report.figure(f"{name}, median", median(delays), "s")
        report.figure(f"{name}, worst", max(delays), "s", target_s)


def desktop(report: Report, stack: ExitStack) -> None:
    report.heading("The UPower output")
    upower.report_lag(report, new_world(stack, ONE_PMM35))
    upower.report_idle_cost(report, new_world(stack), new_world(stack), ONE_PMM35)


def pins(report: Report, stack: ExitStack) -> None:
    report.heading("With a mains pin")
    nut = start_nut(stack)
    world, other = (new_world(stack, f"{ONE_PMM35}; {with_pin.WIRING}") for _ in range(2))
    with_pin.start(world, "gpiochip0", {})
    with_pin.report_idle(report, nut, world, with_pin.start_on_direct_bus(other, ONE_PMM35), IDLE_S)
    with_pin.report_outages(report, nut, world, OUTAGES)


PARTS: dict[str, Callable[[Report, ExitStack], None]] = {
    part.__name__: part for part in (idle, outage, pins, year, decade, scale, crowd, hang, poweroff, desktop)
}
