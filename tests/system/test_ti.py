"""TI's chargers in both modes, and every action of `chargectl gauge`."""

import json
import os
import pty
import stat

import dbus
import pytest
from harness import CHARGECTL, charger, config, example

KEY = "0x1a2b 0x3c4d"
OWN_KEY = "pack main unseal_key1=0x1a2b unseal_key2=0x3c4d"
BQ28Z610_ADDRESSES = "0x4602,0x4624,0x4625,0x4626,0x4629"


def gauge(world, *arguments, **options):
    return world.ctl("gauge", *arguments, cwd=world.folder, **options)


def gauge_json(world, *arguments, **options):
    return json.loads(gauge(world, "--json", *arguments, **options).stdout)


def started(make_world, model, *orders, text=None):
    world = make_world(*orders, file=model).start(text or example(model))
    world.wait(lambda: world.pack()["charge_percent"] is not None)
    return world


def backups(world):
    return sorted(world.folder.glob("gauge-main-*.json"))


def pack_truth(world, key):
    return world.truth("packs", "main", key)


def setpoint_ma(world):
    return world.truth("chargers", "main", "setpoint_ma")


@pytest.mark.parametrize("model", ["bq25710", "bq25730"])
def test_broadcast_mode_watches_and_bridges_an_outage(make_world, model):
    world = started(make_world, model, "pack main imbalance=250mV")
    world.wait(lambda: world.pack()["state"] == "charging")
    assert world.charger()["setpoint_current_ma"] == 1408
    assert "Charging at" in world.ctl("status").stdout
    world.wait_alert("cell-imbalance")

    refusal = world.ctl("set", "main", "charge_current_limit", "1A", status=2)
    assert 'mode = "relay"' in refusal.stderr

    world.order("charger main 0x20=0x0020")
    world.wait_alert("input-over-current")
    world.order("mains off")
    world.wait_event("mains-lost")
    world.order("mains on")
    world.wait_event("mains-restored")
    world.wait(lambda: world.truth("chargers", "main", "input_limit_ma") == 3000)


def test_relay_mode_from_start_to_exit(make_world):
    world = started(make_world, "bq25710", "pack main temperature=17C", text=example("bq25710-relay"))
    world.wait(lambda: setpoint_ma(world) == 1088)
    assert not pack_truth(world, "broadcasts")

    world.ctl("set", "main", "charge_current_limit", "500mA")
    world.wait(lambda: setpoint_ma(world) == 448)
    world.wait(lambda: "limited by charge_current_limit" in world.charger()["reason"])

    world.order("pack main temperature=45C")
    world.wait_alert("outside-zones")
    assert setpoint_ma(world) == 0
    world.order("pack main temperature=27C")
    world.wait(lambda: setpoint_ma(world) == 448)

    world.kill()
    assert not pack_truth(world, "broadcasts")
    world.oneshot("--recover")
    assert pack_truth(world, "broadcasts")

    world.start()
    world.wait(lambda: not pack_truth(world, "broadcasts"))
    world.stop()
    assert pack_truth(world, "broadcasts")


def test_a_reload_into_broadcast_mode_gives_the_broadcasts_back(make_world):
    world = started(make_world, "bq25710", text=example("bq25710-relay"))
    world.wait(lambda: not pack_truth(world, "broadcasts"))
    world.write_config(example("bq25710"))
    world.ctl("reload")
    world.wait(lambda: pack_truth(world, "broadcasts"))


def test_the_guides_setup_of_a_bq40z50(make_world):
    world = started(make_world, "bq25710", OWN_KEY, "pack main config=0x20 silenced=yes")
    assert "gauge broadcast on" in world.wait_alert("broadcasts-missing")["message"]
    info = gauge_json(world, "info")
    assert (info["device"], info["version"], info["security"]) == ("bq40z50", "2.08", "sealed")
    assert len(info["cell_voltages_mv"]) == 2
    assert "0x4889" in gauge(world, "main", "info").stdout
    assert "gauge unseal" in gauge(world, "broadcast", "on", "--yes", status=1).stderr

    (world.folder / "key").write_text(f"# Our packs\r\n{KEY}\r\n")
    gauge(world, "unseal", "--key-file", "key")
    assert "--yes" in gauge(world, "broadcast", "on", status=1).stderr
    assert (pack_truth(world, "flash_writes"), backups(world)) == (0, [])

    done = gauge_json(world, "broadcast", "on", "--cpe", "on", "--yes")
    assert done["changes"] == [{"address": 0x4889, "from": "20", "to": "23"}]
    assert gauge_json(world, "diff", done["backup"])["changes"] == done["changes"]
    assert pack_truth(world, "broadcasts")
    assert "already" in gauge(world, "broadcast", "on").stdout
    gauge(world, "broadcast", "off", "--hpe", "on", "--yes")
    assert gauge(world, "read", "0x4889", "1").stdout == "0x4889  26\n"
    assert (pack_truth(world, "flash_writes"), len(backups(world))) == (2, 2)

    assert "never" in gauge(world, "seal", status=1).stderr
    assert not pack_truth(world, "sealed")
    gauge(world, "seal", "--yes")
    assert pack_truth(world, "sealed")
    assert not any(word in world.log().lower() for word in ("1a2b", "3c4d", "6699", "15437"))


