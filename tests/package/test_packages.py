"""The life of the Debian packages in a clean system: install, upgrade, removal, purge."""

import pytest

from rig import CONFIG, ONE_CHARGER, Guest, config, wait_for

APT = "DEBIAN_FRONTEND=noninteractive apt-get -qq -y"


@pytest.fixture
def guest(tmp_path):
    with Guest(tmp_path, "package.img") as guest:
        guest.sim(ONE_CHARGER)
        yield guest


def charger(guest):
    return guest.world.state()["chargers"]["main"]


def install(guest):
    assert not guest.succeeds("test -e /dev/i2c-1")
    guest.run(f"{APT} install /opt/first/*.deb")
    assert guest.is_active("smbchargerd")
    assert guest.run("systemctl is-enabled smbchargerd") == "enabled"
    assert guest.attempt("systemctl is-enabled smbcharger-metrics.timer")[1] == "disabled"
    assert guest.run("systemctl is-enabled smbcharger-hooks") == "enabled"
    assert guest.succeeds("test -d /etc/smbcharger/hooks.d") and not guest.is_active("smbcharger-hooks")
    assert not guest.is_active("smbcharger-on-battery.target")
    assert guest.succeeds("test -c /dev/i2c-1")
    assert guest.status()["chargers"] == []
    assert guest.run("smbcharger-sim -- smbcharger-sim ctl state").startswith("{")
    assert guest.world.transfers() == []


def configure_and_hold(guest):
    guest.write(CONFIG, config())
    guest.run("systemctl reload smbchargerd")
    guest.wait_until_protected()
    guest.run("chargectl set main charge_limit 90% && chargectl charge main stop")
    wait_for("the hold", lambda: charger(guest)["inhibited"])


def upgrade(guest):
    pid = guest.service("MainPID")
    guest.run(f"{APT} install /opt/next/*.deb")
    assert guest.run("dpkg-query -W smbcharger").endswith("+next")
    assert guest.service("MainPID") not in (pid, "0")
    assert guest.run(f"cat {CONFIG}") == config().strip()
    assert guest.wait_until_protected()["chargers"][0]["holds"] == ["operator"]
    assert '"override"' in guest.run("chargectl get main charge_limit --json")
    assert charger(guest)["inhibited"]


def remove(guest):
    guest.sim("charger main input_open=yes")
    guest.run(f"systemctl start smbcharger-metrics.timer && {APT} remove smbcharger")
    assert not guest.is_active("smbchargerd") and not guest.is_active("smbcharger-metrics.timer")
    assert not charger(guest)["inhibited"] and not charger(guest)["input_open"]
    assert guest.succeeds(f"test -e {CONFIG} -a -d /var/lib/smbcharger")

    guest.run(f"{APT} purge smbcharger")
    assert guest.run("find /etc /var/lib /lib/systemd -name 'smbcharger*' -not -path '*/dpkg/*'") == ""


def test_install_upgrade_and_remove(guest):
    install(guest)
    configure_and_hold(guest)
    upgrade(guest)
    remove(guest)
    state = guest.world.state()
    assert state["breaches"] == [] and not state["power"]["ever_lost_power"]
