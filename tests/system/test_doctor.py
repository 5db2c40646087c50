"""Each fault is set up, and the doctor names it with a remedy."""

import json
import os
from pathlib import Path

import dbus.service
import pytest

from harness import CHARGECTL, PAIR, charger, config

HOOK = "usr/lib/systemd/system-shutdown/smbcharger.shutdown"


class Logind(dbus.service.Object):
    @dbus.service.method("org.freedesktop.login1.Manager", out_signature="s")
    def CanPowerOff(self):
        return "yes"


class Unit(dbus.service.Object):
    properties = {"ActiveState": "failed", "UnitFileState": "disabled"}

    @dbus.service.method(dbus.PROPERTIES_IFACE, in_signature="ss", out_signature="v")
    def Get(self, interface, name):
        return self.properties[name]


def serve(world, kind, name, path):
    connection = world.connect()
    connection.request_name(name)
    return kind(connection, path)


def options(world):
    hook = world.folder / HOOK
    if not hook.parent.exists():
        hook.parent.mkdir(parents=True)
        hook.touch(0o755)
    return ["doctor", "--config", world.config_file, "--root", world.folder]


def examine(world, status=None):
    """The findings by id."""
    report = world.json(*options(world), status=status)
    for finding in report["findings"]:
        assert finding["message"] and (finding["severity"] == "ok" or finding["remedy"]), finding
    return {finding["id"]: finding for finding in report["findings"]}


def find(world, finding_id):
    return world.wait(lambda: examine(world).get(finding_id))


def text_with_mocks(world):
    """Mocks are served only while the test waits."""
    (world.folder / "doctor.log").unlink(missing_ok=True)
    doctor = world.spawn(CHARGECTL, *options(world), log="doctor")
    world.wait(lambda: doctor.poll() is not None)
    return " ".join(world.log("doctor").split())


def test_a_healthy_machine_has_no_problem(world):
    world.start()
    world.wait(lambda: "Charging at" in world.charger()["reason"])
    findings = examine(world, status=0)
    assert {"daemon", "config", "protected", "bus", "charging", "battery-health", "charge-timer", "hook",
            "supply"} == set(findings)
    assert {finding["severity"] for finding in findings.values()} == {"ok"}
    assert "No problem found." in world.ctl(*options(world)).stdout


@pytest.mark.parametrize("order, finding_id, severity, remedy", [
    ("bus 1 unplug", "bus-missing", "critical", "i2c"),
    ("bus 1 hold=0x09", "kernel-driver", "critical", "nbind"),
    ("charger main remove", "charger-offline", "critical", "wiring"),
    ("bus 1 adapter=piix4", "adapter-no-pec", "info", "plain I2C"),
    ("bus 1 adapter=bcm2835", "adapter-single-master", "warning", "share a bus"),
    ("mains off", "on-battery", "warning", "mains"),
    ("pack main remove", "not-protected", "critical", "pack"),
    ("pack main health=40%", "battery-worn", "warning", "Replace"),
    ("pack main health=70%", "battery-ageing", "info", "replace"),
    ("pack main failed=yes", "battery-failed", "critical", "Replace"),
    ("charger main input_limit=1440; load 32W", "supply-headroom", "warning", "stronger supply"),
])
def test_names_a_fault_of_the_hardware(world, order, finding_id, severity, remedy):
    world.order(order)
    world.start()
    finding = find(world, finding_id)
    assert finding["severity"] == severity and remedy in finding["remedy"]
    examine(world, status=0 if severity == "info" else 1)


def test_names_a_fault_that_the_charger_reports(world):
    world.order("charger main errors=0x0800")
    world.start()
    fault = world.wait(lambda: world.charger()["faults"])[0]
    finding = find(world, fault["id"])
    assert finding["subject"] == "main" and finding["remedy"] in fault["message"]


def test_the_status_has_ids_and_remedies_that_the_doctor_need_not_parse(world):
    world.order("pack main health=40%")
    world.start()
    alert = world.wait_alert("battery-worn")
    assert alert["message"].endswith("design capacity; replace it") and alert["remedy"] == "Replace it."
    assert find(world, "battery-worn")["message"].endswith("design capacity.")
    world.wait(lambda: world.charger()["reason_id"] == "charging")
    assert world.charger()["error_id"] is None
    for order, key, wanted in [("mains off", "reason_id", "no-mains"),
                               ("charger main remove", "error_id", "no-answer"),
                               ("bus 1 hold=0x09", "error_id", "kernel-driver")]:
        world.order(order)
        world.wait(lambda: world.charger()[key] == wanted)


def test_names_a_noisy_bus(world):
    world.start()

    def disturb_and_look():
        world.order("fault nack times=1")
        return world.charger()["retries"] >= 8 and examine(world).get("bus-errors")

    assert "pull-up" in world.wait(disturb_and_look)["remedy"]


