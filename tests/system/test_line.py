"""The production line as a station's script runs it, and drop-ins. The scenarios have the details."""

import json
import signal
import tempfile
from pathlib import Path

import pytest

from harness import PAIR, charger, config, example

SHORT_TEST = 'self_test = { duration = "5 s"; };'


def outcomes(record, passed):
    return {(check["id"], check["subject"]) for check in record["checks"] if check["passed"] is passed}


def drop_in(world, name, text):
    folder = world.folder / "conf.d"
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.slow
def test_a_unit_is_verified_discharged_and_shipped(make_world):
    world = make_world()
    world.order("pack main charge=30% serial=4711; load 100W")
    world.start(config(charger(settings='charge_current_limit = "2 A";'), rest=SHORT_TEST))
    record = world.json("verify")
    assert record["passed"] and record["batteries"][0]["serial"] == 4711
    assert {("setting", "main"), ("pack-test", "main"), ("shutdown-path", None)} <= outcomes(record, True)
    assert 80 <= record["batteries"][0]["resistance_mohm"] <= 120

    world.order("pack main charge=30.1%")
    world.wait(lambda: world.pack()["charge_of_design_percent"] > 30)
    assert "discharge main --to 30%" in world.ctl("ship", "--max-charge", "30%", "--yes", status=1).stderr
    result = world.json("discharge", "--all", "--to", "30%")
    assert result["batteries"][0]["serial"] == 4711 and world.truth("packs", "main", "charge_percent") <= 30
    assert world.charger()["holds"] == ["transport"]

    result = world.json("ship", "--max-charge", "30%", "--poweroff", "--yes")
    assert 29 <= result["batteries"][0]["charge_of_design_percent"] <= 30 and "4711" in result["message"]
    assert world.truth("chargers", "main", "flash_writes") == 1


def test_verify_names_what_fails_and_what_it_cannot_check(make_world):
    world = make_world(file="pmm240")
    world.start(example("pmm240"))
    name = world.status()["chargers"][0]["name"]
    record = world.json("verify")
    assert record["passed"] and {("setting", name), ("pack-test", name)} <= outcomes(record, None)
    assert "could not be checked" in world.ctl("verify").stdout

    record = world.json("verify", "--min-health", "101%", "--root", world.folder, status=1)
    assert outcomes(record, False) == {("pack-health", name), ("shutdown-hook", None)}


def test_verify_fails_an_empty_bay(pair):
    pair.order("pack right remove; pack left charge=12%")
    pair.start(config(*PAIR))
    assert outcomes(pair.json("verify", status=1), False) >= {("bay-filled", "right"), ("pack-test", "left")}


@pytest.mark.parametrize("arguments", [[], ["--to", "0%"], ["--to", "130%"], ["--to", "3 A"]])
def test_discharge_needs_a_percentage(world, arguments):
    assert "--to" in world.ctl("discharge", *arguments, status=2).stderr


def test_a_write_only_charger_is_warned_of_when_state_does_not_persist(make_world):
    if " /dev/shm tmpfs " not in Path("/proc/self/mounts").read_text():
        pytest.skip("/dev/shm is no tmpfs")
    world = make_world(file="pmm240")
    world.write_config(example("pmm240"))
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        first, second = (world.oneshot("--once", "--state-dir", folder) for _ in range(2))
    assert "does not persist" in first.stderr and "does not persist" not in second.stderr
    assert "state-volatile" in [alert["id"] for alert in json.loads(second.stdout)["alerts"]]


def test_a_drop_in_is_traced_and_an_override_that_hides_it_is_told(world):
    world.start(config(charger(settings='charge_limit = "80%";')))
    path = drop_in(world, "50-fleet.conf", '\nchargers = ( { name = "main"; charge_limit = "70%"; } );')
    assert f"{path}:2: chargers.main.charge_limit = 70%" in world.oneshot("--check").stdout
    assert world.json("reload")["hidden"] == []
    assert world.setting("charge_limit")["actual"] == "70%" and f"from {path}:2" in world.ctl("get").stdout

    world.ctl("set", "charge_limit", "90%")
    assert f"an override hides the 70% of {path}:2" in world.ctl("reload").stdout
    assert "an override hides" in world.log() and f"hides 70% from {path}:2" in world.ctl("get").stdout

    path.write_text("shutdown = { charge_below = 5; };")
    assert f"{path}:1: shutdown.charge_below" in world.ctl("reload", status=2).stderr


def test_a_drop_in_reaches_recovery_through_the_running_config(world):
    world.write_config("chargers = ();")
    path = drop_in(world, "charger.conf", config(rest='self_test = { duration = "10 min"; };'))
    world.start()
    world.ctl("test", "--no-wait")
    world.wait(lambda: world.truth("chargers", "main", "input_open"))
    world.stop(signal.SIGKILL)
    path.unlink()
    world.oneshot("--recover")
    assert not world.truth("chargers", "main", "input_open")
