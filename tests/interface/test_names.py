"""The names that need no daemon to be listed."""

import functools
import json
import os
import re
import shlex
import subprocess

from harness import BUILD, DAEMON, SIM, SOURCE
from promises import hold

LISTER = BUILD / "tests/interface/list-tables"
CC = shlex.split(os.environ.get("CC", "cc"))


def lines_of(*command, cwd=None):
    return subprocess.check_output(command, text=True, cwd=cwd).splitlines()


def page(name):
    """A page of the manual, in whichever folder."""
    [path] = (SOURCE / "docs").rglob(name)
    return path.read_text()


def source(name):
    [path] = (SOURCE / "daemon").rglob(name)
    return path.read_text()


def quoted(text):
    return re.findall("`([a-z0-9-]+)`", text)


def test_verbs_and_flags():
    hold("chargectl", lines_of(LISTER, "verbs"))


def test_flags_of_the_other_programs():
    hold("flags", [f"{program.name} {flag}" for program in (DAEMON, SIM)
                   for line in lines_of(program, "--help")
                   for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", line)])


def test_keys_of_each_model():
    hold("charger-keys", lines_of(LISTER, "keys"))


def test_keys_of_the_groups():
    """The rows of the table in sections.c with their words, and the keys of a charger's groups."""
    facts = []
    rows = re.findall(r'^\t\{ "(\w+)", "(\w+)",(.*?)\},$', source("sections.c"), re.M | re.S)
    for group, key, rest in rows:
        facts += [f"{group}.{key}", *(f"{group}.{key} = {word}" for word in re.findall('"(.*?)"', rest))]
    for group, file in [("mux", "config/charger.c"), ("zones", "config/zones.c"),
                        ("levels", "config/levels.c")]:
        lists = re.findall(r"struct vocabulary keys = \{\s*\{(.*?)\}", source(file))
        facts += [f"{group} has {key}" for key in re.findall('"(.*?)"', "".join(lists))]
    hold("group-keys", facts)


def catalogue():
    """The daemon's own alerts, as (id, severity)."""
    rows = re.findall(r'\{ "([a-z-]+)", (INFO|WARNING|CRITICAL),', source("catalogue.c"))
    return {(name, severity.lower()) for name, severity in rows}


@functools.cache
def faults():
    """The library's, as (id, severity, message). Macros make some, so the sources are preprocessed."""
    built = [entry for entry in json.loads((BUILD / "compile_commands.json").read_text())
             if SOURCE / "src" in (BUILD / entry["file"]).resolve().parents]
    flags = {word for entry in built for word in shlex.split(entry["command"]) if word[:2] in ("-I", "-D")}
    code = "".join(lines_of(*CC, "-E", "-P", *flags, *{entry["file"] for entry in built}, cwd=BUILD))
    found = re.findall(r'"([a-z0-9-]+)",\s*SMBC_SEVERITY_(INFO|WARNING|CRITICAL),\s*"((?:[^"\\]|\\.)*)"',
                       re.sub(r'(?<!\\)"\s*"', "", code))
    return {(name, severity.lower(), message) for name, severity, message in found}


def test_the_catalogue_holds_the_alerts_that_are_raised():
    code = "".join(path.read_text() for path in (SOURCE / "daemon").rglob("*.c"))
    raised = re.findall(r'(?:\bALERT\([^,]*,\s*\(|\btopic = \{\s*|\{ \.id = )"([a-z-]+)"', code)
    assert set(raised) == {name for name, _ in catalogue()}


def test_alerts_keep_their_ids_and_are_documented():
    alerts = catalogue() | {(name, severity) for name, severity, _ in faults()}
    rows = re.findall(r"^\| (`.*?`) \| (.*?) \|", page("alerts.md"), re.M)
    assert alerts == {(name, severity) for names, severities in rows for name in quoted(names)
                      for severity in severities.split(" or ")}
    hold("alerts", [name for name, _ in alerts])


def test_a_fault_that_matters_has_a_remedy():
    """The daemon takes it from the second sentence on."""
    assert not [name for name, severity, message in faults() if severity != "info" and ". " not in message]


def test_the_ids_of_a_charger_s_reasons_and_errors():
    reasons = re.findall(r'\b(?:REASON|say)\(\s*"([a-z-]+)"|\{ \.id = "([a-z-]+)"',
                         source("charging.c") + source("relay_report.c"))
    errors = re.findall(r'(?:\[E[A-Z]+\] =|\] :) "([a-z-]+)"', source("exchange.c"))
    errors += re.findall(r'unpowered \? "([a-z-]+)"', source("format/status.c"))
    for key, ids in [("reason_id", set(map("".join, reasons))), ("error_id", set(errors))]:
        row = re.search(rf"^\| `{key}` \|(.*)", page("json.md"), re.M)[1]
        assert ids == set(quoted(row)) - {"null", "error", "faults"}
        hold(key.replace("_id", "-ids"), ids)


def test_reasons_keep_their_ids_and_are_documented_and_worded():
    ids = re.findall(r'"([a-z-]+)",', source("decide/protection.c"))
    row = re.search(r"^\| `not_protected` .*The ids: (.*)", page("json.md"), re.M)
    assert ids == quoted(row[1])
    assert ids == re.findall(r'^\t\{ "([a-z-]+)",', (SOURCE / "cli/base/protection.c").read_text(), re.M)
    hold("not-protected", ids)


def test_the_other_keys_and_their_words(tmp_path):
    text = (SOURCE / "tests/interface/samples/every-key.conf").read_text()
    for key, word in [("cut_power", "after-outage"), ("cut_power", "on-battery"), ("cut_power", "never"),
                      ("cut_method", "low-power"), ("method", "discharge"), ("method", "shipping"),
                      ("method", "off"), ("usage", "ups"), ("action", "poweroff")]:
        (tmp_path / "conf").write_text(re.sub(rf'\b{key} = "[^"]*"', f'{key} = "{word}"', text))
        assert "no mistakes" in lines_of(DAEMON, "--check", "--config", tmp_path / "conf")[0]


def test_values_of_the_public_constants(tmp_path):
    """Programs are compiled with them, and the state file holds units by number."""
    headers = "".join(path.read_text() for path in (SOURCE / "include/smbcharger").glob("*.h"))
    names = re.findall(r"^(?:\t|#define )(SMBC_(?!VERSION_)\w+)(?:,|\s+=| +[0-9(])", headers, re.M)
    prints = "".join(f'printf("{name} = %lld\\n", (long long){name});\n' for name in names)
    (tmp_path / "constants.c").write_text(
        f"#include <stdio.h>\n#include <smbcharger/smbcharger.h>\nint main(void) {{\n{prints}}}\n")
    subprocess.run([*CC, f"-I{SOURCE}/include", "constants.c"], check=True, cwd=tmp_path)
    hold("constants", lines_of(tmp_path / "a.out"))
