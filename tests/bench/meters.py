"""Reads what processes cost, and prints figures against their targets."""

import os
import re
import time
from pathlib import Path
from typing import Iterable, Mapping, Optional, Sequence


def family(pid: int) -> list[int]:
    """A process and its descendants."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
        except OSError:
            continue
    members = [pid]
    for member in members:
        members += [child for child, parent in parents.items() if parent == member]
    return members


def cpu_ms(pids: Iterable[int]) -> float:
    """From each process's CPU clock, whose id is as clock_getcpuclockid(3) makes it."""
    return sum(time.clock_gettime_ns(~pid << 3 | 2) for pid in pids) / 1e6


def idle_cpu_ms_a_minute(groups: Mapping[str, Sequence[int]], seconds: float) -> dict[str, float]:
    before = {name: cpu_ms(pids) for name, pids in groups.items()}
    time.sleep(seconds)
    return {name: (cpu_ms(pids) - before[name]) * 60 / seconds for name, pids in groups.items()}


def pss_mib(pids: Iterable[int]) -> float:
    rollups = (Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in pids)
    return sum(int(re.findall(r"^Pss: +(\d+)", text, re.M)[0]) for text in rollups) / 1024


def run_ms(command: Sequence[str], env: Mapping[str, str]) -> float:
    """From before the program starts until it has ended."""
    quiet = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)]
    began = time.perf_counter()
    _, status = os.waitpid(os.posix_spawn(command[0], list(command), env, file_actions=quiet), 0)
    elapsed = time.perf_counter() - began
    if status != 0:
        raise RuntimeError(f"{' '.join(command)} failed")
    return elapsed * 1000


class Report:
    def __init__(self) -> None:
        self.missed: list[str] = []
        self.title = ""

    def heading(self, title: str) -> None:
        self.title = title
        print(f"\n{title} (load average {os.getloadavg()[0]:.1f})", flush=True)

    def figure(self, name: str, value: float, unit: str = "", at_most: Optional[float] = None) -> None:
        digits = 0 if isinstance(value, int) or value >= 100 else 3 if value < 1 else 2
        line = f"  {name:<48}{value:>9.{digits}f} {unit:<12}"
        if at_most is not None:
            line += f"at most {at_most:<5g} {'holds' if value <= at_most else 'MISSED'}"
            if value > at_most:
                self.missed.append(f"{self.title}: {name}")
        print(line.rstrip(), flush=True)
