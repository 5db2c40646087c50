/* Alerts on the machine as a whole: why it is not protected, and how its runtime stands. */
#include "policy/steps.h"
#include "policy/words.h"

static const char *explain_shipping(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack_ship_state(pack) == SHIP_SHIPPED)
			return "the pack is in shipping mode; run `chargectl wake`";
	return "the pack is entering or leaving shipping mode";
}

static const char *explain_low_reserve(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->usable && policy->source.power == POWER_MAINS &&
		    charge_limit_is_reached(pack, "charge_limit"))
			return "the packs are at a shutdown limit even at their charge limit; raise "
			       "charge_limit, or lower the load";
	return "the packs are at a shutdown limit; let them charge, or lower the load";
}

/* Gives the weightiest reason, with its remedy. */
static const char *explain_unprotected(const struct policy *policy)
{
	switch ((enum unprotected)(policy->not_protected & -policy->not_protected)) {
	case UNPROTECTED_NO_CHARGER:
		return "no charger is configured; `chargectl detect BUS` finds them and prints a config";
	case UNPROTECTED_NOT_READ:
		return "no pack has been read yet, as the bus is slow or hanging; check its wiring and "
		       "adapter";
	case UNPROTECTED_SHIPPING:
		return explain_shipping(policy);
	case UNPROTECTED_SHIPPING_IN_DOUBT:
		return "the pack may still obey a shipping command, and switch off in an outage; keep mains "
		       "on until this clears";
	case UNPROTECTED_PROCEDURE_CRASHED:
		return "it died while a procedure ran the load from the pack; replace the pack, or run "
		       "`chargectl test --force`";
	case UNPROTECTED_TEST_FAILED:
		return "the pack gave way under the load in a test; replace it, or lower the load and run "
		       "`chargectl test --force`";
	case UNPROTECTED_CANNOT_DISCHARGE:
		return "the pack would give no current; see its alert, or replace it";
	case UNPROTECTED_NO_PACK:
		return "no usable pack is there; insert a good one, or see `chargectl doctor`";
	case UNPROTECTED_OUTAGE_UNSEEN:
		return sight_has_witness(policy) ? "an outage could not be seen; see `chargectl doctor`"
						 : "neither the charger nor the pack can tell an outage; use "
						   "a pack with a gauge, and name it in battery.gauge";
	case UNPROTECTED_SHUTDOWN_DISABLED:
		return "shutdown.enabled is off, so something else must shut the machine down";
	case UNPROTECTED_CANNOT_POWER_OFF:
		return policy->config->shutdown.command
			       ? "the program in shutdown.command cannot be run, or has failed; correct it, "
				 "or make it executable"
			       : "neither logind nor systemd would power it off; start D-Bus and one of "
				 "them, or set shutdown.command";
	case UNPROTECTED_NO_LIMIT:
		return known(policy->reserve.stock.permille)
			       ? "none of the shutdown limits would act in time; set or raise "
				 "shutdown.charge_below, or shorten shutdown.confirm"
			       : "the pack tells neither its charge nor its cell voltage; set shutdown.after";
	case UNPROTECTED_OVERLOAD:
		return "the load is above the pack's rating, or would take its voltage to the floor at once; "
		       "lower the load, or use a stronger pack";
	case UNPROTECTED_LOW_RESERVE:
		return explain_low_reserve(policy);
	default:
		return "a power path may still be open, so the packs may be running down; check the bus";
	}
}

static void alert_on_protection(struct policy *policy)
{
	const uint32_t of_the_host = UNPROTECTED_SHUTDOWN_DISABLED | UNPROTECTED_CANNOT_POWER_OFF;
	uint32_t reasons = policy->not_protected;
	bool by_choice = reasons & UNPROTECTED_SHUTDOWN_DISABLED && policy->reserve.stock.packs > 0;

	if (policy->shutdown.low) {
		ALERT(policy, ("battery-low", SMBC_SEVERITY_CRITICAL, .never_lingers = true),
		      "A shutdown is near; restore mains");
		return;
	}
	/* On battery, battery-low is about to follow. And the config has accepted what a reset costs. */
	if (!reasons ||
	    (power_is_exposed(policy) && policy->reserve.stock.packs > 0 && !(reasons & of_the_host)) ||
	    (policy->procedure.kind == PROCEDURE_CTO_RESET && !(reasons & of_the_host)))
		return;
	ALERT(policy,
	      ("not-protected", by_choice ? SMBC_SEVERITY_INFO : SMBC_SEVERITY_CRITICAL,
	       .delay_us = reasons & UNPROTECTED_NOT_READ ? GLITCH_US : 0),
	      "The machine is not protected: %s", explain_unprotected(policy));
}

static void alert_on_runtime(struct policy *policy)
{
	int64_t required_us = policy->config->shutdown.required_runtime_us;
	const struct test_record *test = &policy->saved->last_test;

	if (test->valid && !test->passed)
		ALERT(policy, ("self-test-failed", SMBC_SEVERITY_WARNING), "%s", test->message);
	if (!required_us || power_is_exposed(policy) || policy->reserve.stock.packs == 0)
		return;

	if (!known(policy->reserve.stock.runtime_us))
		ALERT(policy, ("runtime-unknown", SMBC_SEVERITY_INFO, .delay_us = GLITCH_US),
		      "shutdown.required_runtime cannot be checked until a self-test or an outage has shown "
		      "the load");
	else if (reserve_bridges_us(policy) < required_us)
		ALERT(policy, ("runtime-short", SMBC_SEVERITY_WARNING, .delay_us = GLITCH_US),
		      "The packs would bridge %s at the present %s, and %s is required; let them charge, "
		      "lower the load or replace them",
		      DURATION(reserve_bridges_us(policy)),
		      QUANTITY(SMBC_UNIT_MW, policy->load.mw / 100 * 100), DURATION(required_us));
}

static void alert_on_draining(struct policy *policy)
{
	if (!policy->drain.draining)
		return;
	if (policy->drain.battery_us && policy->now_us - policy->drain.battery_us < USEC_PER_MINUTE)
		ALERT(policy, ("draining", SMBC_SEVERITY_CRITICAL),
		      "Mains keeps coming and going, and the packs lose more than they gain; check the grid "
		      "and the supply's cable");
	else
		ALERT(policy, ("draining", SMBC_SEVERITY_CRITICAL),
		      "Mains is reported, but the packs keep draining; check that the supply and "
		      "input_current_limit are enough for the load");
}

void machine_alert(struct policy *policy)
{
	alert_on_draining(policy);
	alert_on_protection(policy);
	if (policy->supply_problem[0])
		ALERT(policy, ("supply-exceeded", SMBC_SEVERITY_WARNING), "%s", policy->supply_problem);
	alert_on_runtime(policy);
}
