"""smbcharger-sim as its users see it: stock tools and plain system calls behind the fake /dev/i2c-N."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
import unittest
from pathlib import Path

SIM = os.path.abspath(sys.argv.pop(1))
os.environ["PATH"] += ":/usr/sbin:/sbin:" + os.path.dirname(SIM)

CLIENT = """
import ctypes, errno, fcntl, json, os, socket, struct, subprocess, sys, threading, time

libc = ctypes.CDLL(None, use_errno=True)

def order(text):
    with socket.socket(socket.AF_UNIX) as control:
        control.connect(os.environ["SMBCHARGER_SIM"])
        control.sendall(text.encode() + b"\\n")
        verdict, _, reply = control.makefile().readline().strip().partition(" ")
    assert verdict == "ok", reply
    return json.loads(reply) if reply else None

def attach(number):
    fd = os.open(f"/dev/i2c-{number}", os.O_RDWR)
    fcntl.ioctl(fd, 0x0703, 0x0B)
    return fd

def charge(fd):
    data = ctypes.create_string_buffer(34)
    request = ctypes.create_string_buffer(struct.pack("BBIP", 1, 0x0D, 3, ctypes.addressof(data)))
    return data.raw[0] if libc.ioctl(fd, 0x0720, request) == 0 else -ctypes.get_errno()
