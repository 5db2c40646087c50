"""The shipped units and policies under real systemd."""

import re

from rig import CONFIG, ONE_CHARGER, TWO_CHARGERS, TWO_CHARGERS_CONFIG, config, pmm35_config, wait_for

DROP_IN = "/run/systemd/system/smbchargerd.service.d/test.conf"
MANAGER = "org.smbcharger.Manager1 /org/smbcharger/Manager1 org.smbcharger.Manager1"
CHANGES = ["Set sssb main charge_limit 70% true", "Unset ss main charge_limit", "Charge ss main stop",
           "Reset s main", "Reload", "Ship sb main true", "Wake s main", "ResetChargeTimers", "SelfTest",
           "Cancel"]
ATTACHED_SERVICE = """[Unit]
PartOf=smbcharger-on-battery.target
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=/bin/true
[Install]
WantedBy=smbcharger-on-battery.target
"""
POLKIT_RULE = """polkit.addRule(function (action, subject) {
    if (action.id == "org.smbcharger.manage" && subject.user == "granted")
        return polkit.Result.YES;
});"""


def add_to_unit(guest, text):
    guest.write(DROP_IN, f"[Service]\n{text}\n")
    guest.run("systemctl daemon-reload")


def open_inputs(guest):
    return [charger["input_open"] for charger in guest.world.state()["chargers"].values()]


def test_units_are_valid_and_sandboxed(guest):
    assert guest.run("cd /lib/systemd/system && systemd-analyze verify --man=no smbcharger*") == ""
    report = guest.run("systemd-analyze security smbchargerd.service")
    assert float(re.search(r"exposure level for smbchargerd.service: ([\d.]+)", report)[1]) <= 1.2


def test_sandbox_admits_buses_and_serial_ports_but_no_disks(guest):
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config())
    enter = "echo 0 >/sys/fs/cgroup/system.slice/smbchargerd.service/cgroup.procs"
    for device, allowed in [("i2c-1", True), ("ttyS0", True), ("vda", False), ("mem", False)]:
        assert guest.succeeds(f"sh -c '{enter}; exec 3</dev/{device}'") is allowed, device


def test_reload_reports_a_bad_config_and_keeps_running(guest):
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config())
    pid = guest.service("MainPID")
    guest.write(CONFIG, "charger = ();")
    assert not guest.succeeds("systemctl reload smbchargerd")
    guest.write(CONFIG, config(pmm35_config(more='charge_limit = "85%";')))
    guest.run("systemctl reload smbchargerd")
    wait_for("the new limit", lambda: guest.world.state()["chargers"]["main"]["charge_limit"] == 85)
    assert guest.service("MainPID") == pid


def test_targets_follow_the_power_and_a_shutdown_command_runs(guest):
    guest.write("/run/systemd/system/attached.service", ATTACHED_SERVICE)
    guest.run("systemctl enable --runtime attached")
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config(more='shutdown = { confirm = "1 s"; '
                                   'command = ["/bin/sh", "-c", "systemctl start sound.target --no-block '
                                   '&& touch /run/smbcharger/commanded"]; };'))
    guest.wait_until_protected()
    guest.sim("mains off")
    wait_for("the attached service", lambda: guest.is_active("attached"))
    assert not guest.is_active("smbcharger-battery-low.target")
    guest.sim("mains on")
    wait_for("it to stop", lambda: not guest.is_active("attached"))

    guest.sim("mains off; pack main charge=8%")
    wait_for("the battery-low target", lambda: guest.is_active("smbcharger-battery-low.target"))
    wait_for("the command", lambda: guest.succeeds("test -e /run/smbcharger/commanded"))


def test_kill_during_a_charge_timer_reset(guest):
    guest.sim(TWO_CHARGERS)
    guest.start_daemon(config(*TWO_CHARGERS_CONFIG))
    guest.wait_until_protected()
    pid = guest.service("MainPID")
    # With the next daemon held back, only ExecStopPost can connect the inputs again.
    add_to_unit(guest, "ExecStartPre=/bin/sh -c 'until [ -e /run/smbcharger/go ]; do sleep 0.2; done'")
    # Gauges that show no current keep the reset waiting.
    guest.sim("pack left frozen=yes; pack right frozen=yes")

    guest.run("chargectl cto reset --yes --no-wait")
    wait_for("open inputs", lambda: all(open_inputs(guest)))
    guest.run(f"kill -STOP {pid}")
    assert all(open_inputs(guest))
    guest.run(f"kill -KILL {pid}")
    wait_for("the restart", lambda: guest.service("SubState") == "start-pre")
    assert not any(open_inputs(guest))

    guest.run("touch /run/smbcharger/go")
    assert guest.wait_until_protected()["procedure"] is None
    state = guest.world.state()
    assert not any(charger["inhibited"] for charger in state["chargers"].values())
    assert not state["power"]["ever_lost_power"]


