"""An operator's run of each maintenance verb. The scenario tests try them at every step and for years."""

import signal

import pytest

import mocks
from harness import CHARGECTL, NAME, PAIR, config

SHIPPING_PAIR = ["16 00 10 00"] * 2
LONG_TEST = config(rest='self_test = { duration = "10 min"; };')


def input_is_open(world, name="main"):
    return world.truth("chargers", name, "input_open")


def begin_self_test(world):
    world.start(LONG_TEST)
    world.ctl("test", "--no-wait", "--yes")
    world.wait(lambda: input_is_open(world))


def assert_no_outage(world):
    assert not world.events("mains-lost") and not world.truth("power", "ever_lost_power")


@pytest.mark.threads
@pytest.mark.slow
def test_a_shipped_pack_stays_so_across_a_restart_until_wake(pair):
    pair.start(config(*PAIR))
    assert "--yes" in pair.ctl("ship", "left", status=1).stderr
    assert "confirmed" in pair.ctl("ship", "left", "--yes").stdout
    wire = pair.wire()
    first = next(index for index, frame in enumerate(wire) if frame.startswith("16 00 10 00"))
    assert [frame[:11] for frame in wire[first:first + 2]] == SHIPPING_PAIR
    assert pair.truth("packs", "left", "shipped") and pair.truth("packs", "right", "writes") == 0

    pair.restart()
    pair.wait_polls(2, "right")
    assert pair.truth("packs", "left", "shipped") and pair.pack("left")["state"] == "shipping"
    assert "shipping mode until `chargectl wake`" in pair.ctl().stdout

    pair.ctl("wake", "--all")
    assert not pair.truth("packs", "left", "shipped") and pair.pack("left")["usable"]
    assert not pair.events("battery-removed")
    assert_no_outage(pair)


def test_cto_reset_discharges_the_pack_and_status_shows_it(make_world):
    world = make_world("pack main timer=17h", "load 150W").start()
    assert "assumed" in world.ctl("cto", "status").stdout
    assert "short discharge" in world.ctl("cto", "reset", "--yes").stdout
    assert {"66 70 F8 64", "66 70 00 00"} <= set(world.wire())
    assert world.truth("packs", "main", "charge_timer_us") < 600e6 and not input_is_open(world)
    world.restart()
    timer, = world.json("cto", "status")["batteries"]
    assert (timer["last_reset_by"], timer["due"]) == ("discharge", False) and timer["used_s"] < 600
    assert_no_outage(world)


def test_a_self_test_reports_sag_and_runtime(world):
    world.start(config(rest='self_test = { duration = "5 s"; };'))
    assert "passed" in world.ctl("test", "--yes").stdout
    result = world.status()["last_test"]
    assert result["passed"] and result["sag_mv"] > 0
    assert result["load_mw"] == pytest.approx(30000, rel=0.1)
    assert result["runtime_s"] == pytest.approx(0.8 * 100.8 / 30 * 3600, rel=0.1)
    assert not input_is_open(world)
    assert_no_outage(world)


def test_a_forced_self_test_asks_first(world):
    world.start(LONG_TEST)
    assert "may lose its power" in world.ctl("test", "--force", status=1).stderr
    assert world.status()["procedure"] is None
    world.ctl("test", "--force", "--yes", "--no-wait")
    world.wait(lambda: input_is_open(world))


@pytest.mark.parametrize("flags, method", [([], "SelfTest"), (["--force"], "ForceSelfTest")])
def test_only_force_insists_on_a_self_test(world, flags, method):
    daemon = mocks.Service(world, NAME, "refuse")
    client = world.spawn("chargectl", "test", "--yes", "--no-wait", *flags, log="client")
    world.wait(lambda: client.poll() is not None)
    assert daemon.calls == [(method,)]


def test_a_self_test_fails_behind_a_bypass_diode(make_world):
    world = make_world("supply bypass=yes").start(config(rest='self_test = { duration = "5 s"; };'))
    done = world.ctl("test", "--yes", status=1)
    assert "gave no current" in done.stdout + done.stderr
    world.wait_alert("self-test-failed")