"""

needs_tools = unittest.skipUnless(shutil.which("i2cget"), "i2c-tools is not installed")


class Program(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.temporary = self.folder / "tmp"
        self.temporary.mkdir()
        self.environment = dict(os.environ, TMPDIR=str(self.temporary), LC_ALL="C")
        self.environment.pop("DBUS_SYSTEM_BUS_ADDRESS", None)

    def sim(self, *arguments, status=0):
        done = subprocess.run([SIM, *arguments], env=self.environment, capture_output=True, text=True,
                              timeout=60)
        self.assertEqual(done.returncode, status, done.stderr)
        self.assertEqual(list(self.temporary.iterdir()), [])
        return done

    def shell(self, script, *options, status=0):
        return self.sim(*options, "--", "sh", "-ec", script, status=status)

    def client(self, script, *options):
        done = self.sim(*options, "--", sys.executable, "-c", CLIENT + textwrap.dedent(script))
        # Where no sysfs is mounted, as in a chroot, umockdev complains of each device that it adds.
        self.assertEqual([line for line in done.stderr.splitlines() if "uevent_sender_send" not in line], [])

    def test_the_prx_broadcasts_on_a_terminal(self):
        link = self.folder / "line"
        self.client(f"""
            import re, select, termios, tty

            def listen(path, speed, pattern):
                fd = os.open(path, os.O_RDONLY | os.O_NOCTTY)
                tty.setraw(fd)
                settings = termios.tcgetattr(fd)
                settings[4:6] = speed, speed
                termios.tcsetattr(fd, termios.TCSAFLUSH, settings)
                heard = b""
                while not re.search(pattern, heard):
                    assert len(heard) < 5000 and select.select([fd], [], [], 30)[0], heard
                    heard += os.read(fd, 1000)
                os.close(fd)

            frame = b"#([0-9A-F]{{4}},){{127}}0000\\r"
            order("charger main serial_period=200ms")
            listen("/dev/ttyUSB0", termios.B38400, frame)
            order('charger main serial="{link}"')
            listen("{link}", termios.B9600, b"\\xf8{{20}}")
            listen("{link}", termios.B38400, frame)
        """, "--world", str(Path(__file__).parent / "../../sim/worlds/prx-serial.world"))
        self.assertFalse(link.is_symlink())

    def test_a_serial_line_replaces_no_file(self):
        taken = self.folder / "taken"
        taken.write_text("mine")
        done = self.shell("true", "-e", f'add charger two model=prx serial="{taken}"', status=125)
        self.assertIn("Choose another path", done.stderr)
        self.assertEqual(taken.read_text(), "mine")

    @needs_tools
    def test_stock_tools(self):
        trace = self.folder / "trace"
        output = self.shell("i2cdetect -y 1; i2cset -y 1 0x33 0x60 2000 w; sleep 0.03;"
                            "i2cget -y 1 0x33 0x60 wp; i2ctransfer -y 1 w1@0x0b 0x22 r5",
                            "--trace", str(trace)).stdout
        self.assertIn("-- 09 -- 0b --", output)
        self.assertIn("-- 33 --", output)
        self.assertIn("0x07b0\n0x04 0x4c 0x49 0x4f 0x4e", output)
        self.assertIn(" i2c-1 66 60 D0 07\n", trace.read_text())

    @needs_tools
    @unittest.skipUnless(os.path.ismount("/sys"), "i2cdetect lists adapters only where sysfs is mounted")
    def test_the_adapter_is_listed(self):
        self.assertRegex(self.shell("i2cdetect -l").stdout, r"i2c-1\s+i2c\s+smbcharger-sim")

    @needs_tools
    def test_a_breach_fails_the_run(self):
        self.assertIn("level 3", self.shell("i2cset -y 1 0x09 0x14 1000 w", status=99).stderr)

    def test_exit_statuses(self):
        self.shell("exit 7", status=7)
        self.shell("kill -KILL $$", status=137)
        self.sim("--", "/no/such/program", status=127)
        self.assertIn("DBUS_SYSTEM_BUS_ADDRESS", self.shell("true", "--keep-bus", status=125).stderr)
        world = self.folder / "world"
        world.write_text("add bus 1\nadd pack a charge=lots\n")
        self.assertIn("world:2: charge", self.shell("true", "--world", str(world), status=125).stderr)

    def test_ctl(self):
        state = json.loads(self.shell("smbcharger-sim ctl mains off; smbcharger-sim ctl state").stdout)
        self.assertLess(state["packs"]["main"]["current_ma"], -1000)
        self.assertIn('no pack "x"', self.shell("smbcharger-sim ctl pack x remove", status=1).stderr)

    def test_the_bus_is_private_and_a_signal_cleans_up(self):
        with subprocess.Popen([SIM, "--", "sh", "-c", "echo $DBUS_SYSTEM_BUS_ADDRESS; exec sleep 60"],
                              env=self.environment, stdout=subprocess.PIPE, text=True) as sim:
            bus = Path(sim.stdout.readline().strip().removeprefix("unix:path="))
            self.assertTrue(bus.is_socket() and bus.is_relative_to(self.temporary))
            sim.terminate()
            self.assertEqual(sim.wait(60), 128 + signal.SIGTERM)
        self.assertEqual(list(self.temporary.iterdir()), [])

    def test_another_process_joins(self):
        self.client("""
            script = "import os; print(os.listdir('/sys/class/i2c-dev'))"
            assert b"i2c-1" in subprocess.check_output([sys.executable, "-c", script], env=order("env"))
        """)

    def test_unplug_and_replug(self):
        self.client("""
            old = attach(1)
            order("bus 1 unplug")
            assert charge(old) == -errno.ENODEV and os.listdir("/sys/class/i2c-dev") == []
            for number in (907, 907, 1):
                order(f"bus 1 replug={number}")
                assert charge(old) == -errno.ENODEV and charge(attach(number)) == 80
                assert open(f"/sys/class/i2c-dev/i2c-{number}/name").read() == "smbcharger-sim\\n"
        """)

    @unittest.skipIf(os.geteuid() == 0, "file modes do not stop root")
    def test_denied(self):
        done = self.shell("cat /dev/i2c-1", "-e", "bus 1 denied=yes", status=1)
        self.assertIn("Permission denied", done.stderr)

    def test_locks_exclude(self):
        self.client("""
            first, second = attach(1), attach(1)
            whole_file = struct.pack("hhqqi", fcntl.F_WRLCK, 0, 0, 0, 0)
            for lock in (lambda fd: fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB),
                         lambda fd: fcntl.fcntl(fd, fcntl.F_OFD_SETLK, whole_file)):
                lock(first)
                try:
                    lock(second)
                    raise SystemExit("both files got the lock")
                except BlockingIOError:
                    pass
        """)

    def test_a_blocked_bus_does_not_hold_up_another(self):
        self.client("""
            slow, quick = attach(1), attach(2)
            thread = threading.Thread(target=charge, args=(slow,), daemon=True)
            thread.start()
            while order("state")["buses"]["1"]["transfers"] == 0:
                time.sleep(0.01)
            assert charge(quick) == 33 and thread.is_alive()
            os._exit(0)
        """, "-e", "add bus 1; add bus 2; add pack b on=2 charge=33%; fault block time=1h bus=1")

    def test_clients_may_die_at_any_moment(self):
        self.client("""
            order("pack main charge=42%; charger main inhibited=yes; fault block time=20ms skip=200 times=10")
            for attempt in range(40):
                child = os.fork()
                if child == 0:
                    fd = attach(1)
                    while True:
                        charge(fd)
                time.sleep(0.002 + attempt / 4000)
                os.kill(child, 9)
                os.waitpid(child, 0)
            assert charge(attach(1)) == 42
        """)


if __name__ == "__main__":
    unittest.main()
