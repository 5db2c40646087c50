"""The records as a user sees them, and the fleet's dashboard and rules."""

import csv
import io
import json
import re
import time
from datetime import datetime

import jsonschema
import pytest

from harness import SOURCE, config, tool

PACK = "pack main manufacturer==Maker device_name=Pack date=2024-06-15 serial=7 health=64%"
IDENTITY = "=Maker/Pack/2024-06-15/7"
DAY_S = 86400


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def days_until(text):
    return (datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp() - time.time()) / DAY_S


@pytest.fixture
def aged(make_world):
    """A machine upgraded from 0.1.0, whose pack has lost a point a month for three years."""
    world = make_world(PACK).start()
    design_mwh = world.wait(lambda: world.pack()["design_mwh"])
    world.stop()
    for file in [*world.state_dir.iterdir(), *world.runtime_dir.iterdir()]:
        file.unlink()
    state = json.loads((SOURCE / "tests/interface/samples/state-1.json").read_text())
    state["packs"][0].update(identity=IDENTITY, name="main", design_mwh=design_mwh, capacity=[
        {"wall_us": int(time.time() - (36 - month) * 30 * DAY_S) * 10**6, "cycle_count": month,
         "full_mwh": design_mwh * (100 - month) // 100} for month in range(36)])
    (world.state_dir / "state.json").write_text(json.dumps({"format": 1, **state, "chargers": []}))
    world.start(config(rest='health = { replace_below = "60%"; }; shutdown = { required_runtime = "1 min"; };'
                            'cto = { method = "off"; };'))
    world.wait_alert("replace-soon")
    return world


def test_the_records_of_the_release_give_a_forecast(aged):
    assert "order a new one" in aged.ctl("check", status=1).stdout
    jsonschema.validate(aged.status(), json.loads((SOURCE / "conf/status.schema.json").read_text()))
    aged.restart()
    [pack] = aged.json("packs")["packs"]
    assert (pack["serial"], pack["name"], round(pack["health_percent"])) == (7, "main", 64)
    assert days_until(pack["first_seen"]) == pytest.approx(-36 * 30, abs=1)
    assert days_until(pack["forecast"]["earliest"]) < 90 < days_until(pack["forecast"]["likely"]) < 200
    cycles = [point["cycle_count"] for point in aged.json("events")["packs"][0]["capacity"]]
    assert cycles[:36] == list(range(36)) and len(cycles) == 37
    assert "replace-soon" in [row["id"] for row in rows(aged.ctl("events", "--csv").stdout)]
    assert re.search(r"Health\n +100% .█", aged.ctl("packs").stdout)
    assert rows(aged.ctl("packs", "--csv").stdout)[0]["manufacturer"] == "'=Maker"
    assert "lists them" in aged.ctl("packs", "8", status=2).stderr

    (aged.folder / "7.csv").write_text(aged.ctl("packs", "7", "--csv").stdout)
    from_file = aged.json("forecast", aged.folder / "7.csv")
    assert days_until(from_file["likely_date"] + "T00:00Z") == pytest.approx(
        days_until(pack["forecast"]["likely"]), abs=3)


def test_outages_and_history_outlast_a_restart(world):
    world.start().order("mains off")
    world.wait_event("mains-lost")
    world.wait_polls()
    assert "still going on" in world.ctl("outages").stdout
    world.order("mains on")
    world.wait_event("mains-restored")
    world.restart()
    [outage] = rows(world.ctl("outages", "--csv", "--since", "1", "h").stdout)
    assert outage["ended_by"] == "mains-restored" and float(outage["energy_wh"]) > 0
    assert "Minutes on battery" in world.ctl("outages").stdout
    for span in [], ["--last", "3650 d"], ["--since", "2020-01-01"]:
        assert "battery" in [sample["power"] for sample in world.json("history", *span)["samples"]]
    for verb, key in [("outages", "outages"), ("events", "events"), ("history", "samples")]:
        assert world.json(verb, "--since", "2199-01-01")[key] == []
        assert "2026-03-01" in world.ctl(verb, "--since", "01/02/2026", status=2).stderr


def test_the_dashboard_and_the_rules_ask_for_metrics_that_exist(aged):
    aged.order("mains off")
    aged.wait(lambda: aged.pack()["resistance_mohm"])
    aged.order("mains on")
    aged.wait_event("mains-restored")
    labels = {metric["name"]: {"instance"}.union(*(sample["labels"] for sample in metric["samples"]))
              for metric in aged.json("metrics")["metrics"]}
    dashboard = json.loads((SOURCE / "conf/grafana/smbcharger-fleet.json").read_text())
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    assert len(targets) > 10
    for target in targets:
        names = re.findall(r"smbcharger_\w+", target["expr"])
        assert names and set(names) <= labels.keys(), target
        grouped = re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", target["expr"])))
        shown = re.findall(r"\{\{(\w+)", target.get("legendFormat", ""))
        assert {*grouped, *shown, *re.findall(r'(\w+)=~?"', target["expr"])} <= labels[names[0]], target

    promised = (SOURCE / "tests/interface/promised/metrics.txt").read_text().split()
    rules = (SOURCE / "conf/prometheus/smbcharger.rules.yml").read_text()
    assert set(re.findall(r"smbcharger_\w+", rules)) <= {*labels, *promised}

    as_rules = [{"record": f"panel{index}", "expr": target["expr"]} for index, target in enumerate(targets)]
    (aged.folder / "panels.yml").write_text(json.dumps({"groups": [{"name": "panels", "rules": as_rules}]}))
    aged.run(tool("promtool"), "check", "rules", aged.folder / "panels.yml", env={"LD_PRELOAD": ""})
