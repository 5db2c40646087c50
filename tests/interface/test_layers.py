"""The folders show the design: each uses only those before it, and the policy does no I/O."""

import functools
import json
import re
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, SOURCE

# A folder may use those of earlier rows, and none of its own row. "" holds the files outside any folder.
LAYERS = {
    "src": [["util"], ["values"], ["bus"], ["driver"], ["batteries"], ["chargers"], ["core"], ["example"]],
    "daemon": [["base"], ["model"], ["config", "state", "device", "policy"], ["engine"], ["format"],
               ["records"], ["tasks"], ["outputs"], ["service"], [""]],
    "cli": [["term"], ["base"], ["views"],
            ["doctor", "forecast", "gauge", "calibration", "plan", "monitoring", "verify"],
            ["verbs"], [""]],
}

# Within the policy only calls are held to an order, since every step sees the whole of struct policy.
POLICY_STEPS = ["alerts.c", "event.c", "sense", "decide", "procedures", "explain"]

PURE = re.compile("|".join([
    r"(__)?(mem[a-z]+|str[a-z]+|v?snprintf|[cm]alloc|realloc(array)?|free|l*abs|qsort|to(low|upp)er)(_chk)?",
    r"__(ctype_\w+|errno_location|isoc\d+_strto\w+)",
    r"text_printable|text_same_name|nearest_word_offer",
    # Of the library, what needs no bus.
    r"smbc_(sample|setting|model|reading|quantity)_\w+",
    r"smbc_charger_(new|free|error|abilities|bays|check_options|set_option|set_mux|(find|parse|fit)_setting)",
    r"smbc_charger_intend_setting",
    r"smbc_charger_(setting_\w+|current_step_ma|min_current_ma|limit_for_supply|supply_for_limit)",
    r"smbc_charger_broadcast_percent",
    # What compilers add.
    r"_GLOBAL_OFFSET_TABLE_|_Unwind_Resume",
    r"__(stack_chk|aeabi|u?div|u?mod|[a-z]*san|gcov|llvm|gcc_|st(art|op)_).*",
]))


def sources(tree):
    return sorted(path.relative_to(SOURCE) for path in (SOURCE / tree).rglob("*.[ch]"))


@functools.cache
def includes(path):
    """The project's own files among them, found as the compiler does."""
    names = re.findall(r'^#include "([^"]+)"', (SOURCE / path).read_text(), re.M)
    folders = path.parent, Path(path.parts[0]), Path("src")
    found = [[SOURCE / at / name for at in folders if (SOURCE / at / name).exists()] for name in names]
    return [places[0].resolve().relative_to(SOURCE) for places in found if places]


def reach(start, neighbours):
    reached, todo = set(), [start]
    while todo:
        new = set(neighbours(todo.pop())) - reached
        reached |= new
        todo += new
    return reached


def folder(path):
    return path.parts[1] if len(path.parts) > 2 else ""


def rank(path):
    [row] = [i for i, names in enumerate(LAYERS[path.parts[0]]) if folder(path) in names]
    return row


def may_use(user, used):
    if user.parts[0] != used.parts[0]:
        return used.parts[:2] == ("src", "util")
    if folder(user) == folder(used) == "outputs":
        return used.parent in (user.parent, Path("daemon/outputs"))
    return folder(user) == folder(used) or rank(used) < rank(user)


@functools.cache
def symbols():
    """For each source of the product, the names that its object file defines and those that it needs."""
    table = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        path = (BUILD / entry["file"]).resolve()
        if any(path.is_relative_to(SOURCE / tree) for tree in LAYERS) and (BUILD / entry["output"]).exists():
            listing = subprocess.check_output(["nm", "-gP", BUILD / entry["output"]], text=True)
            rows = [line.split()[:2] for line in listing.splitlines()]
            table[path.relative_to(SOURCE)] = ({name for name, kind in rows if kind not in "Uw"},
                                               {name for name, kind in rows if kind == "U"})
    return table


@functools.cache
def calls(tree):
    """(user, name, definer) for each name that one file of the tree takes from another."""
    files = {path: names for path, names in symbols().items() if path.parts[0] == tree}
    homes = {name: path for path, (defined, _) in files.items() for name in defined}
    found = [(path, name, homes[name]) for path, (_, needed) in files.items()
             for name in needed & homes.keys()]
    assert found, f"nothing of {tree}/ is built"
    return sorted(found)


def circles(edges):
    """The calls between two groups from which a chain of calls leads back."""
    def callees(group):
        return [to for origin, _, to in edges if origin == group and to != group]

    return sorted({f"{origin} -> {to}: {name}" for origin, name, to in edges
                   if origin != to and origin in reach(to, callees)})


@pytest.mark.parametrize("tree", LAYERS)
def test_includes_go_one_way(tree):
    edges = [(path, other) for path in sources(tree) for other in includes(path)]
    assert edges
    assert [f"{path} includes {other}" for path, other in edges if not may_use(path, other)] == []


@pytest.mark.parametrize("tree", LAYERS)
def test_no_folders_call_each_other_in_a_circle(tree):
    assert circles([(folder(user), name, folder(definer)) for user, name, definer in calls(tree)]) == []


def test_the_checks_notice_a_violation():
    assert not may_use(Path("daemon/policy/policy.c"), Path("daemon/state/store.h"))
    assert not may_use(Path("daemon/outputs/nut/server.c"), Path("daemon/outputs/dbus/server.h"))
    assert not may_use(Path("cli/main.c"), Path("src/bus/bus.h"))
    assert len(circles([("a", "f", "b"), ("b", "g", "c"), ("c", "h", "a"), ("c", "i", "d")])) == 3


def test_only_the_engine_and_the_service_see_into_the_policy():
    open_headers = {Path("daemon/policy/view.h"), Path("daemon/policy/commands.h")}
    outside = [path for path in sources("daemon") if folder(path) not in ("policy", "engine")]
    assert [f"{path} includes {other}" for path in outside for other in includes(path)
            if folder(other) == "policy" and other not in open_headers] == []
    assert [str(path) for path in outside if folder(path) not in ("service", "")
            and Path("daemon/policy/policy.h") in reach(path, includes)] == []


def test_the_steps_of_the_policy_call_only_earlier_ones():
    def step(path):
        return POLICY_STEPS.index(path.parts[2]) if path.parts[2] in POLICY_STEPS else len(POLICY_STEPS)

    assert [f"{user} calls {name}" for user, name, definer in calls("daemon")
            if folder(user) == folder(definer) == "policy" and step(definer) > max(step(user), 1)] == []


def test_the_policy_does_no_io_and_reads_no_clock():
    """Nor does anything that it calls, in the daemon's other folders."""
    @functools.cache
    def callees(path):
        return [definer for user, _, definer in calls("daemon") if user == path]

    files = {path for path in symbols() if path.parts[:2] == ("daemon", "policy")}
    files = files.union(*(reach(path, callees) for path in files))
    needed = set().union(*(symbols()[path][1] for path in files))
    needed -= set().union(*(symbols()[path][0] for path in files))
    assert "snprintf" in needed or "__snprintf_chk" in needed
    assert sorted(name for name in needed if not PURE.fullmatch(name)) == []
