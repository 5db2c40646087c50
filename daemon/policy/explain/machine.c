/* Alerts on the machine as a whole: why it is not protected, and how its runtime stands. */
#include <errno.h>

#include "base/words.h"
#include "policy/decide/swap.h"
#include "policy/explain/life.h"
#include "policy/explain/supply.h"
#include "policy/steps.h"

struct problem {
	const char *cause, *remedy;
};

#define PROBLEM(cause, remedy) ((struct problem){ cause, remedy })

static struct problem explain_shipping(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack_ship_state(pack) == SHIP_SHIPPED)
			return PROBLEM("the pack is in shipping mode", "run `chargectl wake`");
	return PROBLEM("the pack is entering or leaving shipping mode", NULL);
}

static struct problem explain_low_reserve(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->usable && policy->source.power == POWER_MAINS &&
		    charge_limit_is_reached(pack, "charge_limit"))
			return PROBLEM("the packs are at a shutdown limit even at their charge limit",
				       "raise charge_limit, or lower the load");
	if (policy->reserve.fit.packs > 0 && limit_reached(policy, &policy->reserve.fit) == TRIGGER_NONE)
		return PROBLEM("the packs would not last until an outage is noticed and the machine is down",
			       "let them charge, lower the load, or shorten poll.mains and poll.status");
	return PROBLEM("the packs are at a shutdown limit", "let them charge, or lower the load");
}

static struct problem explain_unseen(const struct policy *policy)
{
	if (mains_pins_are_unchecked(policy))
		return PROBLEM("the charger is silent as in an outage, and its pins tell of none",
			       "check the supply, the bus and `chargectl pins`");
	if (pins_watch_alone(policy))
		return PROBLEM("only a pin could tell an outage, and none is trusted",
			       "see `chargectl pins`");
	if (!sight_has_witness(policy))
		return PROBLEM("neither the charger nor the pack can tell an outage",
			       "wire a pin that tells mains and see `chargectl pins`, or use a pack with a "
			       "gauge and name it in battery.gauge");
	return policy->source.power == POWER_UNKNOWN
		       ? PROBLEM("an outage could not be seen", "see `chargectl doctor`")
		       : PROBLEM("the pack's gauge has hung, so it could run down unseen", "see its alert");
}

/* Only a charger that can pause its charging ends the doubt by itself. */
static const char *remedy_for_doubt(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->fitness.unfit & UNPROTECTED_SHIPPING_IN_DOUBT &&
		    !(pack->unit->abilities & SMBC_CAN_INHIBIT))
			return "while mains is on, take the pack out for a minute";
	return "keep mains on until this clears";
}

/* Gives the weightiest reason, with its remedy. */
static struct problem explain_unprotected(const struct policy *policy)
{
	switch ((enum unprotected)(policy->not_protected & -policy->not_protected)) {
	case UNPROTECTED_NO_CHARGER:
		return PROBLEM("no charger is configured",
			       "`chargectl detect BUS` finds them and prints a config");
	case UNPROTECTED_NOT_READ:
		return PROBLEM("no pack has been read yet, as the bus is slow or hanging",
			       "check its wiring and adapter");
	case UNPROTECTED_SHIPPING:
		return explain_shipping(policy);
	case UNPROTECTED_SHIPPING_IN_DOUBT:
		return PROBLEM("the pack may still obey a shipping command, and switch off in an outage",
			       remedy_for_doubt(policy));
	case UNPROTECTED_PROCEDURE_CRASHED:
		return PROBLEM("it died while a procedure ran the load from the pack",
			       "replace the pack, or run `chargectl test --force`");
	case UNPROTECTED_TEST_FAILED:
		return PROBLEM("the pack gave way under the load in a test",
			       "replace it, or lower the load and run `chargectl test --force`");
	case UNPROTECTED_CANNOT_DISCHARGE:
		return PROBLEM("the pack would give no current", "see its alert, or replace it");
	case UNPROTECTED_NO_PACK:
		FOREACH_UNIT(policy, unit)
			if (policy->sight.stale && unit->report.error == -EMEDIUMTYPE)
				return PROBLEM("the charger is not the configured model",
					       "run `chargectl detect`");
		return policy->sight.stale
			       ? PROBLEM("nothing answers on the bus", "check its wiring and adapter")
			       : PROBLEM("no usable pack is there",
					 "insert a good one, or see `chargectl doctor`");
	case UNPROTECTED_OUTAGE_UNSEEN:
		return explain_unseen(policy);
	case UNPROTECTED_SHUTDOWN_DISABLED:
		return PROBLEM("shutdown.enabled is off, so something else must shut the machine down", NULL);
	case UNPROTECTED_CANNOT_POWER_OFF:
		return policy->config->shutdown.command
			       ? PROBLEM("the program in shutdown.command cannot be run, or has failed",
					 "correct it or make it executable, then run `chargectl reload`")
			       : PROBLEM("neither logind nor systemd would power it off",
					 "start D-Bus and one of them, or set shutdown.command, then run "
					 "`chargectl reload`");
	case UNPROTECTED_NO_LIMIT:
		return known(policy->reserve.stock.permille)
			       ? PROBLEM("none of the shutdown limits would act in time",
					 "set or raise shutdown.charge_below, or shorten shutdown.confirm")
			       : PROBLEM("the pack tells neither its charge nor its cell voltage",
					 "set shutdown.after");
	case UNPROTECTED_OVERLOAD:
		return PROBLEM(
			"the load is above the pack's rating, or would take its voltage to the floor at once",
			"lower the load, or use a stronger pack");
	case UNPROTECTED_LOW_RESERVE:
		return explain_low_reserve(policy);
	default:
		return PROBLEM("a power path may still be open, so the packs may be running down",
			       "check the bus");
	}
}