def test_the_guides_setup_of_a_bq28z610(make_world):
    world = started(make_world, "bq25730", "pack main broadcasts=no 0x4624=0xd4 0x4625=0x0c 0x4626=0x0a",
                    "pack main broadcasts=yes", "charger main reset")
    gauge(world, "unseal", input="0x0414 0x3672\n")
    for unknown, words in [("version=0x0017 build=22", "left the broadcasts out"),
                           ("version=0x0200", "--addresses")]:
        world.order(f"pack main {unknown}")
        assert words in gauge(world, "broadcast", "on", "--yes", status=1).stderr
    for wrong in (["--addresses", "0x4602"], ["--addresses", BQ28Z610_ADDRESSES, "--pacing", "200s"],
                  ["--addresses", BQ28Z610_ADDRESSES, "--cpe", "on"]):
        gauge(world, "broadcast", "on", "--yes", *wrong, status=2)
    assert pack_truth(world, "flash_writes") == 0

    gauge(world, "broadcast", "on", "--addresses", BQ28Z610_ADDRESSES, "--charger-address", "0x6a", "--yes")
    world.order("pack main version=0x0101 build=29")
    gauge(world, "broadcast", "on", "--pacing", "1s", "--yes")
    assert gauge_json(world, "read", "0x4624", "3")["bytes"] == "6b 04 02"
    world.wait(lambda: setpoint_ma(world) == 1408)
    gauge(world, "broadcast", "off", "--addresses", "0x4602", "--yes")
    assert not pack_truth(world, "broadcasts")


def test_backup_write_and_diff(make_world):
    world = started(make_world, "bq25710", "pack main security=unsealed firmware=r4 security=unsealed")
    assert "4.02 build 79" in gauge(world, "broadcast", "on", "--yes", status=1).stderr
    gauge(world, "backup", "before.json")
    before = world.folder / "before.json"
    saved = json.loads(before.read_text())
    assert (saved["version"], saved["firmware"], len(saved["flash"])) == (1, "bq40z50 4.02 build 79", 256)
    assert stat.S_IMODE(before.stat().st_mode) == 0o600
    assert "No differences" in gauge(world, "diff", "before.json").stdout

    # Without its backup there is no write.
    for path in ("before.json", "missing/after.json"):
        assert "Nothing was changed" in gauge(world, "write", "0x4f03", "0x41", "--backup", path, "--yes",
                                              status=1).stderr
    for wrong in (["0x001d", "0x00"], ["4f03", "0x00"], ["0x4f03", "0x0b41"], ["0x5fff", "0x01", "0x02"]):
        gauge(world, "write", *wrong, "--yes", status=2)
    gauge(world, "write", "0x4f03", "0x41", "0x0b", status=1)
    assert (pack_truth(world, "flash_writes"), json.loads(before.read_text())) == (0, saved)

    done = gauge_json(world, "write", "0x4f03", "0x41", "0x0b", "--yes")
    assert json.loads((world.folder / done["backup"]).read_text())["flash"] == saved["flash"]
    after = gauge_json(world, "backup")["backup"]
    assert "41 0b" in gauge(world, "diff", "before.json", after).stdout

    world.order("pack main flash_fails=yes")
    assert "did not store" in gauge(world, "write", "0x4f03", "0x42", "--yes", status=1).stderr

    for change, status, words in [({"version": 2}, 2, "later"), ({"flash": {}}, 2, "damaged"),
                                  ({"firmware": "bq40z50 2.08 build 50"}, 1, "same firmware")]:
        (world.folder / "other.json").write_text(json.dumps({**saved, **change}))
        assert words in gauge(world, "diff", "other.json", after, status=status).stderr


def test_a_key_is_never_shown_and_never_a_command(make_world):
    world = started(make_world, "bq25710", OWN_KEY)
    for arguments, text, status in [(KEY.split(), "", 2), (["--key=0x1a2b"], "", 2), ([], "0x1a2b3c4d", 2),
                                    (["--key-file", "0x1a2b"], "", 2), ([], "0x1a2b 0x001d", 2),
                                    ([], "0x0f00 0x1a2b", 2), ([], "", 2)]:
        done = gauge(world, "unseal", *arguments, input=text, status=status)
        assert "1a2b" not in done.stdout + done.stderr
    assert not [line for line in world.wire() if line.startswith("16 00 ")]

    terminal, other_end = pty.openpty()
    process = world.spawn(CHARGECTL, "gauge", "unseal", log="prompt", stdin=other_end, stdout=other_end,
                          stderr=other_end, start_new_session=True)
    os.close(other_end)
    shown = b""
    while b"): " not in shown:
        shown += os.read(terminal, 1024)
    os.write(terminal, KEY.encode() + b"\n")
    while b"reset." not in shown:
        shown += os.read(terminal, 1024)
    assert process.wait() == 0 and b"1a2b" not in shown
    os.close(terminal)
    assert not pack_truth(world, "sealed")


def test_the_daemon_guards_a_write_itself(make_world):
    world = started(make_world, "bq25710", "pack main security=unsealed")
    address = dbus.UInt16(0x4889)
    for arguments, error in [((address, "23", "22", False), "NeedsConfirmation"),
                             ((address, "20", "22", True), "Refused"),
                             ((address, "23", "22 00", True), "InvalidValue"),
                             ((dbus.UInt16(0x0035), "23", "22", True), "InvalidValue")]:
        with pytest.raises(dbus.DBusException, match=error):
            world.call("GaugeWrite", "", *arguments)
    assert pack_truth(world, "flash_writes") == 0


def test_another_pack_has_no_gauge_to_set_up(world):
    world.start(config(charger()))
    assert "battery.gauge" in gauge(world, "info", status=1).stderr
    assert pack_truth(world, "writes") == 0
