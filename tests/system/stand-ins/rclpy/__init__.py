"""Stands in for ROS 2's rclpy, which Debian lacks. It prints each published message as a line of JSON.

The messages are Debian's real sensor_msgs, which is ROS 1's. That takes any value for a field, while ROS 2
insists on the type, so the types are checked here.
"""

import io
import json
import re
import sys
import time
from types import SimpleNamespace

import genpy

TYPES = {"float32": float, "uint8": int, "bool": bool, "string": str}
SPEED_UP = 5


def publish(topic, message):
    fields = {}
    for name, kind in zip(message.__slots__, message._slot_types):
        if name == "header":
            continue
        value = getattr(message, name)
        for item in value if kind.endswith("[]") else [value]:
            assert type(item) is TYPES[kind.removesuffix("[]")], f"{name} is no {kind}: {item!r}"
        fields[name] = value
    message.serialize(io.BytesIO())
    print(json.dumps({"topic": topic, "stamp": message.header.stamp.secs, **fields}), flush=True)


class Node:
    def declare_parameter(self, name, default):
        return SimpleNamespace(value=default)

    def create_timer(self, period_s, callback):
        self.period_s, self.callback = period_s, callback

    def create_publisher(self, kind, topic, depth):
        assert re.fullmatch(r"[A-Za-z]\w*(/[A-Za-z]\w*)*", topic) and "__" not in topic, topic
        return SimpleNamespace(publish=lambda message: publish(topic, message))

    def get_clock(self):
        stamp = genpy.Time.from_sec(time.time())
        return SimpleNamespace(now=lambda: SimpleNamespace(to_msg=lambda: stamp))

    def get_logger(self):
        return SimpleNamespace(warning=lambda text: print(text, file=sys.stderr, flush=True))

    def destroy_node(self):
        pass


def init():
    pass


def create_node(name):
    return Node()


def spin(node):
    while True:
        node.callback()
        time.sleep(node.period_s / SPEED_UP)


def try_shutdown():
    pass
