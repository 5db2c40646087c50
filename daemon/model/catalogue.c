#include "model/catalogue.h"

#define INFO SMBC_SEVERITY_INFO
#define WARNING SMBC_SEVERITY_WARNING
#define CRITICAL SMBC_SEVERITY_CRITICAL
#define ADDED false
#define APART true

static const struct alert_kind kinds[] = {
	/* The machine */
	{ "not-protected", CRITICAL, "see `chargectl doctor`", APART },
	{ "battery-low", CRITICAL, "restore mains", ADDED },
	{ "draining", CRITICAL, "check that the supply and input_current_limit are enough for the load",
	  ADDED },
	{ "shutdown-failed", CRITICAL, "shut the machine down by hand", APART },
	{ "runtime-short", WARNING, "let them charge, lower the load or replace them", ADDED },
	{ "runtime-unknown", INFO, "run `chargectl test`", APART },
	{ "self-test-failed", WARNING, "mend that, and run `chargectl test` again", APART },
	{ "supply-exceeded", WARNING, "lower an input_current_limit, or use a stronger supply", APART },
	{ "supply-tight", INFO, "lower an input_current_limit; `chargectl plan pmm35` gives one that fits",
	  ADDED },
	{ "overload", WARNING, "lower the load", ADDED },
	{ "state-damaged", WARNING, "check the disk, and see with `chargectl get` what is still set", APART },
	{ "state-unsaved", WARNING, "make it writable or free some space", APART },
	{ "state-volatile", WARNING,
	  "put the state directory on storage that lasts, or take the setting out of the config once the "
	  "charger has it",
	  ADDED },
	{ "runtime-unsaved", WARNING, "make it writable or pass another --runtime-dir", APART },
	{ "log-blocked", WARNING, "check the journal, or whatever reads the daemon's standard error", ADDED },
	{ "nut-failed", WARNING, "set nut.socket to a free, writable path", ADDED },

	/* A pin */
	{ "pin-failed", WARNING, "mend what the message names; the line is tried again every 5 s", APART },
	{ "pin-contradiction", WARNING, "see `chargectl pins`", ADDED },
	{ "upower-failed", WARNING,
	  "see who holds the name with `busctl status org.freedesktop.UPower`, check the bus policy, and "
	  "reload",
	  ADDED },

	/* A charger */
	{ "charger-offline", CRITICAL, "mend what the message names, or check its wiring and adapter",
	  APART },
	{ "adapter-renamed", WARNING, "make sure that it is the right one, and correct bus in the config",
	  ADDED },
	{ "input-open", CRITICAL, "check the bus", ADDED },
	{ "control-failed", WARNING, "check the bus and its wiring", APART },
	{ "battery-unreachable", WARNING, "check battery.address, and unbind a kernel driver from it",
	  APART },
	{ "supply-missing", WARNING, "check its cable and fuse", ADDED },
	{ "input-limit-exceeded", WARNING, "lower the load, or use a stronger supply and raise the limit",
	  ADDED },
	{ "no-input-limit", WARNING, "set it; `chargectl plan` works it out", ADDED },
	{ "bus-shared", WARNING, "give it a bus or a multiplexer channel of its own", ADDED },
	{ "setting-failed", WARNING, "`chargectl get` shows the setting; correct it, or `chargectl unset` it",
	  APART },
	{ "setting-pending", WARNING, "check the bus; `chargectl get` shows the setting", APART },
	{ "setting-caution", INFO, "`chargectl get` shows the setting; change it if this matters", APART },
	{ "override-invalid", WARNING, "set or unset it", ADDED },

	/* A charger in broadcast or relay mode */
	{ "current-doubled", CRITICAL,
	  "run `chargectl charge stop`, and check sense_resistor against the board", ADDED },
	{ "broadcasts-missing", WARNING, "run `chargectl gauge broadcast on`, or set mode = \"relay\"",
	  ADDED },
	{ "setpoints-differ", WARNING,
	  "check sense_resistor and the gauge's broadcast settings, or set mode = \"relay\"", ADDED },
	{ "request-stale", WARNING,
	  "its status cannot be read or its readings stand still, so check its contacts, or replace it",
	  ADDED },
	{ "request-implausible", WARNING, "check battery.cells and the gauge's set-up, or replace the pack",
	  ADDED },
	{ "relay-blocked", WARNING,
	  "the configured limits do not hold, so check the bus, or leave relay mode", ADDED },
	{ "relay-overridden", WARNING, "run `chargectl gauge broadcast off`", ADDED },
	{ "outside-zones", WARNING, "improve the cooling", ADDED },
	{ "limit-unknown", WARNING, "set battery.cells, and check the pack", ADDED },
	{ "current-below-step", INFO,
	  "check the zones, charge_current_limit and the gauge's precharge current, or leave relay mode "
	  "until the pack asks for more",
	  ADDED },

	/* A pack */
	{ "battery-failed", CRITICAL, "replace it", ADDED },
	{ "battery-lost", WARNING, "insert one", ADDED },
	{ "battery-silent", WARNING,
	  "let it charge for some minutes, then take it out and put it back while mains is on", APART },
	{ "battery-worn", WARNING, "replace it", ADDED },
	{ "replace-soon", WARNING, "order a new one", ADDED },
	{ "capacity-fell", WARNING,
	  "run `chargectl test`, and replace it unless a learning cycle brings its capacity back", ADDED },
	{ "resistance-high", WARNING, "check its contacts and run `chargectl test`, or replace it", ADDED },
	{ "limit-unreachable", WARNING, "replace it, or lower the limit to what you need", ADDED },
	{ "cannot-discharge", CRITICAL, "check its contacts, temperature and other alerts, or replace it",
	  APART },
	{ "procedure-crashed", CRITICAL, "replace it, or try again with `chargectl test --force`", ADDED },
	{ "gauge-contradiction", WARNING, "give the pack a learning cycle, or replace it", ADDED },
	{ "learning-cycle", WARNING,
	  "give the pack a learning cycle: charge it fully, discharge it, and let it rest; `chargectl gauge "
	  "learn` does that for a TI gauge",
	  ADDED },
	{ "cell-imbalance", WARNING, "charge the pack fully so that it balances them, or replace it", ADDED },
	{ "floor-unfit", WARNING, "lower shutdown.cell_voltage_below, or correct battery.cells", ADDED },
	{ "readings-stale", WARNING, "while mains is on, take the pack out and put it back, or replace it",
	  ADDED },
	{ "charge-stalled", WARNING,
	  "check its temperature and contacts, the charger's faults and the input current limit", ADDED },
	{ "charge-timed-out", CRITICAL,
	  "a short discharge clears that: run `chargectl cto reset`, or unplug mains for a minute", ADDED },
	{ "cto-due", WARNING, "see `chargectl cto status`, or unplug mains for a minute", ADDED },
	{ "cto-reset-failed", WARNING, "run from the battery alone for a minute", APART },
	{ "shipping-in-doubt", WARNING,
	  "with nothing important running, unplug mains for a minute, or take the pack out for as long",
	  ADDED },
	{ "shipping-unconfirmed", WARNING,
	  "if it is still to travel, run `chargectl ship`, or else `chargectl wake`", ADDED },
	{ "woke-from-shipping", WARNING, "ship it again, or run `chargectl wake`", ADDED },
	{ "imbalance", WARNING, "let the pack charge, or change it", APART },
	{ "unequal-health", WARNING, "change the pack", APART },
	{ "unequal-age", WARNING, "change the pack", APART },
	{ "unequal-type", WARNING, "change the pack", APART },
};

struct alert_kind catalogue_find(const char *id)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (strcmp(kinds[i].id, id) == 0)
			return kinds[i];
	return (struct alert_kind){ id, WARNING, NULL, APART };
}

struct alert_kind catalogue_of_fault(const struct smbc_flag *flag)
{
	/* A flag's first sentence says what is wrong, and the rest what to do. */
	const char *end = strstr(flag->message, ". ");

	return (struct alert_kind){ flag->id, flag->severity, end ? end + 2 : NULL, APART };
}
