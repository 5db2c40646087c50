"""Prints the battery's state whenever it changes, and each event. Needs PyGObject (python3-gi)."""

import json
import math
from typing import Any

from gi.repository import Gio, GLib  # type: ignore

NAME = "org.smbcharger.Manager1"
PATH = "/org/smbcharger/Manager1"


def number(value: float, unit: str) -> str:
    return "unknown" if math.isnan(value) else f"{value:.0f} {unit}"


def describe(state: dict[str, Any]) -> str:
    words = [f"on {state['Power']}", f"charge {number(state['ChargePercent'], '%')}",
             f"runtime {number(state['ExpectedRuntimeSeconds'] / 60, 'min')}"]
    if state["TimeToFullSeconds"] > 0:
        words.append(f"full in {number(state['TimeToFullSeconds'] / 60, 'min')}")
    if state["Level"]:
        words.append(f"level {state['Level']}")
    if state["ShutdownPending"]:
        words.append(f"SHUTDOWN in {number(state['ShutdownInSeconds'], 's')}")
    return ", ".join(words)


def show_state(manager: Any, *_: Any) -> None:
    state = {name: manager.get_cached_property(name).unpack() for name in manager.get_cached_property_names()}
    print(describe(state) if state else "smbchargerd is not running", flush=True)


def show_event(_manager: Any, _sender: str, signal: str, arguments: Any) -> None:
    if signal == "Event":
        name, _subject, text = arguments.unpack()
        print(f"{name}: {json.loads(text)['message']}", flush=True)


# The proxy keeps a copy of the properties, and follows the daemon through its restarts.
proxy = Gio.DBusProxy.new_for_bus_sync(Gio.BusType.SYSTEM, 0, None, NAME, PATH, NAME, None)
proxy.connect("g-properties-changed", show_state)
proxy.connect("g-signal", show_event)
show_state(proxy)
GLib.MainLoop().run()
