"""The library's example runs in a world that is shipped."""

from harness import BUILD


def test_reads_each_pack_behind_the_multiplexer(make_world):
    world = make_world("pack left serial=4711", "pack right serial=4712", file="pmm35")
    for channel, serial in (("0", "4711"), ("1", "4712")):
        output = world.run(BUILD / "src/read-battery", "1", "pca9544", "0x70", channel).stdout
        assert serial in output and "Voltage of the supply" in output
