"""These tests use the worlds of the system tests."""

import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path += [str(TESTS), str(TESTS / "system")]

from system.conftest import make_world, pair, world  # noqa: E402,F401
