import pytest

from rig import Guest


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the tests for which CI has no time")


@pytest.fixture(scope="session")
def shared_guest(tmp_path_factory):
    with Guest(tmp_path_factory.mktemp("shared"), "kernel.img") as guest:
        yield guest


@pytest.fixture
def own_guest(tmp_path):
    """A newly booted guest, for a test that shuts it down or installs something."""
    print(f"logs: {tmp_path}")
    with Guest(tmp_path, "kernel.img") as guest:
        yield guest


@pytest.fixture
def guest(shared_guest):
    """The running guest, with an empty world and no daemon. Units and drop-ins go in /run/systemd/system."""
    print(f"logs: {shared_guest.folder}")
    yield shared_guest
    breaches = shared_guest.world.state()["breaches"]
    shared_guest.run("systemctl stop smbchargerd smbcharger-on-battery.target smbcharger-battery-low.target; "
                     "rm -rf /var/lib/smbcharger /run/smbcharger; "
                     "if rm -r /run/systemd/system/*; then systemctl daemon-reload; fi")
    shared_guest.sim("new")
    assert breaches == []
