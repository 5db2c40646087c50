"""When the daemon shuts the machine down, and when it must not."""

import pytest

from harness import config


@pytest.mark.threads
def test_an_outage_from_start_to_shutdown(world):
    world.start(config(rest='shutdown = { confirm = "1 s"; };'))
    assert world.json("status")["power"] == "mains"
    world.order("mains off")
    world.wait_event("mains-lost")
    world.wait_polls(2)
    assert world.shutdowns() == 0
    world.order("pack main charge=8%")
    world.wait(world.shutdowns)
    assert world.wait_event("shutdown-started")["trigger"] == "charge"
