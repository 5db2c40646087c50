"""The demo, as ./dev demo runs it."""

import fcntl
import os
import signal
import subprocess
import tempfile
import termios

import pytest

from harness import BUILD, PATIENCE_S, SANITIZER_REPORT, SOURCE, tool, wait_until


def listen_to_the_keyboard():
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if os.isatty(0):
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)


@pytest.fixture
def demo():
    """Starts the demo, and checks afterwards that it left no file and no process behind."""
    def start(*arguments, stdin=subprocess.PIPE):
        started.append(subprocess.Popen(
            [SOURCE / "sim/demo/run", BUILD, *arguments], env={**os.environ, "TMPDIR": folder}, text=True,
            stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True,
            preexec_fn=listen_to_the_keyboard))
        return started[-1]

    def is_gone(group):
        try:
            os.killpg(group, 0)
        except ProcessLookupError:
            return True

    for name in ("jq", "dbus-daemon", "i2cget"):
        tool(name)
    started = []
    with tempfile.TemporaryDirectory() as folder:
        yield start
        for process in started:
            process.terminate()
            process.wait(PATIENCE_S)
            wait_until(lambda: is_gone(process.pid))
        assert os.listdir(folder) == []


def finish(process, typed="", status=0):
    output = process.communicate(typed, timeout=4 * PATIENCE_S)[0]
    assert process.returncode == status and not SANITIZER_REPORT.search(output), output
    return " ".join(output.split())


@pytest.mark.slow
def test_it_tells_the_whole_outage(demo):
    rest = finish(demo())
    assert "waking" not in rest, "the machine booted before its packs woke"
    for words in ("On mains", "Charging at", "Mains is lost", "On battery", "BATTERY LOW", "Shutting down",
                  "shipping mode", "has lost its power", "starts by itself", "Last shutdown",
                  "Protected again", "chargectl status"):
        assert words in rest
        rest = rest.partition(words)[2]
    assert "protected" in rest and "NOT protected" not in rest and "critical" not in rest


@pytest.mark.slow
def test_it_tells_a_cart_s_shift(demo):
    rest = finish(demo("cart"))
    assert "wiring" not in rest and "A real machine" not in rest
    for words in ("OK - on battery", "Change next: left", "Keep it in", "serial 2001", "Shutdown in",
                  "called off", "Back at the dock", "battery-inserted", "That was it"):
        assert words in rest
        rest = rest.partition(words)[2]


def test_ctrl_c_ends_it(demo):
    master, slave = os.openpty()
    with open(master, "wb", buffering=0) as keyboard, open(slave, "rb") as terminal:
        process = demo(stdin=terminal)
        assert any("Mains fails" in line for line in process.stdout)
        keyboard.write(b"\x03")
        assert "Mains returns" not in finish(process, status=130)


def test_the_shell_has_the_programs_and_its_crib_works(demo):
    output = finish(demo("--shell"), 'chargectl; eval "$(crib | tail -n 1)"; exit\n')
    assert "pull the plug" in output and "On mains" in output
    assert "0x003e" in output, "the left pack's 62 %"


def test_an_unknown_model_is_refused_with_the_known_ones(demo):
    assert "pmm35" in finish(demo("toaster"), status=2)
