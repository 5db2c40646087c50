"""Pins, through the real daemon's thread and the simulator's fake GPIO chip."""

from harness import charger, config, example

CHIP = "add gpio gpiochip0 keeps_levels=yes; pin gpiochip0:0 wire=mains name=POWER_GOOD"
SLOW_POLL = 'poll = { mains = "1 h"; status = "1 h"; };'


def pin(world, name):
    return next(item for item in world.call("GetPins")["pins"] if item["name"] == name)


def line(world, offset):
    return world.truth("pins").get(f"gpiochip0:{offset}", {"high": False, "rises": 0})


def test_an_edge_tells_the_outage_and_the_buzzer_can_be_muted(make_world):
    world = make_world(CHIP)
    world.start(config(rest=SLOW_POLL + """
        pins = { mains = "POWER_GOOD"; led = "gpiochip0:1"; buzzer = "sim-gpio0:2"; };"""))
    world.wait(lambda: pin(world, "mains")["trust"] == "agreed")
    world.order("fault error errno=EIO; mains off")
    world.wait_event("mains-lost")
    world.wait(lambda: line(world, 2)["rises"] and line(world, 1)["rises"] > 1)
    world.wait_alert("charger-offline")
    assert "muted" in world.ctl("mute").stdout
    assert world.json("pins")["muted"]
    rows = [" ".join(row.split()) for row in world.ctl("pins").stdout.splitlines()]
    assert "mains gpiochip0:0 high low agreed There is no mains" in rows
    assert 'smbcharger_pin_state{pin="mains",state="no-supply"} 1' in world.ctl("metrics").stdout


def test_recover_ends_what_a_crash_left_on(make_world):
    world = make_world(CHIP).start(config(rest='pins = { led = "gpiochip0:1"; };'))
    world.wait(lambda: pin(world, "led")["state"] == "normal" and line(world, 1)["high"])
    world.kill()
    assert line(world, 1)["high"]
    world.oneshot("--recover")
    assert not line(world, 1)["high"]


def test_doctor_names_a_wrong_polarity_and_a_missing_line(make_world):
    world = make_world(CHIP)
    world.start(config(rest="""
        pins = { mains = { line = "gpiochip0:0"; active = "low"; }; led = "gpiochip7:1";
                 buzzer = "HORN"; };"""))
    world.wait_alert("pin-failed")
    world.wait(lambda: pin(world, "mains")["doubt"])
    report = " ".join(world.ctl("doctor", status=1).stdout.split())
    assert 'set active = "high"' in report and "no GPIO chip /dev/gpiochip7" in report
    assert report.count("The pin led cannot be used") == 1 and 'no GPIO line is called "HORN"' in report
    assert world.status()["power"] == "mains"
    world.reload(config(rest='pins = { mains = "gpiochip0:0"; };'))
    world.wait(lambda: pin(world, "mains")["trust"] == "agreed" and not world.alerts(id="pin-failed"))


def test_reset_goes_through_nrst_while_the_charger_is_silent(make_world):
    world = make_world(CHIP, "pin gpiochip0:1 wire=main.nrst; pin gpiochip0:2 wire=main.led")
    world.start(config(charger(settings='pins = { nrst = "gpiochip0:1"; led = "gpiochip0:2"; };')))
    world.order("charger main boot_fails=yes")
    world.wait_alert("boot-failed")
    assert "nrst" in world.ctl("reset", "--yes").stdout
    assert world.truth("chargers", "main", "resets") == 1
    world.wait(lambda: world.charger()["online"] and not world.alerts(id="boot-failed"))


def test_check_refuses_bad_pins(world):
    world.write_config(config(charger(settings='pins = { gpio1 = "A"; nrst = 17; };'), rest="""
        pins = { mains = { line = "gpiochip0:x"; active = "lo"; }; led = "B"; buzzer = "B";
                 power_cut = { debounce = "1 ms"; }; };"""))
    mistakes = world.oneshot("--check", status=2).stderr
    for words in ['"pins.gpio1"', '"17" is no GPIO line', '"gpiochip0:x" is no GPIO line',
                  '"low"', "named twice",
                  '"pins.power_cut.debounce"', "has no line"]:
        assert words in mistakes


def test_the_example_protects_a_cell_without_a_gauge(make_world):
    world = make_world(file="mm3538").start(example("mm3538"))
    world.wait(lambda: world.status()["protected"] and world.pack()["state"] == "charging")
    world.order("mains off")
    world.wait_event("mains-lost")
    world.order("pack main charge=1%")
    assert world.wait_event("shutdown-started")["trigger"] == "voltage"
