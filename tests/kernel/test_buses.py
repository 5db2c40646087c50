"""The daemon on the kernel's i2c-dev, beside the kernel's own drivers."""

import re

import pytest

from rig import ONE_CHARGER, TWO_CHARGERS, TWO_CHARGERS_CONFIG, config, packs, pmm35_config, wait_for

DEVICES = "/sys/bus/i2c/devices"
TRACE = "/sys/kernel/tracing"
FAST_POLL = 'poll = { status = "1 s"; };'


def charger(status):
    return status["chargers"][0]


@pytest.mark.parametrize("adapter, plain_i2c", [("plain", True), ("i801", False)])
def test_reads_writes_and_survives_errors(guest, adapter, plain_i2c):
    guest.sim(f'add bus 1 adapter={adapter}; add charger main; add pack main manufacturer=Maker serial=4711')
    guest.start_daemon(config(pmm35_config(more='charge_limit = "90%";'), more=FAST_POLL))
    status = guest.wait_until_protected()
    assert charger(status)["adapter"]["plain_i2c"] is plain_i2c
    assert charger(status)["adapter"]["pec"] is True
    pack, = packs(status)
    assert (pack["manufacturer"], pack["serial"], pack["design_mah"]) == ("Maker", 4711, 4000)
    wait_for("the limit", lambda: guest.world.state()["chargers"]["main"]["charge_limit"] == 90)

    # Only the PEC shows that this temperature is wrong. On the SMBus-only adapter, the kernel checks it.
    guest.sim("fault flip bit=6 pack=main register=0x08")
    guest.wait_for_status("an unknown temperature", lambda status: packs(status)[0]["temperature_c"] is None)

    guest.sim("fault clear; charger main remove")
    guest.wait_for_status("the charger's silence", lambda status: not charger(status)["online"])
    guest.sim("charger main insert")
    guest.wait_for_status("its return", lambda status: charger(status)["online"])


def check_each_charger_is_told_apart(guest):
    assert [pack["serial"] for pack in packs(guest.wait_until_protected())] == [11, 22]
    guest.run("chargectl charge right stop")
    wait_for("the hold", lambda: guest.world.state()["chargers"]["right"]["inhibited"])
    assert not guest.world.state()["chargers"]["left"]["inhibited"]


def test_userspace_multiplexer(guest):
    guest.sim(TWO_CHARGERS)
    guest.start_daemon(config(*TWO_CHARGERS_CONFIG))
    check_each_charger_is_told_apart(guest)
    wait_for("the channels to be disconnected", lambda: guest.world.state()["muxes"]["mux"]["control"] == 0)


def test_kernel_multiplexer(guest):
    guest.sim(TWO_CHARGERS)
    guest.run(f"modprobe i2c-mux-pca954x && echo pca9544 0x70 >{DEVICES}/i2c-1/new_device")

    guest.start_daemon(config(*TWO_CHARGERS_CONFIG))
    guest.wait_for_status("the refusal", lambda status: "the kernel drives the multiplexer at 0x70" in (
        charger(status)["error"] or ""))

    guest.start_daemon(config(pmm35_config("left", "i2c-1-mux (chan_id 0)"),
                              pmm35_config("right", "i2c-1-mux (chan_id 1)")))
    check_each_charger_is_told_apart(guest)


@pytest.fixture
def take_used_addresses(guest):
    """A function that gives the addresses that programs have used since its last call.

    The wire cannot tell, since a kernel worker reads the whole pack some time after sbs-battery has bound.
    """
    def take():
        trace = guest.run(f"cat {TRACE}/trace && : >{TRACE}/trace")
        return {int(address, 16) for address in re.findall(r" a=(\w+) ", trace)}

    events = f"{TRACE}/events/i2c"
    guest.run(f"mount -t tracefs none {TRACE} && echo '!(comm ~ \"kworker*\")' >{events}/filter && "
              f"echo 1 >{events}/enable")
    yield take
    guest.run(f"echo 0 >{events}/enable && umount {TRACE}")


def test_agrees_with_sbs_battery_and_leaves_its_address_alone(guest, take_used_addresses):
    guest.sim(f"{ONE_CHARGER} cycles=37 health=90% charge=64% temperature=31C; mains off; advance 2min; "
              "pack main frozen=yes; mains on")
    guest.run(f"modprobe sbs-battery && echo sbs-battery 0x0b >{DEVICES}/i2c-1/new_device")
    uevent = guest.run("cat /sys/class/power_supply/sbs-1-000b/uevent")
    kernel = dict(line.removeprefix("POWER_SUPPLY_").split("=", 1) for line in uevent.splitlines())
    assert take_used_addresses() == {0x0B}

    guest.start_daemon(config(more=FAST_POLL))
    status = guest.wait_for_status("an alert", lambda status: any(
        "driver" in alert["message"] and "0x0b" in alert["message"].lower() for alert in status["alerts"]))
    assert packs(status)[0]["voltage_mv"] is None
    used = take_used_addresses()
    assert 0x09 in used and 0x0B not in used

    guest.run(f"echo 0x0b >{DEVICES}/i2c-1/delete_device")
    pack, = packs(guest.wait_until_protected())
    assert pack["current_ma"] < 0
    for ours, theirs, scale in [
        ("voltage_mv", "VOLTAGE_NOW", 1000), ("current_ma", "CURRENT_NOW", 1000),
        ("average_current_ma", "CURRENT_AVG", 1000), ("design_voltage_mv", "VOLTAGE_MAX_DESIGN", 1000),
        ("remaining_mah", "CHARGE_NOW", 1000), ("full_mah", "CHARGE_FULL", 1000),
        ("design_mah", "CHARGE_FULL_DESIGN", 1000), ("charge_percent", "CAPACITY", 1),
        ("cycle_count", "CYCLE_COUNT", 1), ("requested_voltage_mv", "CONSTANT_CHARGE_VOLTAGE_MAX", 1000),
    ]:
        assert pack[ours] * scale == int(kernel[theirs]), ours
    # The kernel takes 0 C to be 273.1 K.
    assert pack["temperature_c"] == pytest.approx(int(kernel["TEMP"]) / 10 - 0.05)
    assert (pack["manufacturer"], pack["device_name"]) == (kernel["MANUFACTURER"], kernel["MODEL_NAME"])
    assert pack["serial"] == int(kernel["SERIAL_NUMBER"], 16)
    assert pack["manufacture_date"] == "{}-{:0>2}-{:0>2}".format(
        *(kernel[f"MANUFACTURE_{part}"] for part in ("YEAR", "MONTH", "DAY")))


def test_adapter_comes_late_and_returns_under_another_number(guest):
    guest.start_daemon(config(pmm35_config(bus="USB bridge"), more=FAST_POLL))
    guest.wait_for_status("an alert", lambda status: status["alerts"] and not charger(status)["online"])
    pid = guest.service("MainPID")

    guest.sim('add bus 1 name="USB bridge"; add charger main; add pack main')
    assert charger(guest.wait_until_protected())["adapter"]["path"] == "/dev/i2c-1"

    guest.sim("bus 1 unplug")
    guest.wait_for_status("the loss", lambda status: not charger(status)["online"])
    guest.sim("bus 1 replug=7")
    assert charger(guest.wait_until_protected())["adapter"]["path"] == "/dev/i2c-7"
    assert guest.service("MainPID") == pid