/* Whoever pulls the only pack loses the machine, and no pack puts off shutdown.after. */
static const char *remedy_for_low(struct policy *policy)
{
	if (policy->config->usage != USAGE_PORTABLE)
		return NULL;
	return swap_is_possible(policy) && !grace_time_limit_is_near(policy)
		       ? "dock the machine, or put in a fresh pack"
		       : "dock the machine";
}

static void alert_on_protection(struct policy *policy)
{
	const uint32_t of_the_host = UNPROTECTED_SHUTDOWN_DISABLED | UNPROTECTED_CANNOT_POWER_OFF;
	uint32_t reasons = policy->not_protected;
	bool by_choice = reasons & UNPROTECTED_SHUTDOWN_DISABLED && policy->reserve.stock.packs > 0;

	if (policy->shutdown.low) {
		ALERT(policy, ("battery-low", .never_lingers = true, .remedy = remedy_for_low(policy)),
		      "A shutdown is near");
		return;
	}
	/* On battery, battery-low is about to follow. And the config has accepted what a reset costs. */
	if (!reasons || (power_is_exposed(policy) && reasons == UNPROTECTED_LOW_RESERVE) ||
	    (policy->procedure.kind == PROCEDURE_CTO_RESET && !(reasons & of_the_host)))
		return;

	struct problem problem = explain_unprotected(policy);

	ALERT(policy,
	      ("not-protected", .severity = by_choice ? SMBC_SEVERITY_INFO : SMBC_SEVERITY_CRITICAL,
	       .remedy = problem.remedy, .delay_us = reasons & UNPROTECTED_NOT_READ ? GLITCH_US : 0),
	      "The machine is not protected: %s", problem.cause);
}

static void alert_on_runtime(struct policy *policy)
{
	int64_t required_us = policy->config->shutdown.required_runtime_us;
	const struct test_record *test = &policy->saved->last_test;

	if (test->valid && !test->passed)
		ALERT(policy, ("self-test-failed"), "%s", test->message);
	if (!required_us || power_is_exposed(policy) || policy->reserve.stock.packs == 0)
		return;

	if (!known(policy->reserve.stock.runtime_us))
		ALERT(policy, ("runtime-unknown", .delay_us = GLITCH_US),
		      "shutdown.required_runtime cannot be checked until a self-test or an outage has shown "
		      "the load");
	else if (reserve_bridges_us(policy) < required_us)
		life_alert_on_short_runtime(policy);
}

static void alert_on_draining(struct policy *policy)
{
	if (!policy->drain.draining)
		return;
	if (policy->drain.battery_us && policy->now_us - policy->drain.battery_us < USEC_PER_MINUTE)
		ALERT(policy, ("draining", .remedy = "check the grid and the supply's cable"),
		      "Mains keeps coming and going, and the packs lose more than they gain");
	else if (supply_is_at_limit(policy))
		ALERT(policy,
		      ("draining", .remedy = "lower the load, or raise the limit if the supply allows it"),
		      "The load is above input_current_limit, so the charger boosts its input from the pack, "
		      "which drains");
	else
		ALERT(policy, ("draining"), "Mains is reported, but the packs keep draining");
}

void machine_alert(struct policy *policy)
{
	alert_on_draining(policy);
	alert_on_protection(policy);
	supply_alert(policy);
	alert_on_runtime(policy);
}
