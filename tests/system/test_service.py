"""The daemon as a service: systemd's notifications, and a disk, a log or a D-Bus that fails."""

import json
import os
import re
import resource
import signal
import socket

import pytest

from harness import NAME, charger, config, need_file_modes, obey_file_modes


def test_readiness_and_the_watchdog_come_from_the_loop(world):
    def heard():
        try:
            while True:
                messages.extend(notify.recv(4096).decode().split())
        except BlockingIOError:
            return messages

    messages = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as notify:
        notify.bind(str(world.folder / "notify"))
        world.start(wait=False, env={"NOTIFY_SOCKET": notify.getsockname(), "WATCHDOG_USEC": "1000000"})
        world.wait(lambda: "READY=1" in heard())
        assert world.status()["power"] == "mains"

        # A bus that hangs is no reason to restart the service.
        world.order("fault block time=1s")
        messages.clear()
        world.wait(lambda: heard().count("WATCHDOG=1") >= 3)
        world.order("fault clear")
        world.stop()
        assert "STOPPING=1" in heard()


def test_a_full_disk_is_an_alert_and_loses_nothing(world):
    world.start()
    world.ctl("set", "main", "charge_limit", "85%")
    saved = (world.state_dir / "state.json").read_text()
    limits = resource.prlimit(world.daemon.pid, resource.RLIMIT_FSIZE)

    resource.prlimit(world.daemon.pid, resource.RLIMIT_FSIZE, (100, limits[1]))
    assert "in force but not saved" in world.ctl("set", "main", "charge_limit", "90%", status=1).stderr
    world.wait_alert("state-unsaved")
    assert world.truth("chargers", "main", "charge_limit") == 90
    assert (world.state_dir / "state.json").read_text() == saved

    resource.prlimit(world.daemon.pid, resource.RLIMIT_FSIZE, limits)
    world.restart()
    assert world.setting("charge_limit")["wanted"] == "90%"
    assert not world.alerts()


def test_a_read_only_disk_stops_neither_the_shutdown_nor_the_last_act(world):
    need_file_modes()
    world.state_dir.mkdir(0o555)
    world.start(config(rest='shutdown = { after = "0.1 s"; };'), preexec_fn=obey_file_modes)
    assert "Permission denied" in world.wait_alert("state-unsaved")["message"]
    world.order("mains off")
    world.wait(world.shutdowns)
    world.stop()
    world.spawn(*world.daemon_command("--finish-shutdown", "poweroff"), log="last-act")
    world.wait(lambda: not world.truth("power", "load_powered"))


@pytest.mark.threads
def test_a_disk_that_hangs_holds_up_neither_clients_nor_the_poweroff(world):
    world.start(config(rest='shutdown = { after = "0.1 s"; };'))
    world.ctl("charge", "stop")
    # A write to a full pipe blocks, and to sync a pipe fails.
    pipes = []
    for name in ("state", "events"):
        os.mkfifo(world.state_dir / f".{name}.json.new")
        pipes.append(os.open(world.state_dir / f".{name}.json.new", os.O_RDWR | os.O_NONBLOCK))
        os.write(pipes[-1], bytes(1 << 20))
    world.order("mains off")
    world.wait(world.shutdowns)
    assert "shutdown-started" in [event["event"] for event in world.call("GetEvents")["events"]]
    assert json.loads((world.runtime_dir / "runtime.json").read_text())["shutdown_ordered"]
    assert not json.loads((world.state_dir / "state.json").read_text())["shutdown_ordered"]

    for pipe in pipes:
        os.read(pipe, 1 << 20)
    # If the state has changed meanwhile, the next write clears the alert at once.
    world.wait(lambda: f"cannot write {world.state_dir}/state.json" in world.log())
    world.stop()
    for pipe in pipes:
        os.close(pipe)
    assert (world.state_dir / "events.json").read_text().count("shutdown-started") == 1


