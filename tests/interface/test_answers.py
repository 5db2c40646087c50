"""What a running daemon shows: its D-Bus members, its JSON and its metrics."""

import re
from xml.etree import ElementTree

import dbus

from harness import NAME, PAIR, PATH, SOURCE, charger, config, example
from introspection import hold_xml
from promises import hold, hold_json

MODELS = sorted(path.stem for path in (SOURCE / "sim/worlds").glob("*.world"))
PINS = 'pins = { mains = "gpiochip0:0"; led = "MISSING"; buzzer = "gpiochip0:1"; };'
READS = ["GetStatus", "GetChargeTimers", "GetBalance", "GetHistory", "GetEvents", "GetPacks", "GetOutages"]


def describe(member):
    if member.tag == "property":
        notes = "".join(f" {note.get('name')}={note.get('value')}" for note in member)
        return f"{member.get('name')}: {member.get('type')} {member.get('access')}{notes}"
    arguments = (" ".join(filter(None, map(argument.get, ["direction", "type", "name"])))
                 for argument in member.iter("arg"))
    return f"{member.get('name')}({', '.join(arguments)})"


def test_introspection(world):
    world.start()
    facts = []
    for path in [PATH, f"{PATH}/chargers/main", f"{PATH}/batteries/main"]:
        text = world.bus.call_blocking(NAME, path, dbus.INTROSPECTABLE_IFACE, "Introspect", "", [])
        for interface in ElementTree.fromstring(text).iter("interface"):
            name = interface.get("name")
            facts.append(f"{path} has {name}")
            if name.startswith("org.smbcharger."):
                facts += [f"{name} {member.tag} {describe(member)}" for member in interface]
                hold_xml(interface)
    hold("dbus", facts)


def metrics_of(world):
    text = world.ctl("metrics").stdout
    samples = re.findall(r"^(\w+)(?:\{(.*)\})? \S+$", text, re.M)
    return re.findall(r"^# TYPE (.*)", text, re.M) + [
        f"{name} has {label}" for name, labels in samples for label in re.findall(r'(?:^|",)(\w+)="', labels)]


def test_each_model(make_world):
    answers, metrics = [], []
    for model in MODELS:
        world = make_world(file=model).start(example(model))
        world.wait(lambda: world.status()["chargers"][0]["online"])
        name = world.status()["chargers"][0]["name"]
        answers += [("charger", world.charger(name)), ("GetSettings", world.call("GetSettings", name))]
        metrics += metrics_of(world)
        world.stop()
    hold_json("json-models", answers)
    hold("metrics-models", metrics)


class Tour:
    """Keeps every answer."""

    def __init__(self, world):
        self.world, self.answers, self.metrics = world, [], []

    def call(self, method, *arguments):
        self.answers.append((method, self.world.call(method, *arguments)))
        return self.answers[-1][1]

    def look(self):
        for method in READS:
            self.call(method)
        self.call("GetLongHistory", dbus.UInt16(0))
        self.metrics += metrics_of(self.world)

    def run(self, method, *arguments, cancel=True):
        number = self.call(method, *arguments)["procedure_id"]
        self.call("GetStatus")
        if cancel:
            self.call("Cancel")
        self.world.wait_event("procedure-finished", procedure_id=number)


def test_every_answer_and_event(make_world):
    world = make_world("pack right fet_delay=100ms stop_delay=200ms charge=85%", "pack left charge=90%",
                       file="pmm35")
    quick = ('shutdown = { confirm = "0 s"; grace = "1 h"; }; self_test = { duration = "5 s"; };'
             'levels = ({ name = "half"; charge_below = "40%"; });')
    tour = Tour(world.start(config(*PAIR, rest=quick)))
    for call in [("Set", "left", "charge_limit", "95%", False), ("Unset", "left", "charge_limit"),
                 ("Set", "left", "charge_current_limit", "2 A", False),
                 ("Unset", "left", "charge_current_limit"), ("Reload",), ("Charge", "left", "stop")]:
        tour.call(*call)
    tour.run("SelfTest", cancel=False)
    tour.run("ResetChargeTimers")
    tour.run("Unplug")
    tour.run("Ship", "right", False, cancel=False)
    tour.run("Wake", "right", cancel=False)
    tour.call("Reset", "right")

    world.order("pack right remove")
    world.wait_event("battery-removed")
    world.order("pack right charge=8% insert; mains off")
    world.wait_event("battery-inserted")
    world.wait_event("mains-lost")
    world.order("mains on")
    world.wait_event("mains-restored")
    world.wait_alert("imbalance")
    world.wait(lambda: world.status()["time_to_full_s"])
    tour.look()
    world.order("pack left charge=8%; mains off")
    world.wait_event("shutdown-pending")
    world.wait_event("level-changed")
    tour.look()
    world.order("pack left charge=90%")
    world.wait_event("shutdown-cancelled")
    world.order("pack left charge=1%; pack right charge=1%")
    world.wait_event("shutdown-started")
    world.wait_event("alert-cleared", id="imbalance")
    tour.look()
    world.order("charger right remove")
    world.wait(lambda: world.charger("right")["error"])
    tour.call("GetStatus")

    # Which events the stored list holds by now is a matter of timing, and each has its own lines.
    for title, answer in tour.answers:
        if title == "GetEvents":
            del answer["events"][1:]
    tour.answers += [(f"event {event['event']} ", event) for event in world.events()]
    tour.answers.append(("failure", world.json("get", "nobody", status=2)))
    tour.answers += [(f"chargectl {verb} ", world.json(verb, status=None)) for verb in ["check", "doctor"]]
    hold_json("json", tour.answers)
    hold("metrics", tour.metrics)


def test_the_answers_about_pins(make_world):
    world = make_world("add gpio gpiochip0; pin gpiochip0:0 wire=mains inverted=yes")
    tour = Tour(world.start(config(charger(settings='pins = { led = "gpiochip0:2"; };'), rest=PINS)))
    world.wait(lambda: world.call("GetPins")["pins"][0]["doubt"])
    world.wait(lambda: world.call("GetPins")["pins"][-1]["state"])
    tour.call("GetPins")
    tour.call("Mute")
    hold_json("json-pins", tour.answers)
    hold("metrics-pins", [fact for fact in metrics_of(world) if "_pin_" in fact])


def test_the_answers_about_a_gauge(make_world):
    tour = Tour(make_world(file="bq25710").start(example("bq25710")))
    address = dbus.UInt16(0x4100)
    tour.call("GaugeInfo", "")
    tour.call("GaugeUnseal", "", dbus.UInt16(0x0414), dbus.UInt16(0x3672))
    old = tour.call("GaugeRead", "", address, dbus.UInt16(1))["bytes"]
    tour.call("GaugeWrite", "", address, old, "5a", True)
    tour.call("GaugeAllowBroadcasts", "")
    tour.call("GaugeEnableGauging", "")
    tour.call("PlanLearning", "", True, dbus.UInt16(0))
    tour.call("GaugeSeal", "", True)
    hold_json("json-gauge", tour.answers)


def test_the_answers_of_detect_and_dump(pair):
    tour = Tour(pair.start(config(*PAIR)))
    tour.call("Detect", "/dev/i2c-1", "")
    # The readings and the registers' fields follow the model.
    dump = tour.call("Dump", "left")
    dump["status"] = {}
    hold_json("json-inspect", tour.answers)
