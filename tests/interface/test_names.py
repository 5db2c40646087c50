"""The names that need no daemon to be listed."""

import os
import re
import shlex
import subprocess

from harness import BUILD, DAEMON, SIM, SOURCE
from promises import hold

LISTER = BUILD / "tests/interface/list-tables"


def lines_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def test_verbs_and_flags():
    hold("chargectl", lines_of(LISTER, "verbs"))


def test_flags_of_the_other_programs():
    hold("flags", [f"{program.name} {flag}" for program in (DAEMON, SIM)
                   for line in lines_of(program, "--help")
                   for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", line)])


def test_keys_of_each_model():
    hold("charger-keys", lines_of(LISTER, "keys"))


def test_alerts_keep_their_ids_and_are_documented():
    code = "".join(path.read_text() for path in (SOURCE / "daemon").rglob("*.c"))
    raised = set(re.findall(r'"([a-z-]+)",\s+(?:\w+ \? )?SMBC_SEVERITY_', code))
    rows = re.findall(r"^\| `.*?\|", (SOURCE / "docs/alerts.md").read_text(), re.M)
    assert raised == set(re.findall("`(.*?)`", "".join(rows)))
    hold("alerts", raised)


def test_reasons_keep_their_ids_and_are_documented_and_worded():
    ids = re.findall(r'"([a-z-]+)",', (SOURCE / "daemon/policy/decide/protection.c").read_text())
    row = re.search(r"^\| `not_protected` .*The ids: (.*)", (SOURCE / "docs/json.md").read_text(), re.M)
    assert ids == re.findall("`(.*?)`", row[1])
    assert ids == re.findall(r'^\t\{ "([a-z-]+)",', (SOURCE / "cli/base/protection.c").read_text(), re.M)
    hold("not-protected", ids)


def test_the_other_keys_and_their_words(tmp_path):
    text = (SOURCE / "tests/interface/samples/every-key.conf").read_text()
    for key, word in [("cut_power", "after-outage"), ("cut_power", "on-battery"), ("cut_power", "never"),
                      ("cut_method", "low-power"), ("method", "discharge"), ("method", "shipping"),
                      ("method", "off")]:
        (tmp_path / "conf").write_text(re.sub(rf'\b{key} = "[^"]*"', f'{key} = "{word}"', text))
        assert "no mistakes" in lines_of(DAEMON, "--check", "--config", tmp_path / "conf")[0]


def test_values_of_the_public_constants(tmp_path):
    """Programs are compiled with them, and the state file holds units by number."""
    headers = "".join(path.read_text() for path in (SOURCE / "include/smbcharger").glob("*.h"))
    names = re.findall(r"^(?:\t|#define )(SMBC_\w+)(?:,|\s+=| +[0-9(])", headers, re.M)
    prints = "".join(f'printf("{name} = %lld\\n", (long long){name});\n' for name in names)
    (tmp_path / "constants.c").write_text(
        f"#include <stdio.h>\n#include <smbcharger/smbcharger.h>\nint main(void) {{\n{prints}}}\n")
    subprocess.run([*shlex.split(os.environ.get("CC", "cc")), f"-I{SOURCE}/include", "constants.c"],
                   check=True, cwd=tmp_path)
    hold("constants", lines_of(tmp_path / "a.out"))
