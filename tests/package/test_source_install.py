"""`meson install` from a clone of the last commit, used after the clone and its build are gone."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from rig import TIMEOUT_S, config

SOURCE = Path(__file__).resolve().parents[2]
OUTAGE = """
smbchargerd --state-dir state --runtime-dir run >&2 &
until chargectl status --json 2>/dev/null | jq -e .protected >/dev/null; do sleep 0.1; done
smbcharger-sim ctl 'mains off; pack main charge=8%' >&2
until [ -e shutdown-ordered ]; do sleep 0.1; done
chargectl status --json
kill $! && wait $!
"""


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=5 * TIMEOUT_S,
                          **options).stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    if not (SOURCE / ".git").exists():
        pytest.skip("not a git checkout")
    folder = tmp_path_factory.mktemp("source")
    clone, prefix = folder / "clone", folder / "prefix"
    run("git", "clone", "--quiet", SOURCE.as_uri(), clone)
    run("meson", "setup", "build", f"--prefix={prefix}", "--libdir=lib", "--wrap-mode=nodownload",
        "-Dtests=disabled", cwd=clone)

    # Staged first, so that a path that ignores the prefix cannot reach this machine.
    stage = folder / "stage"
    run("meson", "install", "-C", "build", "--destdir", stage, cwd=clone)
    (stage / prefix.relative_to("/")).rename(prefix)
    assert [path for path in stage.rglob("*") if not path.is_dir()] == []

    (prefix / "etc/smbcharger/smbcharger.conf").write_text(
        config(more='shutdown = { confirm = "1 s"; command = ["/bin/touch", "shutdown-ordered"]; };'))
    run("meson", "install", "-C", "build", cwd=clone)
    shutil.rmtree(clone)
    return prefix


@pytest.fixture
def installed(prefix, tmp_path):
    paths = {"PATH": f"{prefix}/bin:{prefix}/sbin:{os.environ['PATH']}", "LD_LIBRARY_PATH": f"{prefix}/lib",
             "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    return {"cwd": tmp_path, "env": os.environ | paths}


def test_installing_again_keeps_the_config(prefix):
    assert "shutdown-ordered" in (prefix / "etc/smbcharger/smbcharger.conf").read_text()


def test_example_builds_through_pkg_config(prefix, installed):
    flags = run("pkg-config", "--cflags", "--libs", "smbcharger", **installed).split()
    run("cc", prefix / "share/doc/smbcharger/examples/read-battery.c", "-o", "example", *flags, **installed)
    output = run("smbcharger-sim", "-e", "pack main serial=4711", "--", "./example", "1", **installed)
    assert "4711" in output


def test_installed_programs_run_an_outage(installed):
    output = run("smbcharger-sim", "--", "timeout", str(TIMEOUT_S), "sh", "-ec", OUTAGE, **installed)
    status = json.loads(output)
    assert status["power"] == "battery" and status["shutdown"] is not None
