"""What the daemon costs on the bus, and how it bears a bad one."""

import json
import signal

import pytest

from harness import PAIR, charger, config, need_file_modes, obey_file_modes

DEFAULT_POLL = "poll = { };"


def test_quiet_polls_write_no_log_or_file(world):
    """The share of the bus that they take is measured in tests/scenario/test-bus.c."""
    def files():
        return {file: file.stat().st_mtime_ns for folder in (world.state_dir, world.runtime_dir)
                for file in folder.iterdir()}

    limits = 'input_current_limit = "3.17 A"; charge_current_limit = "2 A"; charge_limit = "80%";'
    world.start(config(charger(settings=limits)))
    world.wait(lambda: all(item["state"] != "pending" for item in world.call("GetSettings", "")["settings"]))
    world.wait_polls(4)
    log, written = world.log(), files()
    world.wait_polls(12)
    assert world.log() == log and len(log.splitlines()) <= 3
    assert files() == written


@pytest.mark.threads
def test_single_faults_are_retried_and_remove_nothing(world):
    world.start()
    errors = [f"error errno={name}" for name in ("EAGAIN", "ENXIO", "EREMOTEIO", "EIO", "ETIMEDOUT")]
    for fault in [*errors, "pec"]:
        retries = world.charger()["retries"]
        world.order(f"fault {fault} pack=main register=0x09 times=1")
        world.wait(lambda: world.charger()["retries"] > retries)
        assert world.pack()["voltage_mv"] > 25000, fault
    assert world.events() == []


def test_a_register_that_is_always_refused_is_null_and_logged_once(make_world):
    world = make_world("pack main 0x08=nack").start()
    world.wait_polls(8)
    pack = world.json("status")["chargers"][0]["batteries"][0]
    assert pack["temperature_c"] is None
    assert pack["usable"] and pack["charge_percent"] == 80
    assert len(world.log().splitlines()[1:]) == 1, world.log()


def test_without_pec_an_impossible_word_is_read_again(make_world):
    world = make_world("pack main pec=no", "charger main pec=no").start()
    for fault in ("value value=0xffff register=0x09", "flip bit=15 register=0x09",
                  "value value=0xffff register=0x0d", "flip bit=15 register=0x08"):
        world.order(f"fault {fault} pack=main times=1")
        transfers = world.charger()["transfers"]

        def plausible_for_a_while():
            pack = world.pack()
            if pack["voltage_mv"] is None:  # On a busy machine a reading can expire.
                return False
            assert 25000 < pack["voltage_mv"] < 30000, fault
            assert 79 <= pack["charge_percent"] <= 82 and 20 < pack["temperature_c"] < 30, fault
            return world.charger()["transfers"] > transfers + 40

        world.wait(plausible_for_a_while)
    assert "16 09 17 FF FF" in world.wire()
    world.order("pack main 0x0a=0xffff")
    world.wait(lambda: world.pack()["current_ma"] == -1)


@pytest.mark.threads
def test_a_moved_multiplexer_crosses_no_data_and_no_command(pair):
    pair.order("pack left serial=11 charge=70%; pack right serial=22 charge=64%")
    pair.start(config(*PAIR))
    for control in (5, 4, 5):
        # As a well-behaved program does it, between two of the daemon's passes.
        pair.run("flock", "/dev/i2c-1", "smbcharger-sim", "ctl", f"mux mux control={control}")
        pair.wait_polls(1, "right")
        packs = pair.pack("left"), pair.pack("right")
        assert [(pack["serial"], pack["charge_percent"] > 68) for pack in packs] == [(11, True), (22, False)]
    pair.run("flock", "/dev/i2c-1", "smbcharger-sim", "ctl", "mux mux control=5")
    pair.ctl("charge", "left", "stop")
    assert pair.truth("chargers", "left", "inhibited") and not pair.truth("chargers", "right", "inhibited")
    pair.stop()
    assert pair.truth("muxes", "mux", "control") & 4 == 0


def test_a_dead_channel_leaves_the_other_served(pair):
    pair.start(config(*PAIR))
    pair.order("mux mux dead=0")
    pair.wait_alert("charger-offline", subject="left")
    pair.order("pack right charge=33%")
    pair.wait(lambda: pair.pack("right")["charge_percent"] == 33)
    pair.order("mux mux dead=none")
    pair.wait_event("alert-cleared", id="charger-offline")
    assert not pair.events("battery-removed")


def test_two_multiplexers_on_one_bus_keep_their_chargers_apart(make_world):
    world = make_world("add bus 1", "add mux a address=0x70; add mux b address=0x71",
                       "add charger left on=a:0; add charger right on=b:0",
                       "add pack left serial=11; add pack right serial=22",
                       "mux a control=4; mux b control=4")
    world.start(config(charger("left", 'charge_limit = "85%";', channel=0, mux=0x70),
                       charger("right", 'charge_limit = "90%";', channel=0, mux=0x71)))
    world.wait_polls(2, "right")
    assert (world.pack("left")["serial"], world.pack("right")["serial"]) == (11, 22)
    assert [truth["charge_limit"] for truth in world.truth("chargers").values()] == [85, 90]


