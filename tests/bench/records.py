"""What ten years of records cost, and ten times as many."""

import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import dbus
from harness import NAME, PATH, PATIENCE_S, World, charger

import contenders
from contenders import PROGRAMS
from meters import Report, pss_mib

MIB = 1 << 20
RUNS = 5
QUERIES: dict[str, list[Any]] = {"GetPacks": [], "GetOutages": [], "GetLongHistory": [dbus.UInt16(0)],
                                 "GetEvents": []}


def live_ten_years(folder: Path) -> int:
    """Fills the folder, and returns the most bytes that it ever held."""
    folder.mkdir(exist_ok=True)
    return int(subprocess.check_output([PROGRAMS / "decade", folder]))


def multiply(source: Path, target: Path, times: int) -> None:
    """So many times the packs, the outages, the samples and the events, none of them thinned out yet."""
    def copy_of(line: str, number: int) -> str:
        entry = json.loads(line)
        if isinstance(entry, list):
            entry[0] += number * 5000
        elif "identity" in entry:
            entry["identity"] += "0" * number
        return json.dumps(entry, separators=(",", ":"))

    target.mkdir(exist_ok=True)
    for file in source.iterdir():
        heading, *lines = file.read_text().splitlines()
        copies = [copy_of(line, number) for number in range(times) for line in lines]
        (target / file.name).write_text("\n".join([heading, *copies, ""]))


def call_ms(bus: dbus.bus.BusConnection, method: str, arguments: list[Any]) -> float:
    began = time.perf_counter()
    bus.call_blocking(NAME, PATH, NAME, method, None, arguments, PATIENCE_S)
    return (time.perf_counter() - began) * 1000


def slowest_status_ms(world: World) -> float:
    """While another client asks for everything, again and again."""
    def ask_for_everything() -> None:
        for verb in 2 * [["packs"], ["outages"], ["history", "--last", "3700d"], ["events"]]:
            world.ctl("--json", *verb)

    times = []
    with ThreadPoolExecutor() as pool:
        asking = pool.submit(ask_for_everything)
        while not asking.done():
            times.append(call_ms(world.bus, "GetStatus", []))
            time.sleep(0.005)
        asking.result()
    return max(times)


def report_queries(report: Report, world: World, source: Path, times: int) -> None:
    multiply(source, world.state_dir, times)
    size = sum(file.stat().st_size for file in world.state_dir.iterdir())
    daemon = contenders.start_daemon(world, [charger()])
    world.wait(lambda: world.pack()["life"])
    before_mib = pss_mib([daemon])

    report.heading("Ten years of four packs" if times == 1 else f"{times} times as much")
    report.figure("the records", size / MIB, "MiB")
    for method, arguments in QUERIES.items():
        report.figure(method, median(call_ms(world.bus, method, arguments) for _ in range(RUNS)), "ms",
                      100 * times)
    report.figure("the slowest status meanwhile", slowest_status_ms(world), "ms", 50)
    world.wait_polls(1)
    report.figure("memory before the queries (PSS)", before_mib, "MiB")
    report.figure("and what they have added to it", pss_mib([daemon]) - before_mib, "MiB", 0.5)
    world.stop()