@pytest.mark.threads
def test_cancel_ends_a_procedure(world):
    begin_self_test(world)
    assert world.json("status")["procedure"]["name"] == "self-test"
    assert "chargectl cancel" in world.ctl("cto", "reset", "--yes", status=1).stderr
    world.ctl("cancel")
    world.wait_event("procedure-finished", procedure="self-test", result="cancelled")
    assert not input_is_open(world)
    assert_no_outage(world)


@pytest.mark.threads
def test_stopping_the_service_closes_the_input(world):
    begin_self_test(world)
    world.stop(signal.SIGTERM)
    assert not input_is_open(world)


def test_recover_closes_the_input_that_a_killed_daemon_left_open(world):
    begin_self_test(world)
    world.kill()
    assert input_is_open(world)
    world.config_file.write_text("broken since the start")
    world.oneshot("--recover")
    assert not input_is_open(world)


def test_a_start_without_a_charger_first_undoes_what_a_killed_daemon_did_to_it(pair):
    pair.start(config(*PAIR, rest='self_test = { duration = "10 min"; };'))
    pair.ctl("charge", "right", "stop")
    pair.ctl("test", "--no-wait")
    pair.wait(lambda: input_is_open(pair, "right"))
    pair.kill()
    pair.start(config(PAIR[0]))
    assert not input_is_open(pair, "right") and not pair.truth("chargers", "right", "inhibited")


def test_a_dropped_charger_that_is_gone_does_not_stop_the_start(pair):
    pair.start(config(*PAIR))
    pair.kill()
    pair.order("charger right remove")
    pair.start(config(PAIR[0]))
    assert "recovering them first" in pair.log() and pair.charger("left")["online"]


@pytest.mark.parametrize("ending", ["exit", "recover", "same chargers"])
def test_a_usual_start_recovers_nothing(pair, ending):
    pair.start(config(*PAIR))
    pair.stop(signal.SIGTERM if ending == "exit" else signal.SIGKILL)
    if ending == "recover":
        pair.oneshot("--recover")
    pair.start(config(*reversed(PAIR)) if ending == "same chargers" else config(PAIR[0]))
    assert "recovering" not in pair.log()


@pytest.mark.slow
def test_release_lifts_what_recover_keeps(pair):
    pair.start(config(*PAIR))
    pair.ctl("charge", "right", "stop")
    pair.ctl("ship", "left", "--yes")
    pair.stop()
    pair.oneshot("--recover")
    assert pair.truth("packs", "left", "shipped") and pair.truth("chargers", "right", "inhibited")
    pair.oneshot("--release")
    assert not any(truth["inhibited"] for truth in pair.truth("chargers").values())
    pair.wait(lambda: not pair.truth("packs", "left", "shipped"))


def test_balance_holds_the_leader_until_the_other_catches_up(pair):
    pair.order("pack left charge=85%; pack right charge=60%")
    pair.start(config(*PAIR, rest='supply = { current = "6 A"; };'))
    pair.wait(lambda: pair.truth("chargers", "left", "inhibited"))
    balance = pair.json("balance")
    assert not balance["balanced"] and balance["spread_percent"] == pytest.approx(25, abs=1)
    assert [(pack["held"], pack["input_limit_ma"]) for pack in balance["batteries"]] == [
        (True, 3000), (False, 3000)]
    assert "held" in pair.ctl("balance").stdout
    flash_writes = pair.truth("chargers", "left", "flash_writes")

    pair.order("pack right charge=85%")
    pair.wait(lambda: not pair.truth("chargers", "left", "inhibited"))
    assert pair.truth("chargers", "left", "flash_writes") == flash_writes


def test_release_ends_a_full_charge(make_world):
    world = make_world("charger main charge_limit=80").start()
    world.ctl("charge", "full")
    assert "no override" in world.ctl("unset", "charge-limit").stdout
    world.wait(lambda: world.truth("chargers", "main", "charge_limit") == 0)
    world.stop()
    world.oneshot("--release")
    assert world.truth("chargers", "main", "charge_limit") == 80


def test_unplug_says_when_to_pull(world):
    world.start()
    world.wait(lambda: world.status()["protected"])
    unplug = world.spawn(CHARGECTL, "unplug", log="unplug")
    world.wait(lambda: "pull the plug" in world.log("unplug"))
    assert input_is_open(world)
    world.order("mains off")
    world.wait(lambda: unplug.poll() is not None)
    assert unplug.returncode == 0 and "runs on battery" in world.log("unplug") and not input_is_open(world)
