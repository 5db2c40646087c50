"""The programs that application writers start from: the Python client and the ROS 2 node."""

import json
import math
import re
import sys
from pathlib import Path

import pytest

from harness import SOURCE, charger, config, example, matches

STAND_INS = Path(__file__).parent / "stand-ins"


def test_the_python_client_follows_a_shift_and_a_restart(world):
    def wait_for_line(pattern):
        world.wait(lambda: re.search(pattern, world.log("client"), re.M))

    world.spawn(sys.executable, SOURCE / "clients/watch-battery.py", log="client", env={"LD_PRELOAD": ""})
    wait_for_line("smbchargerd is not running")
    world.start(config(rest='levels = ({ name = "half"; charge_below = "40%"; }); '
                            'shutdown = { confirm = "0 s"; grace = "60 s"; };'))
    wait_for_line(r"^on mains, charge 8\d %, runtime \d+ min, full in \d+ min$")
    world.order("mains off; pack main charge=35%")
    wait_for_line("^mains-lost: Mains is lost")
    wait_for_line(r"^on battery, charge 3\d %, runtime \d+ min, level half$")
    world.order("pack main charge=9%")
    wait_for_line(r"SHUTDOWN in \d+ s$")
    world.stop()
    world.wait(lambda: world.log("client").endswith("smbchargerd is not running\n"))
    assert "Traceback" not in world.log("client")


class Node:
    def __init__(self, world):
        self.kind = pytest.importorskip("sensor_msgs.msg").BatteryState
        self.world = world
        self.process = world.spawn(sys.executable, SOURCE / "clients/ros2_battery_node.py", log="node",
                                   env={"PYTHONPATH": str(STAND_INS), "LD_PRELOAD": ""})

    def wait_message(self, topic, condition=lambda message: True, **fields):
        """Waits until the topic's newest message has these fields."""
        def newest():
            assert self.process.poll() is None, self.world.log("node")
            messages = [json.loads(line) for line in self.world.log("node").split("\n")[:-1]
                        if line.startswith(f'{{"topic": "{topic}"')]
            return messages and matches(messages[-1], **fields) and condition(messages[-1]) and messages[-1]

        return self.world.wait(newest)


def test_the_ros_node_publishes_each_pack_and_their_sum(make_world):
    world = make_world("pack left charge=60% serial=4711", "pack right charge=56%", file="pmm35")
    world.start(config(charger("left", channel=0), charger("2--right", channel=1)))
    node = Node(world)
    kind = node.kind
    left = node.wait_message("battery_state/pack_left", serial_number="4711", location="left", present=True,
                             power_supply_status=kind.POWER_SUPPLY_STATUS_CHARGING,
                             power_supply_health=kind.POWER_SUPPLY_HEALTH_GOOD,
                             power_supply_technology=kind.POWER_SUPPLY_TECHNOLOGY_LION)
    assert left["percentage"] == pytest.approx(0.60, abs=0.02) and left["stamp"] > 0
    assert left["design_capacity"] == 4.0 and left["charge"] == pytest.approx(2.4, abs=0.1)
    assert 25 < left["voltage"] < 29.4 and 0 < left["current"] < 5 and 20 < left["temperature"] < 30
    assert len(left["cell_voltage"]) == 7 and all(map(math.isnan, left["cell_voltage"]))

    world.order("mains off")
    whole = node.wait_message("battery_state", lambda message: message["current"] < 0, design_capacity=8.0,
                              power_supply_status=kind.POWER_SUPPLY_STATUS_DISCHARGING)
    assert whole["percentage"] == pytest.approx(0.58, abs=0.02)
    world.order("mains on; pack left temperature=70C")
    node.wait_message("battery_state", power_supply_health=kind.POWER_SUPPLY_HEALTH_OVERHEAT)
    world.order("pack right remove")
    node.wait_message("battery_state/pack_2_right", lambda message: math.isnan(message["voltage"]),
                      present=False, location="2--right")

    world.stop()
    for topic in "battery_state", "battery_state/pack_left":
        node.wait_message(topic, lambda message: math.isnan(message["percentage"]),
                          power_supply_status=kind.POWER_SUPPLY_STATUS_UNKNOWN)
    assert "smbchargerd is not running" in world.log("node")


def test_the_ros_node_gives_the_cells_of_a_ti_gauge(make_world):
    world = make_world(file="bq25710").start(example("bq25710"))
    topic = f"battery_state/pack_{world.status()['chargers'][0]['name']}"
    pack = Node(world).wait_message(topic, lambda message: sum(message["cell_voltage"]) > 0)
    assert sum(pack["cell_voltage"]) == pytest.approx(pack["voltage"], abs=0.3)
