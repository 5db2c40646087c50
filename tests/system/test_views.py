"""chargectl's views and exports, on a real daemon's answers."""

import json
import os
import pty
import subprocess

import pytest

from harness import CHARGECTL, PAIR, SOURCE, config, example, tool

MODELS = sorted(world.stem for world in SOURCE.glob("sim/worlds/*.world")
                if (SOURCE / f"conf/examples/{world.stem}.conf").exists())


def on_terminal(world, **env):
    ours, theirs = pty.openpty()
    status = world.spawn(CHARGECTL, log="terminal", stdout=theirs, env={"TERM": "xterm", **env}).wait(60)
    text = os.read(ours, 65536).decode()
    os.close(ours)
    os.close(theirs)
    assert status == 0
    return text


def test_status_has_colour_on_a_terminal_only(world):
    world.start()
    assert "\x1b[" in on_terminal(world)
    for text in (on_terminal(world, NO_COLOR="1"), world.ctl().stdout):
        assert "\x1b" not in text
        assert "On mains" in text and "█" in text and "80%" in text


@pytest.mark.parametrize("model", MODELS)
def test_the_status_of_each_model_fits_the_schema(make_world, model):
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads((SOURCE / "conf/status.schema.json").read_text())
    world = make_world(file=model).start(example(model))
    world.wait(lambda: all(item["online"] for item in world.status()["chargers"]))
    status = world.json("status")
    jsonschema.validate(status, schema)
    assert set(status) == set(schema["properties"])
    events = len(world.events())
    world.order("mains off")
    # Not every model can tell an outage, but each shows something of it.
    world.wait(lambda: len(world.events()) > events)
    jsonschema.validate(world.json("status"), schema)


def test_the_status_of_a_shutdown_and_of_a_missing_charger_fits_the_schema(pair):
    jsonschema = pytest.importorskip("jsonschema")
    pair.order("charger right remove; pack right remove; mains off")
    pair.start(config(*PAIR, rest='shutdown = { after = "0.1 s"; };'))
    pair.wait(pair.shutdowns)
    jsonschema.validate(pair.json("status"), json.loads((SOURCE / "conf/status.schema.json").read_text()))


def test_metrics_pass_promtool(pair):
    promtool = tool("promtool")
    pair.start(config(*PAIR))
    file = pair.folder / "smbcharger.prom"
    pair.ctl("metrics", "--output", file)
    lines = file.read_text().splitlines()
    assert "smbcharger_up 1" in lines and "smbcharger_on_battery 0" in lines
    assert 'smbcharger_battery_charge_ratio{charger="left",battery="left"} 0.62' in lines
    pair.run(promtool, "check", "metrics", input=file.read_text())
    pair.stop()
    pair.ctl("metrics", "--output", file, status=None)
    assert "smbcharger_up 0" in file.read_text().splitlines()


def test_check_goes_through_its_four_states(world):
    world.start(config(rest='shutdown = { confirm = "0.1 s"; };'))
    assert world.ctl("check").stdout.startswith("SMBCHARGER OK - on mains")
    world.ctl("check", "-w", "90:", status=1)
    world.order("mains off")
    world.wait_event("mains-lost")
    assert "WARNING - on battery" in world.ctl("check", status=1).stdout
    world.order("pack main charge=12%")
    world.wait_event("battery-low")
    assert "CRITICAL" in world.ctl("check", status=2).stdout
    world.stop()
    assert "UNKNOWN" in world.ctl("check", status=3).stdout


def test_history_and_events_show_an_outage_and_events_outlast_a_restart(world):
    world.start()
    assert world.json("history")["samples"][0]["charge_percent"] == pytest.approx(80, abs=1)
    assert "Charge" in world.ctl("history").stdout
    world.order("mains off")
    world.wait_event("mains-lost")
    world.order("mains on")
    world.wait_event("mains-restored")
    world.restart()
    stored = world.json("events")
    assert [event["event"] for event in stored["events"]] == ["mains-lost", "mains-restored"]
    assert stored["packs"][0]["capacity"][0]["full_mwh"] == 100800
    assert "Mains is lost" in world.ctl("events").stdout


def test_monitor_prints_events_as_they_happen_and_outlasts_a_restart(world):
    def printed():
        return [json.loads(line)["event"] for line in world.log("monitor").split("\n")[:-1]]

    world.start()
    world.spawn(CHARGECTL, "monitor", "--json", log="monitor", stderr=subprocess.DEVNULL)
    # Nothing tells when it has begun to listen.
    world.wait(lambda: world.call("Charge", "", "resume") and printed())
    world.restart()
    world.order("mains off")
    world.wait(lambda: "mains-lost" in printed())


class Terminal:
    def __init__(self, world, *command):
        self.world = world
        self.tmux = [tool("tmux"), "-u", "-f", "/dev/null", "-S", world.folder / "tmux"]
        self.command = command

    def __enter__(self):
        self.world.run(*self.tmux, "new-session", "-d", "-x", "100", "-y", "40", *self.command)
        return self

    def __exit__(self, *exception):
        self.world.run(*self.tmux, "kill-server", status=None)

    def type(self, *keys):
        self.world.run(*self.tmux, "send-keys", *keys)

    def wait_for(self, text):
        self.world.wait(lambda: text in self.world.run(*self.tmux, "capture-pane", "-p").stdout)


def test_watch_follows_an_outage_and_quits(pair):
    pair.start(config(*PAIR))
    with Terminal(pair, "sh", "-c", 'chargectl watch; echo "ended with $?"; exec cat') as terminal:
        terminal.wait_for("On mains")
        terminal.wait_for("right")
        pair.order("mains off")
        terminal.wait_for("On battery")
        terminal.type("q")
        terminal.wait_for("ended with 0")


@pytest.mark.parametrize("shell, setup", [
    ("bash --norc", ". '{}/chargectl.bash'"),
    ("zsh -f", "fpath=('{}' $fpath); autoload compinit; compinit -u -D"),
], ids=["bash", "zsh"])
def test_the_shell_completes_verbs_chargers_and_settings(pair, shell, setup):
    name, option = shell.split()
    program = tool(name)
    pair.env["HISTFILE"] = "/dev/null"
    pair.start(config(*PAIR))
    with Terminal(pair, program, option) as terminal:
        terminal.type(setup.format(SOURCE / "conf/completion") + "; echo $((6 * 7))ready", "Enter")
        terminal.wait_for("42ready")
        terminal.type("chargectl uns", "Tab", "ri", "Tab", "rech", "Tab")
        terminal.wait_for("chargectl unset right recharge_below")