@pytest.mark.threads
def test_deadlines_and_chargectl_work_while_every_transfer_blocks(world):
    world.start(config(rest='shutdown = { after = "1 h"; };'))
    world.order("mains off")
    world.wait_event("mains-lost")
    world.order("fault block time=1s")
    world.wait(lambda: world.pack()["age_s"] > 1.5)
    assert world.json("status")["power"] == "battery"

    limit = int(world.status()["on_battery_s"]) + 2
    world.write_config(config(rest=f'shutdown = {{ after = "{limit} s"; }};'))
    world.daemon.send_signal(signal.SIGHUP)
    world.wait(world.shutdowns)
    assert world.status()["shutdown"]["trigger"] == "time"
    world.order("fault clear")


@pytest.mark.threads
def test_an_adapter_is_found_by_name_when_it_comes_late_and_under_another_number(make_world):
    world = make_world('add bus 1 name="USB bridge"; add charger main; add pack main', "bus 1 unplug")
    world.start(config(charger(bus="USB bridge", settings='charge_limit = "85%";')))
    assert "i2cdetect -l" in world.wait_alert("charger-offline")["message"]
    assert world.charger()["error_id"] == "bus-missing"
    for number in (4, 7):
        world.order("bus 1 unplug")
        world.wait(lambda: not world.charger()["online"])
        world.order(f"bus 1 replug={number}")
        world.wait(lambda: world.charger()["online"])
        assert world.charger()["adapter"]["path"] == f"/dev/i2c-{number}"
    world.wait(lambda: world.status()["protected"] and not world.alerts())
    assert world.truth("chargers", "main", "charge_limit") == 85


def test_adapters_are_found_again_by_pattern_by_parent_and_by_a_former_name(make_world):
    kinds = {"pattern": "tiny-usb", "parent": "cp2112", "former": "i801"}
    world = make_world(*(f"add bus {n} adapter={kind}; add charger {name} on={n}; add pack {name}"
                         for n, (name, kind) in enumerate(kinds.items(), 1)),
                       'bus 3 name="SMBus I801 adapter at 0000:00:1f.4"')
    world.start(config(charger("pattern", bus="i2c-tiny-usb*"),
                       charger("parent", bus="/sys/bus/usb/devices/1-2"),
                       charger("former", bus="SMBus I801 adapter at efa0")))
    alert = world.wait_alert("adapter-renamed")
    assert alert["subject"] == "former" and 'bus = "SMBus I801 adapter*"' in alert["message"]

    def nodes():
        return [item["online"] and item["adapter"]["path"] for item in world.status()["chargers"]]

    world.order("bus 1 unplug replug=7; bus 2 unplugged_errno=ETIMEDOUT unplug replug=1")
    world.wait(lambda: nodes() == ["/dev/i2c-7", "/dev/i2c-1", "/dev/i2c-3"])

    world.order("add bus 4 adapter=tiny-usb; bus 1 unplug replug")
    world.wait(lambda: world.status()["chargers"][0]["error_id"] == "bus-ambiguous")
    both = "i2c-4 (i2c-tiny-usb at bus 001 device 006), i2c-7 (i2c-tiny-usb at bus 001 device 007)"
    assert both in world.status()["chargers"][0]["error"]
    assert any(both in item["message"] for item in world.json("doctor", status=None)["findings"])


def test_a_second_daemon_is_refused(world):
    world.start()
    assert "already running" in world.oneshot(status=1).stderr
    elsewhere = ("--state-dir", world.folder / "state2", "--runtime-dir", world.folder / "run2")
    for mode in ([], ["--once"]):
        assert "already manages /dev/i2c-1" in world.oneshot(*elsewhere, *mode, status=1).stderr
    world.write_config("")
    assert "already running on this D-Bus" in world.oneshot(*elsewhere, status=1).stderr
    world.wait_polls(1)


@pytest.mark.parametrize("order, cause, remedy", [
    ("bus 1 denied=yes", "no permission to open /dev/i2c-1", "join the group"),
    ("bus 1 unplug", "/dev/i2c-1 does not exist", "i2c-dev"),
    ("bus 1 hold=0x09", "a kernel driver", "unbind"),
    ("charger main remove", "no answer from 0x09", "wiring"),
], ids=["EACCES", "ENOENT", "EBUSY", "NACK"])
def test_each_way_of_not_reaching_a_charger_has_its_remedy(make_world, order, cause, remedy):
    if "denied" in order:
        need_file_modes()
    world = make_world(order).start(preexec_fn=obey_file_modes)
    message = world.wait_alert("charger-offline")["message"]
    assert cause in message and remedy in message
    assert cause in " ".join(world.ctl("status").stdout.split())
    assert world.log().count(cause) == 1


@pytest.mark.parametrize("adapter", ["i801", "piix4", "bcm2835", "designware", "cp2112", "mcp2221", "ft260",
                                     "tiny-usb"])
def test_each_kind_of_adapter_sets_and_reads(make_world, adapter):
    world = make_world(f"add bus 1 adapter={adapter}; add charger main; add pack main device_name=RRC3570")
    world.write_config(config(charger(settings='charge_limit = "85%";')))
    pack = json.loads(world.oneshot("--once").stdout)["chargers"][0]["batteries"][0]
    assert (pack["device_name"], pack["charge_percent"]) == ("RRC3570", 80)
    assert world.truth("chargers", "main", "charge_limit") == 85


def test_another_chip_at_the_address_is_never_written(make_world):
    world = make_world("add bus 1; add charger main model=lookalike; add pack main")
    world.start(config(charger(settings='input_current_limit = "3 A";')))
    assert "PMM35" in world.wait_alert("charger-offline")["message"]
    world.ctl("charge", "stop", status=1)
    assert world.truth("chargers", "main", "writes") == 0
