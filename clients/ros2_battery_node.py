"""A ROS 2 node that publishes smbcharger's packs as sensor_msgs/BatteryState.

    python3 ros2_battery_node.py --ros-args -p period:=1.0

The topic battery_state has the packs together, and battery_state/pack_NAME each of them.
"""

import json
import math
import re
import subprocess
from typing import Any, Optional

import rclpy  # type: ignore
from rclpy.executors import ExternalShutdownException  # type: ignore
from sensor_msgs.msg import BatteryState  # type: ignore

Json = dict[str, Any]

TOPIC = "battery_state"
QUEUE_DEPTH = 10
QUERY_TIMEOUT_S = 5

# A message's field, the pack's key, the divisor between their units, and how parallel packs combine.
MEASURES: list[tuple[str, str, int, Any]] = [
    ("voltage", "voltage_mv", 1000, max),
    ("temperature", "temperature_c", 1, max),
    ("current", "current_ma", 1000, sum),
    ("charge", "remaining_mah", 1000, sum),
    ("capacity", "full_mah", 1000, sum),
    ("design_capacity", "design_mah", 1000, sum),
]
STATUSES = {"charging": "CHARGING", "discharging": "DISCHARGING", "idle": "NOT_CHARGING", "full": "FULL"}
# By how the gauge's name for the chemistry begins.
TECHNOLOGIES = {"LION": "LION", "LI-ION": "LION", "LIP": "LIPO", "LIFE": "LIFE", "LFP": "LIFE",
                "NICD": "NICD", "NIMH": "NIMH"}
# By the pack's flags, the worst first.
ILLNESSES = {
    "OVERHEAT": {"over-temperature", "too-hot-to-charge", "too-hot-to-discharge", "switches-too-hot",
                 "battery-too-hot"},
    "OVERVOLTAGE": {"over-charged", "cell-over-voltage", "over-voltage-latch"},
    "COLD": {"too-cold-to-charge", "too-cold-to-discharge", "battery-too-cold"},
}
HEALTH_ORDER = ["DEAD", *ILLNESSES, "SAFETY_TIMER_EXPIRE", "UNSPEC_FAILURE", "UNKNOWN", "GOOD"]


def scaled(value: Optional[float], divisor: int) -> float:
    return math.nan if value is None else value / divisor


def health(pack: Json) -> str:
    if pack.get("state") == "failed":
        return "DEAD"
    if pack.get("state") not in STATUSES:
        return "UNKNOWN"
    for illness, flags in ILLNESSES.items():
        if flags.intersection(pack.get("flags") or []):
            return illness
    if pack.get("charge_timed_out"):
        return "SAFETY_TIMER_EXPIRE"
    return "GOOD" if pack["usable"] else "UNSPEC_FAILURE"


def technology(pack: Json) -> str:
    chemistry = (pack.get("chemistry") or "").upper()
    return next((name for start, name in TECHNOLOGIES.items() if chemistry.startswith(start)), "UNKNOWN")


def pack_message(pack: Json) -> Any:
    """An empty pack gives a message in which everything is unknown."""
    message = BatteryState()
    for field, key, divisor, _ in MEASURES:
        setattr(message, field, scaled(pack.get(key), divisor))
    message.percentage = scaled(pack.get("charge_percent"), 100)
    status = STATUSES.get(pack.get("state", ""), "UNKNOWN")
    message.power_supply_status = getattr(BatteryState, f"POWER_SUPPLY_STATUS_{status}")
    message.power_supply_health = getattr(BatteryState, f"POWER_SUPPLY_HEALTH_{health(pack)}")
    message.power_supply_technology = getattr(BatteryState, f"POWER_SUPPLY_TECHNOLOGY_{technology(pack)}")
    message.present = bool(pack.get("present"))
    cells = range(1, (pack.get("cell_count") or 0) + 1)
    message.cell_voltage = [scaled(pack.get(f"cell_{cell}_voltage_mv"), 1000) for cell in cells]
    message.cell_temperature = [math.nan for _ in cells]
    message.location = pack.get("name", "")
    message.serial_number = "" if pack.get("serial") is None else str(pack["serial"])
    return message


def machine_state(status: Json, usable: list[Json]) -> str:
    """A self-test runs the load from the packs, but is no reason to look for the dock."""
    states = {pack["state"] for pack in usable}
    if status.get("power") == "battery" or status.get("runtime_s") is not None:
        return "discharging"
    if "charging" in states:
        return "charging"
    if not states - {"unknown"}:
        return "unknown"
    return "full" if states == {"full"} else "idle"


def machine_message(status: Json, packs: list[Json]) -> Any:
    usable = [pack for pack in packs if pack["usable"]]
    present = [pack for pack in packs if pack["present"]]
    whole = {"charge_percent": status.get("charge_percent"), "state": machine_state(status, usable),
             "present": bool(present), "usable": bool(usable)}
    for _, key, _, combine in MEASURES:
        values = [pack.get(key) for pack in usable]
        whole[key] = combine(values) if values and None not in values else None
    if len({technology(pack) for pack in usable}) == 1:
        whole["chemistry"] = usable[0].get("chemistry")
    message = pack_message(whole)
    worst = min(map(health, present), key=HEALTH_ORDER.index, default="UNKNOWN")
    message.power_supply_health = getattr(BatteryState, f"POWER_SUPPLY_HEALTH_{worst}")
    return message


def pack_topic(name: str) -> str:
    """A topic's name may hold no dash and no two underscores in a row, nor begin with a digit."""
    return f"{TOPIC}/" + re.sub(r"[-_]+", "_", f"pack_{name}")


class BatteryPublisher:
    def __init__(self, node: Any) -> None:
        self.node = node
        self.publishers: dict[str, Any] = {}
        self.problem = ""

    def read_status(self) -> Json:
        """Empty without an answer."""
        try:
            done = subprocess.run(["chargectl", "status", "--json"], capture_output=True,
                                  timeout=QUERY_TIMEOUT_S)
            status: Json = json.loads(done.stdout)
            problem = status["message"] if "error" in status else ""
        except (OSError, ValueError, subprocess.TimeoutExpired) as error:
            status, problem = {}, f"Cannot run chargectl: {error}"
        if problem and problem != self.problem:
            self.node.get_logger().warning(problem)
        self.problem = problem
        return {} if problem else status

    def publish(self) -> None:
        status = self.read_status()
        packs = [pack for charger in status.get("chargers", []) for pack in charger["batteries"]]
        # A topic whose pack can no longer be asked for says so, or its last values would seem to hold.
        messages = {topic: pack_message({}) for topic in self.publishers}
        messages[TOPIC] = machine_message(status, packs)
        messages.update({pack_topic(pack["name"]): pack_message(pack) for pack in packs})
        for topic, message in messages.items():
            if topic not in self.publishers:
                self.publishers[topic] = self.node.create_publisher(BatteryState, topic, QUEUE_DEPTH)
            message.header.stamp = self.node.get_clock().now().to_msg()
            self.publishers[topic].publish(message)


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("smbcharger")
    node.create_timer(node.declare_parameter("period", 1.0).value, BatteryPublisher(node).publish)
    try:
        rclpy.spin(node)
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
