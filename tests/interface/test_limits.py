"""Past each limit of docs/reference/limits.md comes a refusal in words, under a cap on memory and CPU."""

import json
import os
import resource

import dbus
import pytest

import mocks
from harness import DAEMON, NAME, PATH, PATIENCE_S, SIM, example, tool

MEMORY_CAP_MIB = 256
PROCESSOR_CAP_S = 20
NOBODY = 65534
SANITIZED = b"__asan_init" in DAEMON.read_bytes()


def set_caps():
    resource.setrlimit(resource.RLIMIT_CPU, (PROCESSOR_CAP_S, PROCESSOR_CAP_S))
    # AddressSanitizer reserves terabytes, and has a cap of its own.
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP_MIB << 20, MEMORY_CAP_MIB << 20))


def capped(world):
    options = f"{world.env.get('ASAN_OPTIONS', '')}:hard_rss_limit_mb={MEMORY_CAP_MIB}:quarantine_size_mb=16"
    return {"preexec_fn": set_caps, "env": {"ASAN_OPTIONS": options}}


def refusal(world, method, *arguments):
    with pytest.raises(dbus.DBusException) as caught:
        world.call(method, *arguments)
    return f"{caught.value.get_dbus_name()}: {caught.value.get_dbus_message()}"


def test_the_length_of_an_argument(world):
    world.start(**capped(world))
    assert "NotFound" in refusal(world, "GetSettings", "x" * 256)
    for text in ["x" * 257, "x" * (8 << 20)]:
        for call in [("GetSettings", text), ("Set", "", text, "1", False), ("Charge", "", text),
                     ("Set", "", "charge_limit", text, False), ("Ship", text, False), ("GaugeInfo", text),
                     ("GaugeWrite", "", dbus.UInt16(0x4000), "00", text, True)]:
            assert "InvalidValue: An argument is longer than the limit of 256 bytes" in refusal(world, *call)


def flood(world, count, method, *arguments):
    """Sends the calls without waiting. The list that it returns fills with their errors, or None."""
    results = []
    for _ in range(count):
        world.bus.call_async(NAME, PATH, NAME, method, None, arguments, lambda _: results.append(None),
                             lambda error: results.append(str(error)), PATIENCE_S)
    return results


@pytest.mark.parametrize("limit, call", [(64, ("Charge", "", "stop")), (8, ("GaugeInfo", ""))])
def test_calls_that_wait_for_a_hanging_bus(make_world, limit, call):
    world = make_world(file="bq25710")
    world.start(example("bq25710"), **capped(world))
    world.order("fault block time=8s times=1")
    results = flood(world, limit + 30, *call)
    world.wait(lambda: len(results) == limit + 30)
    assert all("Error.Busy" in result and "try again" in result for result in results[:30])
    assert not any("Error.Busy" in (result or "") for result in results[30:])
    world.call(*call)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can call as another user")
def test_calls_that_wait_for_polkit(world):
    def ask(text):
        return world.spawn(tool("dbus-send"), "--system", "--print-reply", "--reply-timeout=120000",
                           f"--dest={NAME}", PATH, f"{NAME}.Reset", f"string:{text}", log="caller",
                           user=NOBODY, group=NOBODY, env={"LD_PRELOAD": ""})

    world.start(**capped(world))
    polkit = mocks.Polkit(world)
    polkit.behaviour = "hang"
    # Or anyone could park 64 messages of any size in the daemon.
    ask("x" * 100000)
    world.wait(lambda: "256 bytes" in world.log("caller") or polkit.calls)
    assert not polkit.calls

    for _ in range(65):
        ask("main")
    world.wait(lambda: "waiting for polkit" in world.log("caller") and len(polkit.calls) == 64)
    world.call("Charge", "", "stop")


def sparse(file, size):
    file.parent.mkdir(exist_ok=True)
    with open(file, "wb") as opened:
        opened.truncate(size)


@pytest.mark.parametrize("content, cause", [
    (None, "larger than"),
    ("[" * 1000000, "depth"),
    (json.dumps({"format": 1, "chargers": [{"name": "a"}] * 4097}), "chargers"),
    (json.dumps({"format": 1, "packs": [{"identity": "a", "charged_us": 0, "counted_age_us": 0}] * 24577}),
     "packs"),
], ids=["size", "nesting", "chargers", "packs"])
def test_the_state_and_event_files(world, content, cause):
    for name in ["state.json", "events.json"]:
        sparse(world.state_dir / name, 1 << 32)
        if content:
            (world.state_dir / name).write_text(content)
    world.start(**capped(world))
    assert cause in world.wait_alert("state-damaged")["message"]
    world.order("mains off")
    world.wait(lambda: "events.json.damaged" in world.log())
    world.wait_event("mains-lost")
    stored = [event.get("id", event["event"]) for event in world.call("GetEvents")["events"]]
    assert stored[0] == "state-damaged" and stored.count("mains-lost") == 1


@pytest.mark.parametrize("model, words, limit", [
    ("prx", ["calibration", "restore"], 64 << 10),
    ("bq25710", ["gauge", "unseal", "--key-file"], 4 << 10),
    ("bq25710", ["gauge", "diff", "big"], 256 << 10),
    ("bq25710", ["gauge", "get", "--map"], 64 << 10),
])
def test_files_given_to_chargectl(make_world, model, words, limit):
    world = make_world(file=model).start(example(model))
    for size in [limit + 1, 1 << 32]:
        sparse(world.folder / "big", size)
        (world.folder / "big").chmod(0o600)
        assert "larger than" in world.ctl(*words, "big", status=2, cwd=world.folder, **capped(world)).stderr


def test_words_on_the_command_line(world):
    assert "too many" in world.ctl("gauge", "write", *["00"] * 10000, status=2, **capped(world)).stderr


def test_the_size_of_a_gauge_s_read_and_write(make_world):
    world = make_world("pack main security=unsealed", file="bq25710")
    world.start(example("bq25710"), **capped(world))
    address = dbus.UInt16(0x4000)
    assert "512" in refusal(world, "GaugeRead", "", address, dbus.UInt16(513))
    assert "24" in refusal(world, "GaugeWrite", "", address, "00 " * 25, "01 " * 25, True)


def test_the_size_of_a_dump(world):
    sparse(world.folder / "big", 1 << 32)
    options = capped(world)
    options["env"]["LD_PRELOAD"] = ""
    done = world.run(SIM, "--dump", world.folder / "big", "--", "true", status=125, **options)
    assert "1 MiB" in done.stderr


def test_multiplexers_to_look_behind(world):
    world.start(**capped(world))
    assert "up to 8" in refusal(world, "Detect", "/dev/i2c-1", ",".join(["pca9548@0x70"] * 9))
