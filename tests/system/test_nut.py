"""The machine as a UPS to stock NUT, on loopback, with private config and harmless shutdown commands."""

import getpass
import os
import random
import signal
import socket
import stat
from pathlib import Path

import pytest

from harness import BUILD, PATIENCE_S, charger, config, tool

LAUNCHER = BUILD / "daemon/outputs/nut/smbcharger"
NOTICES = "ONLINE ONBATT LOWBATT FSD COMMOK COMMBAD SHUTDOWN REPLBATT NOCOMM NOPARENT CAL".split()
USERS = """[admin]
password = secret
instcmds = ALL
actions = SET
[primary]
password = secret
upsmon primary
[secondary]
password = secret
upsmon secondary
"""
QUICK_SHIPPING = "pack main fet_delay=100ms stop_delay=200ms"


def nut_config(shutdown="", nut="", entry=None):
    rest = f'nut = {{ {nut} }};\nshutdown = {{ confirm = "0 s"; {shutdown} }};'
    return config(entry or charger(), rest=rest)


def socket_path(world):
    return world.runtime_dir / "nut/driver.socket"


class Nut:
    """The launcher and upsd."""

    def __init__(self, world):
        self.world = world
        self.folder = world.folder / "nut"
        self.folder.mkdir(0o770)
        self.env = {"LD_PRELOAD": "", "NUT_CONFPATH": str(self.folder), "NUT_STATEPATH": str(self.folder)}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.ups = f"ups@127.0.0.1:{self.port}"
        self.write("ups.conf", f'driverpath = {LAUNCHER.parent}\n[other]\ndriver = dummy-ups\nport = /other\n'
                               f'[ups]\n driver = smbcharger\n port = "{world.runtime_dir}" # ours\n')
        self.write("upsd.conf", f"LISTEN 127.0.0.1 {self.port}\n")
        self.write("upsd.users", USERS)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        (self.folder / name).chmod(0o600)

    def spawn(self, name, *arguments):
        # Debian's programs in sbin are wrappers that read /etc.
        program = tool(name, ["lib/nut", "usr/lib/nut"])
        return self.world.spawn(program, "-F", *arguments, log=name, env=self.env)

    def run(self, name, *arguments, **options):
        return self.world.run(tool(name), *arguments, env=self.env, **options)

    def start(self):
        self.launcher = self.world.spawn(LAUNCHER, "-a", "ups", "-F", log="launcher", env=self.env)
        self.world.wait((self.folder / "smbcharger-ups").exists)
        self.upsd = self.spawn("upsd", "-u", getpass.getuser())
        self.world.wait(lambda: {"OL", "OB"} & self.flags())
        return self

    def monitor(self, role):
        """Starts upsmon, and returns the file that its shutdown command makes."""
        if Path("/run/nut").exists():
            pytest.skip("upsmon would use the pid file of this machine's own NUT")
        mark = self.folder / "upsmon-shut-down"
        self.write("upsmon.conf", f'MONITOR {self.ups} 1 {role} secret {role}\nSHUTDOWNCMD "touch {mark}"\n'
                                  f"POWERDOWNFLAG {self.folder}/killpower\n"
                                  "POLLFREQ 1\nPOLLFREQALERT 1\nFINALDELAY 0\n"
                   + "".join(f"NOTIFYFLAG {notice} IGNORE\n" for notice in NOTICES))
        self.spawn("upsmon", "-p")
        self.world.wait(lambda: self.run("upsc", "-c", self.ups).stdout)
        return mark

    def variables(self):
        lines = self.run("upsc", self.ups, status=None).stdout.splitlines()
        return dict(line.split(": ", 1) for line in lines)

    def flags(self):
        return set(self.variables().get("ups.status", "").split())

    def commands(self):
        return {line.split()[0] for line in self.run("upscmd", "-l", self.ups).stdout.splitlines()[2:]}

    def command(self, name):
        done = self.run("upscmd", "-w", "-u", "admin", "-p", "secret", self.ups, name)
        return done.stdout + done.stderr

    def check(self):
        return self.world.run(tool("check_ups", ["usr/lib/nagios/plugins"]), "-H", "127.0.0.1", "-u", "ups",
                              "-p", str(self.port), status=None, env=self.env)