def test_names_the_limit_or_hold_in_force(world):
    world.start(config(charger(settings='charge_limit = "70%";')))
    assert "70%" in find(world, "charge-limit")["message"]
    world.ctl("charge", "stop")
    assert "charge resume" in examine(world, status=1)["hold-operator"]["remedy"]


def test_names_a_hold_for_balance(pair):
    pair.order("pack left charge=90%; pack right charge=55%")
    pair.start(config(*PAIR))
    assert find(pair, "hold-balance")["subject"] == "left"


def test_names_a_thin_charge_timer_margin(world):
    world.start(config(rest='cto = { method = "off"; };'))
    find(world, "cto-off")
    world.stop()
    state = world.state_dir / "state.json"
    saved = json.loads(state.read_text())
    saved["packs"][0]["charged_us"] = 16 * 3600 * 10**6
    state.write_text(json.dumps(saved))
    world.start()
    assert "cto reset" in find(world, "cto-margin")["remedy"]


def test_names_what_a_shutdown_would_lack(world):
    world.start(config(rest='shutdown = { command = ["/nonexistent/halt"]; };'))
    options(world)
    (world.folder / HOOK).chmod(0o644)
    assert {"hook-missing", "shutdown-command-missing"} <= set(examine(world, status=1))
    assert "shutdown.command" in world.alerts(id="not-protected")[0]["message"]


def test_names_a_floor_that_lacks_the_cell_count(make_world):
    assert "battery.cells" in find(make_world("pack main 0x19=nack").start(), "floor-inactive")["remedy"]


def test_tells_whether_logind_can_be_reached(world):
    world.start(logind=True)
    assert examine(world, status=1)["logind-unreachable"]["severity"] == "critical"
    serve(world, Logind, "org.freedesktop.login1", "/org/freedesktop/login1")
    assert "ok logind can be reached" in text_with_mocks(world)


def test_names_a_config_that_would_fail_the_next_start(world):
    world.start()
    world.write_config(config(charger(settings='charge_limt = "80%";')))
    assert f"{world.config_file}:2" in examine(world, status=1)["config-invalid"]["message"]


def test_without_the_daemon_it_looks_at_the_files_and_opens_no_bus(make_world):
    world = make_world("add bus 1", "add bus 2 denied=yes", 'add bus 3 name="CP2112 on a desk"')
    world.write_config(config(charger("fine"), charger("denied", bus="2"), charger("missing", bus="9"),
                              charger("held", bus="CP2112 on a desk"), charger("unplugged", bus="FT260")))
    device = Path(world.env["UMOCKDEV_DIR"], "sys/bus/i2c/devices/3-000b")
    device.mkdir(parents=True)
    os.symlink("../../drivers/sbs-battery", device / "driver")

    findings = world.json(*options(world), status=3)["findings"]
    assert {(item["id"], item["subject"]) for item in findings if item["severity"] != "ok"} == {
        ("daemon-down", None), ("bus-denied", "denied"), ("bus-missing", "missing"),
        ("kernel-driver", "held"), ("bus-missing", "unplugged")}
    assert "echo 3-000b >/sys/bus/i2c/drivers/sbs-battery/unbind" in examine(world)["kernel-driver"]["remedy"]
    assert world.wire() == []


def test_without_the_daemon_it_asks_systemd_and_works_without_a_bus(world):
    world.write_config("chargers = 1;")
    serve(world, Unit, "org.freedesktop.systemd1", "/org/freedesktop/systemd1/unit/smbchargerd_2eservice")
    text = text_with_mocks(world)
    assert "fails to start" in text and "systemctl enable smbchargerd" in text and "expected a list" in text
    world.stop_bus()
    assert "system bus" in examine(world, status=3)["daemon-down"]["remedy"]


@pytest.mark.parametrize("keys, warned", [("", True), ('mode = "relay";', False)])
def test_a_second_master_on_a_raspberry_pi(world, keys, warned):
    world.order("bus 1 adapter=bcm2835")
    world.start(config(charger("main", keys)))
    find(world, "adapter-clock-stretching")
    world.wait(lambda: ("adapter-single-master" in examine(world)) == warned)


def test_a_pack_that_stands_full_gets_advice(world):
    world.order("pack main charge=100%")
    world.start()
    assert "80% of design" in find(world, "stands-full")["remedy"]


def test_a_config_s_cautions_need_no_daemon(world):
    world.config_file.write_text('chargers = ({ name = "a"; model = "pmm240"; bus = 1; },'
                                 '{ name = "b"; model = "bq25730"; bus = 1; '
                                 'battery = { gauge = "bq28z610"; }; });')
    findings = examine(world)
    assert "input_current_limit" in findings["no-input-limit"]["message"]
    assert {"bus-shared", "current-doubled", "config"} <= set(findings)
