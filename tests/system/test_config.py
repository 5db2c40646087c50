"""Settings from the config and from chargectl, on their way into the charger."""

import json
import signal

import pytest

from harness import DAEMON, PAIR, charger, config, thread_sanitizer


def truth(world, key, name="main"):
    return world.truth("chargers", name, key)


def limited(limit):
    return config(charger(settings=f'charge_limit = "{limit}";'))


@pytest.mark.slow
def test_a_hundred_restarts_write_no_flash_under_any_rounding(make_world):
    readings = {"down": "240mA", "nearest": "612mA", "example": "240mA"}
    # One daemon serves all three, and there are no packs to read.
    world = make_world(*(f"add bus {bus}; add charger {name} on={bus} rounding={name} input_step={step}"
                         for bus, (name, step) in enumerate(readings.items())))
    limits = ('input_current_limit = "3.17 A"; charge_current_limit = "2 A"; charge_limit = "80%";'
              'recharge_below = "70%";')
    world.start(config(*(charger(name, limits, bus=bus) for bus, name in enumerate(readings)),
                       rest="poll = { };"))

    def flash_writes_once_verified():
        world.wait(lambda: all(item["state"] in ("verified", "unmanaged") for name in readings
                               for item in world.call("GetSettings", name)["settings"]))
        return [item["flash_writes"] for item in world.truth("chargers").values()]

    assert flash_writes_once_verified() == [4, 4, 4]
    for restart in range(100):
        world.stop(signal.SIGKILL if restart % 2 else signal.SIGTERM)
        world.start()
        assert flash_writes_once_verified() == [4, 4, 4], restart


def test_check_notices_a_command_in_one_string_but_the_daemon_still_manages_the_chargers(world):
    world.start(config(rest='shutdown = { command = ["/bin/true now"]; };'))
    assert '"/bin/true", "now"' in world.oneshot("--check", status=2).stderr
    world.wait(lambda: world.charger()["online"])
    assert not world.status()["protected"]


def test_the_worked_examples_come_from_the_config(world):
    world.order("supply voltage=18750mV; fault value value=0x092e address=0x33 register=0x65")
    world.write_config(config(charger(
        settings='charge_current_limit = "2 A"; charge_limit = "4.06 V/cell"; pullups = "off";')))
    shown = json.loads(world.oneshot("--once").stdout)["chargers"][0]
    assert {"66 60 D0 07", "66 61 04 6F", "66 63 00 00"} <= set(world.wire())
    assert [shown[f"input_{key}"] for key in ("voltage_mv", "current_ma", "power_mw")] == [18750, 2350, 44062]


def test_the_worked_examples_come_from_the_verbs(world):
    world.start()
    for verb, frame in [("set main charge-current-limit 2A", "66 60 D0 07"),
                        ("set main charge_limit 28,42V", "66 61 04 6F"),
                        ("charge stop", "12 12 03 00"),
                        ("charge resume", "12 12 02 00"),
                        ("set main pullups off --yes", "66 63 00 00")]:
        sent = len(world.wire())
        world.ctl(*verb.split())
        assert world.wire()[sent:].count(frame) == 1, verb


def test_check_names_every_mistake_and_touches_nothing(world):
    world.write_config(limited("80%"))
    assert "no mistakes" in world.oneshot("--check").stdout
    world.write_config(config(charger(settings='\ncharge_limt = "80%";\ncharge_current_limit = "9 A";')))
    for mode in (["--check"], ["--once"], []):
        first, second = world.oneshot(*mode, status=2).stderr.splitlines()[:2]
        assert first.startswith(f"{world.config_file}:3: ") and "charge_limit" in first
        assert second.startswith(f"{world.config_file}:4: ") and "612 mA to 6 A" in second
    assert world.wire() == [] and not world.state_dir.exists()


@pytest.mark.parametrize("order, complaint", [("charger main remove", "no answer"),
                                              ("fault drop register=0x61", "80% was sent")])
def test_once_fails_when_a_charger_cannot_be_reached_or_set(make_world, order, complaint):
    world = make_world(order)
    world.write_config(limited("80%"))
    done = world.oneshot("--once", status=1)
    assert complaint in done.stderr
    assert json.loads(done.stdout)["chargers"][0]["name"] == "main"


