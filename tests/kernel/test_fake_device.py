"""The simulator's fake /dev/i2c-N against the kernel's: the same answers, and the same bytes on the wire."""

import subprocess

import pytest

from rig import TIMEOUT_S, build_folder


@pytest.mark.parametrize("adapter", ["plain", "i801"])
def test_fake_answers_as_the_kernel_does(guest, adapter, tmp_path):
    world = f'add bus 1 adapter={adapter} name="smbcharger-probe"; add mux mux; add pack main'
    guest.sim(world)
    guest.run("echo dummy 0x2b >/sys/bus/i2c/devices/i2c-1/new_device")
    kernel_answers = guest.run("i2c-probe").splitlines()
    kernel_wire = guest.world.transfers()
    guest.sim("clear breaches")

    trace = tmp_path / "trace"
    fake = subprocess.run([build_folder() / "sim/smbcharger-sim", "-e", world, "-e", "bus 1 hold=0x2b",
                           "--trace", trace, "--", build_folder() / "tests/kernel/probe"],
                          stdout=subprocess.PIPE, text=True, timeout=TIMEOUT_S)

    assert "held address: EBUSY" in kernel_answers
    assert fake.stdout.splitlines() == kernel_answers
    assert [line.split(" ", 1)[1] for line in trace.read_text().splitlines()] == kernel_wire