@pytest.mark.threads
def test_a_blocked_log_drops_and_counts_lines_and_stops_nothing(world):
    def read_log():
        try:
            heard.extend(os.read(reader, 1 << 20).replace(b"\0", b""))
        except BlockingIOError:
            pass
        return re.search(rb"The log was blocked, and (\d+) lines were dropped here", heard)

    heard = bytearray()
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    command = f'command = ["/bin/sh", "-c", "echo going down >&2; echo >>{world.folder}/shutdowns"];'
    world.start(config(rest=f'shutdown = {{ after = "0.1 s"; {command} }};'), stderr=writer)
    with open(f"/proc/self/fd/{writer}", "wb", buffering=0) as filler:
        os.set_blocking(filler.fileno(), False)
        while filler.write(bytes(4096)) or filler.write(bytes(1)):
            pass

    for _ in range(100):
        world.call("Reload")
    world.order("mains off")
    world.wait(world.shutdowns)
    assert "lines have been dropped" in world.wait_alert("log-blocked")["message"]
    dropped = int(world.wait(read_log)[1])
    assert 0 < 100 - heard.count(b"Reloaded") < dropped
    world.wait(lambda: not world.alerts(id="log-blocked"))
    world.stop()
    os.close(reader)
    os.close(writer)


@pytest.mark.threads
def test_a_reload_does_not_wait_for_a_bus_that_hangs(make_world):
    world = make_world("add bus 1; add bus 2; add charger a on=1; add pack a; add charger b on=2; add pack b")
    both = charger("a"), charger("b", bus="/dev/i2c-2")
    world.start(config(*both))
    world.order("fault block time=1s bus=2")
    world.reload(config(both[0]))
    assert [item["name"] for item in world.status()["chargers"]] == ["a"]
    world.order("mains off")
    world.wait_event("mains-lost")

    # The bus is taken up again once its old thread has let go of it.
    world.order("fault clear")
    world.reload(config(*both))
    world.wait(lambda: world.charger("b")["online"])
    assert "another program" not in world.log()


@pytest.mark.parametrize("damage", [b"", b'{"version": 1, "chargers": {"ma', b"\0\xff" * 500, b"[]"],
                         ids=["empty", "cut", "binary", "list"])
def test_a_damaged_state_file_is_set_aside(world, damage):
    world.state_dir.mkdir()
    (world.state_dir / "state.json").write_bytes(damage)
    world.start(config(charger(settings='charge_limit = "85%";')))
    assert "state.json.damaged" in world.wait_alert("state-damaged")["message"]
    # The file may have held a shipping command, which takes half a minute to rule out.
    assert world.status()["not_protected"] in ([], ["shipping-in-doubt"])
    assert world.truth("chargers", "main", "charge_limit") == 85
    world.stop()
    assert (world.state_dir / "state.json.damaged").read_bytes() == damage
    assert json.loads((world.state_dir / "state.json").read_text())


def test_damage_that_recover_mended_is_still_told(world):
    world.start()
    world.ctl("set", "charge_current_limit", "1A")
    world.kill()
    (world.state_dir / "state.json").write_text("{")
    world.oneshot("--recover")
    world.start()
    assert "nothing was lost" in world.wait_alert("state-damaged")["message"]
    assert world.setting("charge_current_limit")["origin"] == "override"


@pytest.mark.threads
def test_it_returns_to_a_restarted_dbus(world):
    world.start()
    world.stop_bus()
    world.wait(lambda: "D-Bus is not available" in world.log())
    world.ctl("status", status=3)
    world.start_bus()
    world.wait(lambda: world.bus.name_has_owner(NAME))
    world.order("mains off")
    world.wait_event("mains-lost")
    assert world.json("status")["power"] == "battery"


def test_it_guards_the_machine_without_any_dbus(world):
    world.stop_bus()
    world.order("mains off")
    world.start(config(rest='shutdown = { after = "2.5 s"; };'), wait=False)
    world.wait(world.shutdowns)
    assert world.log().count("D-Bus is not available") == 1


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_on_battery_cuts_nothing(make_world, how):
    world = make_world("mains off").start()
    world.stop(how)
    world.oneshot("--recover")
    world.oneshot("--finish-shutdown", "poweroff")
    assert world.truth("packs", "main", "writes") == 0
    assert "smbchargerd" in world.ctl("status", status=3).stderr


@pytest.mark.parametrize("words", ["--frobnicate", "--config", "--once --check", "--finish-shutdown now"])
def test_bad_usage_points_to_the_help(world, words):
    assert "--help" in world.oneshot(*words.split(), status=2).stderr
