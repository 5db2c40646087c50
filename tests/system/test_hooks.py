"""The programs that are told of events: the hooks, and shutdown.command."""

import json
from pathlib import Path

import pytest

from harness import CHARGECTL, PATIENCE_S, config


class Hooks:
    def __init__(self, world):
        self.world = world
        self.folder = world.folder / "hooks.d"
        self.folder.mkdir()

    def add(self, name, script, mode=0o755, first_line="#!/bin/sh\n"):
        (self.folder / name).write_text(f"{first_line}cd {self.world.folder}\n{script}\n")
        (self.folder / name).chmod(mode)

    def start(self, *options, **spawn_options):
        self.process = self.world.spawn(CHARGECTL, "monitor", "--exec", self.folder, *options, log="hooks",
                                        **spawn_options)
        self.wait_for("Listening", "hooks")

    def wait_for(self, text, log):
        self.world.wait(lambda: text in self.world.log(log))


@pytest.fixture
def hooks(world):
    return Hooks(world)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def variables(text):
    return dict(line.split("=", 1) for line in text.splitlines() if line.startswith("SMBCHARGER_"))


def test_a_hook_gets_the_event_although_others_hang_or_fail(world, hooks):
    hooks.add("10-hangs", "exec sleep 600")
    hooks.add("20-fails", "echo chatter; exit 3")
    hooks.add("30-no-first-line", "echo >wrong.log", first_line="")
    hooks.add("40-not-executable", "echo >wrong.log", mode=0o644)
    for leftover in ["50-notes~", ".50-notes.swp", "50-notes.dpkg-old", "50-notes.rpmnew"]:
        hooks.add(leftover, "echo >wrong.log")
    hooks.add("50-notes", '{ env; cat; } >"$SMBCHARGER_EVENT.log"')
    world.start()
    with open(world.folder / "printed.log", "w") as printed:
        hooks.start("--json", "--timeout", "1 h", stdout=printed, env={"SMBCHARGER_SUBJECT": "inherited"})

    world.order("mains off")
    event = world.wait_event("mains-lost")
    hooks.wait_for("}\n", "mains-lost")
    assert json.loads(world.log("mains-lost").splitlines()[-1]) == event
    assert variables(world.log("mains-lost")).items() >= {
        "SMBCHARGER_EVENT": "mains-lost", "SMBCHARGER_SUBJECT": "", "SMBCHARGER_TIME": event["time"],
        "SMBCHARGER_MESSAGE": event["message"]}.items()

    world.order("mains on")
    hooks.wait_for("}\n", "mains-restored")
    hooks.wait_for("20-fails ended with status 3 on mains-restored", "hooks")
    for words in ["chatter", "must begin with a line such as #!", "40-not-executable is not executable"]:
        assert words in world.log("hooks")
    assert not world.log("wrong")
    assert event in map(json.loads, world.log("printed").splitlines())


def test_a_pack_s_text_stays_text(world, hooks):
    text = f"$(>{world.folder}/ran)"
    hooks.add("notes", "printenv SMBCHARGER_MESSAGE >>told.log")
    hooks.start()
    world.start().order("pack main remove")
    world.wait_event("battery-removed")
    world.order(f'pack main device_name="{text}" insert')
    hooks.wait_for(text, "told")
    assert not (world.folder / "ran").exists()


def test_it_waits_for_the_daemon_and_finds_new_hooks(world, hooks):
    hooks.start()
    hooks.wait_for("waiting for it", "hooks")
    hooks.add("late", "echo $SMBCHARGER_EVENT >>told.log")
    world.order("mains off")
    world.start()
    hooks.wait_for("mains-lost", "told")


def test_a_hook_is_stopped_with_its_children_at_the_time_limit(world, hooks):
    hooks.add("hangs", "(trap '' TERM; exec sleep 600) & echo $! >child.log; wait")
    hooks.start("--timeout", "1 s")
    world.start().order("mains off")
    hooks.wait_for("hangs has run for 1 s on mains-lost", "hooks")
    world.wait(lambda: not is_running(int(world.log("child"))))


def test_at_the_end_a_hook_may_finish_but_not_hang(world, hooks):
    hooks.add("finishes", "echo begun >>told.log; until [ -e go ]; do sleep 0.05; done; echo done >>told.log")
    hooks.add("hangs", "echo $$ >pid.log; exec sleep 600")
    world.start()
    hooks.start()
    world.order("mains off")
    world.wait(lambda: world.log("told") and world.log("pid"))
    hooks.process.terminate()
    (world.folder / "go").touch()
    assert hooks.process.wait(PATIENCE_S) == 0
    assert "done" in world.log("told") and "hangs has not finished" in world.log("hooks")
    world.wait(lambda: not is_running(int(world.log("pid"))))


def test_bad_usage_is_refused_in_words(world, hooks):
    for options, words in [(["--exec", "/nonexistent"], "No such file"), (["--exec", __file__], "folder"),
                           (["--timeout", "5 s"], "--exec"),
                           (["--exec", hooks.folder, "--timeout", "0 s"], "from 1 s")]:
        assert words in world.ctl("monitor", *options, status=2).stderr
    assert world.ctl("complete", "--", "monitor", "--exec", "").stdout == ":files\n"


def test_the_shutdown_command_learns_why(world):
    command = f'["/bin/sh", "-c", "cd {world.folder}; env >new; mv new told.log"]'
    world.start(config(rest=f'shutdown = {{ confirm = "0 s"; retry = "1 s"; command = {command}; }};'),
                env={"SMBCHARGER_TRIGGER": "inherited"})
    world.order("pack main charge=8%; mains off")
    world.wait(lambda: int(variables(world.log("told")).get("SMBCHARGER_ATTEMPT", 0)) >= 2)
    order = world.status()["shutdown"]
    assert variables(world.log("told")).items() >= {
        "SMBCHARGER_TRIGGER": "charge", "SMBCHARGER_MESSAGE": order["message"],
        "SMBCHARGER_CHARGE_PERCENT": str(int(order["charge_percent"])),
        "SMBCHARGER_VOLTAGE_MV": str(order["voltage_mv"])}.items()
    assert "PATH=" in world.log("told")
