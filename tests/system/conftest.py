"""Fixtures of the system tests. harness.py describes what a world can do."""

import pytest

pytest.register_assert_rewrite("harness")

from harness import World  # noqa: E402


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture
def make_world():
    """make_world(*orders, file=None) starts a world. A breach or a sanitizer report in it fails the test."""
    worlds = []

    def make(*orders, file=None):
        worlds.append(World())
        worlds[-1].open(orders, file)
        return worlds[-1]

    yield make
    problems = [problem for world in worlds for problem in world.close()]
    if problems:
        pytest.fail("\n".join(problems), pytrace=False)


@pytest.fixture
def world(make_world):
    """A PMM35 and a pack at 80 %, both named "main", on /dev/i2c-1. The daemon is not started yet."""
    return make_world()


@pytest.fixture
def pair(make_world):
    """PMM35s "left" and "right" behind a multiplexer, as harness.PAIR configures them."""
    return make_world(file="pmm35")