class Peer:
    """What upsd is to the daemon."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE_S)
        self.socket.connect(str(path))
        self.lines = self.socket.makefile()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.lines.close()
        self.socket.close()

    def until(self, part):
        """The lines up to the first that holds this."""
        seen = []
        for line in self.lines:
            seen.append(line.rstrip("\n"))
            if part in line:
                return seen
        raise EOFError(seen)

    def ask(self, request, end):
        self.socket.sendall(request.encode() + b"\n")
        return self.until(end)

    def dump(self):
        return self.ask("DUMPALL", "DUMPDONE")


def statuses(lines):
    return [set(line.split('"')[1].split()) for line in lines if line.startswith("SETINFO ups.status")]


def test_is_off_until_configured_and_follows_a_reload(world):
    world.start()
    assert not socket_path(world).parent.exists()
    world.write_config(nut_config())
    world.ctl("reload")
    assert stat.S_IMODE(socket_path(world).stat().st_mode) == 0o660
    world.write_config(nut_config(nut="enabled = false;"))
    world.ctl("reload")
    assert not socket_path(world).exists()


def test_a_bad_path_is_an_alert_and_costs_no_file(world):
    precious = world.folder / "precious"
    precious.write_text("keep")
    world.start(nut_config(nut=f'socket = "{precious}";'))
    assert str(precious) in world.wait_alert("nut-failed")["message"]
    assert precious.read_text() == "keep" and world.status()["protected"]
    world.write_config(nut_config(nut='socket = "relative";'))
    assert "full path" in world.oneshot("--check", status=2).stderr


def test_clients_follow_an_outage_and_low_is_not_yet_lb(world):
    world.order(r'pack main device_name="a#b\x22c\x5c\x0a\xe9"')
    world.start(nut_config('enabled = false; runtime_below = "off";'))
    nut = Nut(world).start()
    variables = nut.variables()
    assert variables["device.type"] == "ups" and variables["ups.model"] == "RRC PMM35"
    assert variables["experimental.battery.model"].startswith('a#b"c\\')
    assert abs(int(variables["battery.charge"]) - 80) <= 1 and variables["battery.charge.low"] == "10"
    assert float(variables["battery.voltage"]) == pytest.approx(world.pack()["voltage_mv"] / 1000, abs=0.3)
    assert "battery.runtime.low" not in variables
    world.wait(lambda: nut.flags() == {"OL", "CHRG"})
    assert nut.check().returncode == 0

    world.order("mains off")
    world.wait(lambda: nut.flags() == {"OB", "DISCHRG"} and "battery.runtime" in nut.variables())
    assert nut.check().returncode == 1
    world.order("pack main charge=13%")
    world.wait(lambda: "battery-low" in nut.variables().get("ups.alarm", ""))
    # After ALARM, upsmon 2.8.3 takes one failed poll for a dead UPS.
    assert "ALARM" not in nut.flags()
    assert "LB" not in nut.flags()
    world.order("pack main charge=8%")
    world.wait(lambda: {"OB", "LB"} <= nut.flags())
    assert nut.check().returncode == 2 and "FSD" not in nut.flags()

    world.order("mains on; pack main charge=80% health=40%")
    world.kill()
    world.start()
    world.wait(lambda: {"OL", "RB"} <= nut.flags())


def test_a_self_test_is_no_outage_and_no_calibration(world):
    world.order("charger main switch_back=100ms")
    world.start(nut_config())
    nut = Nut(world).start()
    assert {"test.battery.start.quick", "test.battery.stop", "shutdown.return"} <= nut.commands()
    with Peer(socket_path(world)) as peer:
        peer.dump()
        assert "SUCCESS" in nut.command("test.battery.start.quick")
        seen = peer.until("DISCHRG")
        assert nut.variables()["ups.test.result"] == "In progress"
        assert "SUCCESS" in nut.command("test.battery.stop")
        seen += peer.until('ups.test.result "Aborted"')
    assert all("OL" in flags and not flags & {"OB", "CAL", "LB", "FSD"} for flags in statuses(seen))

    world.order("mains off")
    world.wait_event("mains-lost")
    assert "SUCCESS" not in nut.command("test.battery.start.quick")
    assert "NUT: refused test.battery.start.quick" in world.log()


def test_commands_follow_the_abilities(make_world):
    world = make_world("add bus 1", "add charger main model=pmm240", "add pack main cells=4")
    world.start(nut_config(entry=charger(model="pmm240")))
    with Peer(socket_path(world)) as peer:
        assert not [line for line in peer.dump() if line.startswith("ADDCMD test.")]
        assert peer.ask("INSTCMD test.battery.start TRACKING 7", "TRACKING")[-1] == "TRACKING 7 1"


def test_when_we_own_the_shutdown_secondaries_go_first(world):
    world.start(nut_config(nut='secondary_wait = "5 min";'))
    nut = Nut(world).start()
    secondary_shut_down = nut.monitor("secondary")
    world.order("mains off; pack main charge=8%")
    world.wait(secondary_shut_down.exists)
    assert {"FSD", "OB", "LB"} <= nut.flags()
    assert world.shutdowns() == 0
    world.write_config(nut_config(nut='secondary_wait = "1 s";'))
    world.ctl("reload")
    world.wait(world.shutdowns)


def test_when_upsmon_owns_the_shutdown_it_arms_the_last_act(world):
    world.order(QUICK_SHIPPING)
    world.start(nut_config("enabled = false;"))
    nut = Nut(world).start()
    primary_shut_down = nut.monitor("primary")
    world.order("mains off; pack main charge=8%")
    world.wait(primary_shut_down.exists)
    assert world.shutdowns() == 0
    world.stop()

    world.oneshot("--finish-shutdown", "poweroff")
    nut.run("upsdrvctl", "shutdown", "ups")
    world.oneshot("--finish-shutdown", "reboot")
    pack = world.truth("packs", "main")
    assert not pack["shipped"] and not pack["shipping_pending"]

    last_act = world.spawn(*world.daemon_command("--finish-shutdown", "poweroff"), log="last-act")
    world.wait(lambda: world.truth("packs", "main", "shipped"))
    last_act.kill()


def test_arming_on_mains_gives_a_reboot_until_it_is_called_off_or_old(world):
    world.start(nut_config())
    for last, age_s, status in (("return", 0, 10), ("stop", 0, 0), ("return", 3600, 0)):
        with Peer(socket_path(world)) as peer:
            assert peer.ask(f"INSTCMD shutdown.{last} TRACKING 1", "TRACKING") == ["TRACKING 1 0"]
        world.stop()
        for flag in world.runtime_dir.glob("nut-armed"):
            os.utime(flag, (0, flag.stat().st_mtime - age_s))
        world.oneshot("--finish-shutdown", "poweroff", status=status)
        world.start()


@pytest.mark.slow
def test_goes_stale_on_mains_only(world):
    world.start(nut_config('contact_lost = "1 h"; enabled = false;'))
    with Peer(socket_path(world)) as peer:
        assert peer.dump()[-2] == "DATAOK"
        world.order("fault nack")
        peer.until("DATASTALE")
        assert peer.dump()[-2] == "DATASTALE"
        world.order("fault clear; mains off")
        peer.until("DATAOK")
        world.wait(lambda: world.status()["runtime_s"])
        peer.dump()

        # Stale on battery would make upsmon shut down before shutdown.contact_lost is over.
        world.order("fault nack")
        blind_at_s = world.wait(lambda: (status := world.status())["stale"] and status["age_s"])
        world.wait(lambda: world.status()["age_s"] > blind_at_s + 5)
        world.write_config(nut_config('contact_lost = "1 s"; enabled = false;'))
        world.ctl("reload")
        seen = peer.until(" LB")
        assert "DATASTALE" not in seen and "DELINFO battery.voltage" in seen


def test_upsdrvctl_starts_and_stops_the_launcher_alone(world):
    world.start(nut_config())
    nut = Nut(world)
    link, pid_file = nut.folder / "smbcharger-ups", nut.folder / "smbcharger-ups.pid"
    if os.geteuid() == 0:
        os.chown(nut.folder, -1, 4242)
    nut.run("upsdrvctl", "start", "ups")
    pid = int(pid_file.read_text())
    try:
        assert pid != world.daemon.pid
        nut.run("upsdrvctl", "start", "ups")
        assert int(pid_file.read_text()) == pid
        for _ in range(2):
            assert link.stat().st_gid == nut.folder.stat().st_gid and link.is_socket()
            world.restart()
        nut.run("upsdrvctl", "stop", "ups")
        world.wait(lambda: not pid_file.exists())
    finally:
        if pid_file.exists():
            os.kill(pid, signal.SIGTERM)
    assert not link.is_symlink() and world.status()["protected"]


def test_queued_commands_keep_their_place_among_the_answers(world):
    world.start(nut_config())
    with Peer(socket_path(world)) as peer:
        requests = "INSTCMD shutdown.return TRACKING 1\nPING\nINSTCMD shutdown.stop TRACKING 2\nGETPID"
        assert peer.ask(requests, "PID")[:-1] == ["TRACKING 1 0", "PONG", "TRACKING 2 0"]
    assert not (world.runtime_dir / "nut-armed").exists()


def test_newer_verbs_and_refusals(world):
    world.start(nut_config())
    with Peer(socket_path(world)) as peer:
        assert peer.ask("NOBROADCAST\nFUTURE verb\nGETPID", "PID") == [f"PID {world.daemon.pid}"]
        assert peer.dump()[-3].startswith("SETINFO ups.status")
        assert peer.ask("DUMPVALUE device.type", "DUMPDONE")[:2] == ['SETINFO device.type "ups"', "DATAOK"]
        assert peer.ask('SET battery.charge.low "30abc" TRACKING a-1', "TRACKING") == ["TRACKING a-1 2"]
        assert peer.ask("INSTCMD test.battery.start 5 TRACKING 2", "TRACKING") == ["TRACKING 2 2"]
        world.order("mains off")
        world.wait_event("mains-lost")
        assert peer.ask("PING", "PONG") == ["PONG"]
        assert "OB" in statuses(peer.ask("DUMPSTATUS", "DUMPDONE"))[0]
        assert peer.ask("LOGOUT", "OK") == ["OK Goodbye"] and peer.lines.read() == ""


def test_stuck_and_garbling_peers_stall_nothing(world):
    world.start(nut_config(nut='secondary_wait = "0 s";'))
    path = socket_path(world)
    with Peer(path) as good, Peer(path) as stuck, Peer(path) as endless, Peer(path) as garbling:
        good.dump()
        stuck.socket.sendall(b"DUMPALL\n" * 2000)
        endless.socket.sendall(b"x" * 5000)
        world.wait(lambda: "stopped reading" in world.log() and "overlong" in world.log())
        noise = random.Random(1)
        garbling.socket.sendall(b"".join(noise.randbytes(50) + b'\nSET \x1b[2J "1"\n' for _ in range(500)))
        assert garbling.ask("PING", "PONG") == ["PONG"]
        assert world.log().count("NUT:") < 50 and "\x1b" not in world.log()

        idle = [Peer(path) for _ in range(12)]
        world.wait(lambda: idle[-1].ask("PING", "PONG"))
        world.order("mains off; pack main charge=8%")
        good.until("FSD")
        world.wait(world.shutdowns)
        for peer in idle:
            peer.__exit__()