def test_an_override_outranks_the_config_across_restarts_until_unset(world):
    world.start(config(charger(settings='charge_current_limit = "2 A";')))
    assert "1.488 A" in world.ctl("set", "main", "charge-current-limit", "1.5 A").stdout
    world.wait_event("setting-changed", setting="charge_current_limit", value="1.5 A")
    world.kill()
    world.start(config(charger(settings='charge_current_limit = "3 A";')))
    row = world.ctl("get", "main", "charge_current_limit").stdout
    assert all(word in row for word in ("1.5 A", "1.488 A", "override"))
    assert truth(world, "flash_writes") == 2

    assert world.json("unset", "main", "charge_current_limit")["origin"] == "config"
    world.restart()
    assert world.setting("charge_current_limit")["wanted"] == "3 A"
    assert truth(world, "charge_current_limit_ma") == pytest.approx(3000, abs=50)


def test_set_and_unset_refuse_what_the_config_would(world):
    world.start(config(charger(settings='charge_limit = "80%"; recharge_below = "70%";')))

    def refusal(words):
        return world.ctl(*words.split(), "--yes", status=2).stderr

    assert "charge_limit is out of reach" in refusal("set extended_address off")
    assert "70% is not below the charge_limit of 60%" in refusal("set charge_limit 60%")
    world.ctl("set", "charge_limit", "95%")
    world.ctl("set", "recharge_below", "90%")
    assert "90% is not below the charge_limit of 80%" in refusal("unset charge_limit")
    assert world.setting("extended_address")["origin"] == "device"
    assert world.setting("charge_limit")["wanted"] == "95%"


def test_a_setting_tells_its_bounds(world):
    world.start()
    assert [world.setting("charge_current_limit")[key] for key in ("min", "max")] == ["612 mA", "6 A"]
    assert [world.setting("charge_limit")[key] for key in ("min", "max")] == [None, None]


def test_bad_requests_are_refused_in_words_and_change_nothing(pair):
    pair.start(config(*PAIR, rest='supply = { current = "6 A"; };'))
    writes = truth(pair, "writes", "left")
    for words, status, complaint in [("set left charge_current_limit 9A", 2, "612 mA to 6 A"),
                                     ("set left charge_limit 28", 2, "28 V"),
                                     ("set left input_current_limit 7A", 2, "supply"),
                                     ("set left charge_limt 80%", 2, "charge_limit"),
                                     ("set lfet charge_limit 80%", 2, '"left"'),
                                     ("charge stop", 2, "several"),
                                     ("set left pullups off", 1, "--yes"),
                                     ("reset left", 1, "--yes")]:
        assert complaint in pair.ctl(*words.split(), status=status).stderr, words
    assert set(pair.json("get", "nobody", status=2)) == {"error", "message"}
    assert truth(pair, "writes", "left") == writes


@pytest.mark.threads
def test_a_stop_outlasts_a_reset_of_the_charger_and_a_restart(world):
    world.start()
    world.ctl("charge", "stop")
    world.order("charger main reset")
    world.wait(lambda: truth(world, "inhibited"))
    world.ctl("reset", "--yes")
    assert truth(world, "resets") == 2
    world.wait(lambda: truth(world, "inhibited"))
    world.restart()
    assert truth(world, "inhibited")
    assert "stopped by the operator" in world.ctl().stdout
    world.ctl("charge", "resume")
    world.wait(lambda: world.pack()["state"] == "charging")


def test_a_reset_charger_has_its_inhibit_back_after_one_poll(make_world):
    world = make_world("charger main boot=0ms").start()
    world.ctl("charge", "stop")
    world.run("flock", "/dev/i2c-1", "smbcharger-sim", "ctl", "charger main reset")
    # The first may have been under way.
    world.wait_polls(2)
    assert truth(world, "resets") == 1 and truth(world, "inhibited")


def test_a_hold_at_the_limit_is_named_and_lifting_it_resumes(world):
    world.start(limited("75%"))
    world.wait(lambda: world.pack()["state"] == "idle")
    assert "Not charging: held at the charge limit of 75%." in world.ctl().stdout
    world.ctl("set", "main", "charge_limit", "off")
    world.wait(lambda: world.charger()["reason"].startswith("Charging at"))


def test_charge_full_lifts_the_limit_until_resume(world):
    world.start(limited("75%"))
    world.ctl("charge", "full")
    world.restart()
    assert world.setting("charge_limit")["origin"] == "charge-full"
    world.wait(lambda: "to full this once" in world.charger()["reason"])
    world.ctl("charge", "resume")
    assert truth(world, "charge_limit") == 75