def test_a_procedure_keeps_the_machine_awake_and_ends_before_a_forced_sleep(guest):
    def locks():
        return sorted(line.split()[-1] for line in guest.run("systemd-inhibit --list").splitlines()
                      if "smbchargerd" in line)

    # In the place of the kernel's suspend, from which nothing would wake the guest.
    guest.write("/run/systemd/system/systemd-suspend.service.d/test.conf",
                "[Service]\nExecStart=\nExecStart=/bin/touch /run/smbcharger/slept\n")
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config(more='self_test = { duration = "2 min"; };'))
    guest.wait_until_protected()
    assert locks() == []

    guest.run("chargectl test --yes --no-wait")
    wait_for("the locks", lambda: locks() == ["block", "delay"] and all(open_inputs(guest)))
    status, output = guest.attempt("systemctl suspend --check-inhibitors=no")
    if int(guest.run("systemctl --version").split()[1]) >= 257:
        # Even root needs polkit's consent to override a lock.
        assert status != 0 and "Access denied" in output and all(open_inputs(guest))
        guest.run("chargectl cancel")
    else:
        wait_for("the sleep", lambda: guest.succeeds("test -e /run/smbcharger/slept"))
        assert not any(open_inputs(guest))
    wait_for("the locks to go", lambda: locks() == [])


def test_watchdog_restarts_a_frozen_daemon(guest):
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config())
    assert guest.service("WatchdogUSec") == "30s"
    add_to_unit(guest, "WatchdogSec=5")
    guest.run("systemctl restart smbchargerd")
    pid = guest.service("MainPID")
    first_ping = guest.service("WatchdogTimestampMonotonic")
    wait_for("a sign of life", lambda: guest.service("WatchdogTimestampMonotonic") != first_ping)
    assert guest.service("MainPID") == pid

    guest.run(f"kill -STOP {pid}")
    wait_for("a new daemon", lambda: guest.service("MainPID") not in (pid, "0"))
    guest.wait_until_protected()
    assert "smbchargerd.service: Failed with result 'watchdog'" in guest.console()


def test_the_hook_flushes_a_disk_that_holds_no_file_system(guest):
    def flushes():
        return int(guest.run("cat /sys/block/vdb/stat").split()[15])

    guest.sim(TWO_CHARGERS)
    guest.start_daemon(config(*TWO_CHARGERS_CONFIG))
    guest.run("systemctl stop smbchargerd")
    before = flushes()
    guest.run("/lib/systemd/system-shutdown/smbcharger.shutdown poweroff")
    assert flushes() == before + 1


def test_metrics_timer_writes_the_file(guest):
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config())
    folder = "/var/lib/prometheus/node-exporter"
    guest.run(f"install -d -o granted {folder} && systemctl start smbcharger-metrics.timer")
    wait_for("the metrics", lambda: guest.succeeds(f"test -e {folder}/smbcharger.prom"))
    guest.run("systemctl stop smbcharger-metrics.timer")
    assert "\nsmbcharger_" in guest.run(f"cat {folder}/smbcharger.prom", user="granted")


def check_reads_but_cannot_change(guest, user):
    assert '"pmm35"' in guest.run("chargectl status --json", user)
    assert guest.run(f"busctl get-property {MANAGER} OnBattery", user) == "b false"
    guest.sim("clear counters")

    status, output = guest.attempt("chargectl charge main stop --json", user)
    assert status == 1 and "NotAuthorized" in output
    for call in CHANGES:
        status, output = guest.attempt(f"busctl call {MANAGER} {call}", user)
        assert status != 0 and "root" in output, call

    state = guest.world.state()
    assert state["chargers"]["main"]["writes"] == state["packs"]["main"]["writes"] == 0


def test_only_root_and_users_granted_by_polkit_can_change(own_guest):
    guest = own_guest
    guest.sim(ONE_CHARGER)
    guest.start_daemon(config())
    guest.wait_until_protected()
    guest.write("/etc/polkit-1/rules.d/50-test.rules", POLKIT_RULE)
    check_reads_but_cannot_change(guest, "granted")

    guest.install("polkit")
    check_reads_but_cannot_change(guest, "ordinary")
    guest.run("chargectl charge main stop", "granted")
    wait_for("the hold", lambda: guest.world.state()["chargers"]["main"]["inhibited"])