@pytest.mark.threads
@pytest.mark.parametrize("how", ["verb", "signal"])
def test_a_reload_keeps_changes_adds_and_removes_chargers(make_world, how):
    def reload(*chargers):
        reloads = world.log().count("Reloaded")
        world.write_config(config(*chargers))
        if how == "verb":
            world.ctl("reload")
        else:
            world.daemon.send_signal(signal.SIGHUP)
            world.wait(lambda: world.log().count("Reloaded") > reloads)
            world.wait(lambda: all(item["online"] for item in world.status()["chargers"]))
        return [item["name"] for item in world.status()["chargers"]]

    world = make_world("add bus 1; add bus 2; add mux mux",
                       "add charger kept on=mux:0; add charger old on=mux:1; add charger new on=2",
                       "add pack kept; add pack old; add pack new")
    kept = charger("kept", 'charge_current_limit = "2 A";', channel=0)
    # Behind umockdev's library, ThreadSanitizer misses each fclose() and aborts at a later reload.
    preload = ":".join([*thread_sanitizer(), world.env["LD_PRELOAD"]])
    world.start(config(kept, charger("old", 'charge_limit = "85%";', channel=1)), env={"LD_PRELOAD": preload})
    world.ctl("charge", "kept", "stop")

    assert reload(kept, charger("old", 'charge_limit = "90%";', channel=1)) == ["kept", "old"]
    world.wait(lambda: truth(world, "charge_limit", "old") == 90)
    assert reload(charger("new", 'charge_limit = "95%";', bus="2"), kept) == ["new", "kept"]
    world.wait(lambda: truth(world, "charge_limit", "new") == 95)
    assert truth(world, "flash_writes", "kept") == 1
    assert truth(world, "inhibited", "kept") and "12 12 02 00" not in world.wire()
    # On a busy machine a new bus can be slow to answer.
    events = [event["event"] for event in world.events() if "hanging" not in event["message"]]
    assert events == ["setting-changed"]


def test_a_bad_reload_keeps_the_running_config(world):
    world.start(limited("85%"))
    world.write_config(limited("185%"))
    assert f"{world.config_file}:2: " in world.ctl("reload", status=2).stderr
    world.daemon.send_signal(signal.SIGHUP)
    world.wait(lambda: world.log().count("Not reloaded") == 2)
    assert world.setting("charge_limit")["wanted"] == "85%"


def test_it_starts_without_chargers_and_takes_the_first_by_reload(world):
    world.start("")
    assert "chargectl detect" in world.ctl().stdout
    assert world.wire() == []
    world.reload(config())
    assert world.status()["protected"]


def test_unset_keeps_to_the_supply_as_set_does(pair):
    chargers = [charger(name, 'input_current_limit = "2 A";', channel=channel)
                for channel, name in enumerate(("left", "right"))]
    pair.start(config(*chargers, rest='supply = { current = "4 A"; };'))
    pair.ctl("set", "left", "input-current-limit", "1A")
    pair.ctl("set", "right", "input-current-limit", "3A")
    assert "add up to 5 A" in pair.ctl("unset", "left", "input-current-limit", status=2).stderr
    assert pair.setting("input_current_limit", "left")["wanted"] == "1 A"
    assert "multiplexer" in pair.ctl("set", "left", "extended-address", "0x71", "--yes", status=2).stderr

    pair.reload(config(charger("left", channel=0), charger("right", channel=1),
                       rest='supply = { current = "1.5 A"; };'))
    pair.wait_alert("supply-exceeded")
    pair.ctl("unset", "right", "input-current-limit")
    pair.ctl("unset", "left", "input-current-limit")
    pair.wait(lambda: not pair.alerts(id="supply-exceeded"))


def test_a_limit_in_percent_of_design_becomes_a_voltage(world):
    world.order("pack main health=90%")
    world.start()
    world.wait(lambda: world.status()["protected"])
    world.ctl("set", "charge_limit", "81% of design")
    setting = next(each for each in world.call("GetSettings", "main")["settings"]
                   if each["name"] == "charge_limit")
    assert (setting["wanted"], setting["state"]) == ("81% of design", "verified")
    assert 7 * 4130 - 20 <= world.truth("chargers", "main", "charge_limit") <= 7 * 4130


def test_a_caution_is_no_mistake(world):
    world.write_config(config(charger(settings='input_current_limit = "1 A";'),
                              rest='supply = { current = "1 A"; };'), False)
    text = world.run(DAEMON, "--check", "--config", world.config_file).stdout
    assert "no mistakes" in text and "Caution: " in text and "1.25 A" in text
