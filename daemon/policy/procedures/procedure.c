#include "policy/procedures/procedure.h"

#include <errno.h>

#include "policy/steps.h"
#include "util/text.h"

/* No procedure needs more for each pack. What it leaves unfinished, the shipping states still see through. */
#define DEADLINE_PER_PACK_US (8 * USEC_PER_MINUTE)

/* In case nobody tells that the sleep is over, or has failed. */
#define SLEEP_EXPECTED_US USEC_PER_MINUTE

void command_expect_sleep(struct policy *policy, bool near)
{
	policy->sleep_expected_until_us = near ? policy->now_us + SLEEP_EXPECTED_US : 0;
	policy->procedure.cancelled |= near && policy->procedure.kind != PROCEDURE_NONE;
}

bool procedure_needs_the_daemon(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->holds & HOLD_PROCEDURE ||
		    (unit->report.online && unit->report.input >= INPUT_MAYBE_OPEN))
			return true;
	return policy->procedure.kind != PROCEDURE_NONE;
}

int procedure_check_idle(const struct policy *policy, struct answer *answer)
{
	if (policy->procedure.kind != PROCEDURE_NONE)
		return reply(answer, -EBUSY, "%s %s is running; wait for it, or run `chargectl cancel`",
			     policy->procedure.kind == PROCEDURE_UNPLUG ? "An" : "A",
			     procedure_name(policy->procedure.kind));
	if (policy->mode != MODE_SERVICE || policy->reloading || !policy->ready)
		return reply(answer, -EBUSY,
			     "The daemon is starting, reloading or stopping; try again in a moment");
	if (policy->shutdown.wants_poweroff)
		return reply(answer, -EBUSY, "The machine is shutting down");
	if (policy->now_us < policy->sleep_expected_until_us)
		return reply(answer, -EBUSY, "The machine is going to sleep; try again when it has woken");
	if (policy->inputs.cannot_save)
		return reply(answer, -EPERM,
			     "Neither the state nor the runtime directory can be written, so an interruption "
			     "could not be undone; make one of them writable");
	FOREACH_PACK(policy, pack)
		if (pack_ship_state(pack) == SHIP_PENDING)
			return reply(answer, -EBUSY,
				     "%s may still be entering shipping mode; try again in half a minute",
				     pack->name);
	return 0;
}

static struct event *announce(struct policy *policy, enum event_kind kind, const char *message)
{
	struct event *event = event_add(policy, kind, NULL, "%s", message);

	SET_TEXT(event->name, "%s", procedure_name(policy->procedure.kind));
	event->procedure_id = policy->procedure.id;
	return event;
}

void procedure_start(struct policy *policy, enum procedure_kind kind, const char *format, ...)
{
	struct procedure *procedure = &policy->procedure;

	*procedure = (struct procedure){ .kind = kind,
					 .id = ++policy->procedures_started,
					 .started_us = policy->now_us };
	FORMAT_ARGUMENTS(procedure->step, sizeof(procedure->step), format);
	announce(policy, EVENT_PROCEDURE_STARTED, procedure->step);
}

/* That is no failure of a portable machine's maintenance, which is tried again at the dock. */
static bool was_stopped_by_undocking(const struct policy *policy)
{
	const struct procedure *procedure = &policy->procedure;

	return policy->config->usage == USAGE_PORTABLE && policy->source.power == POWER_BATTERY &&
	       (procedure->kind == PROCEDURE_SELF_TEST || procedure->kind == PROCEDURE_CTO_RESET) &&
	       !procedure->discharge.pack_gave_way;
}

void procedure_finish(struct policy *policy, enum procedure_result result, const char *format, ...)
{
	struct procedure_outcome *outcome = &policy->last_procedure;
	struct event *event;

	if (result == RESULT_FAILED && was_stopped_by_undocking(policy))
		result = RESULT_CANCELLED;
	*outcome = (struct procedure_outcome){ .kind = policy->procedure.kind,
					       .id = policy->procedure.id,
					       .result = result };
	FORMAT_ARGUMENTS(outcome->message, sizeof(outcome->message), format);
	event = announce(policy, EVENT_PROCEDURE_FINISHED, outcome->message);
	SET_TEXT(event->detail, "%s", procedure_result_name(result));

	policy->procedure = (struct procedure){ 0 };
	FOREACH_UNIT(policy, unit)
		unit->draft.input_open_until_us = 0;
	FOREACH_PACK(policy, pack) {
		pack->chosen = false;
		pack->shipment.goal = GOAL_NONE;
	}
}

static void start_what_is_due(struct policy *policy)
{
	struct answer ignored;

	if (!power_is_steady_mains(policy, STEADY_MAINS_US) || policy->mode != MODE_SERVICE ||
	    policy->now_us < policy->sleep_expected_until_us)
		return;
	/* A self-test comes first: it resets the timers of the packs that it discharges. */
	self_test_schedule(policy);
	if (policy->procedure.kind != PROCEDURE_NONE || policy->now_us < policy->reset_retry_us ||
	    policy->config->cto.method == CTO_METHOD_OFF)
		return;
	FOREACH_PACK(policy, pack) {
		if (charge_timer_is_due(policy, pack)) {
			cto_reset_start(policy, false, &ignored);
			return;
		}
	}
}

void procedure_step(struct policy *policy)
{
	static void (*const steps[])(struct policy *) = {
		[PROCEDURE_NONE] = start_what_is_due,
		[PROCEDURE_SHIP] = ship_step,
		[PROCEDURE_WAKE] = wake_step,
		[PROCEDURE_CTO_RESET] = cto_reset_step,
		[PROCEDURE_SELF_TEST] = self_test_step,
		[PROCEDURE_UNPLUG] = unplug_step,
		[PROCEDURE_DISCHARGE] = discharge_to_step,
		[PROCEDURE_LEARNING] = learning_step,
	};
	struct procedure *procedure = &policy->procedure;

	if (procedure->kind != PROCEDURE_NONE) {
		procedure->cancelled |= policy->mode != MODE_SERVICE || policy->shutdown.wants_poweroff;
		if (policy->now_us - procedure->started_us >
		    DEADLINE_PER_PACK_US * (int64_t)policy->pack_count + procedure->extra_us) {
			policy->reset_retry_us = policy->test_retry_us = policy->now_us + STEADY_MAINS_US;
			procedure_finish(policy, RESULT_FAILED, "The %s ran out of time; check the bus",
					 procedure_name(procedure->kind));
			return;
		}
	}
	steps[procedure->kind](policy);
	self_test_note_outage(policy);
}

static bool unit_is_settled(const struct unit *unit)
{
	const struct report *report = &unit->report;

	if (!unit_is_current(unit) || report->input >= INPUT_MAYBE_OPEN)
		return false;
	if (report->online && (report->control_error[0] || unit->desired.polling == WISH_ON))
		return false;
	return !(unit->holds & HOLD_PROCEDURE) && (!report->online || relay_is_settled(unit));
}

bool policy_has_retired(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->retiring && !unit_is_settled(unit))
			return false;
	return true;
}

bool policy_is_settled(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!unit_is_settled(unit))
			return false;
	return policy->procedure.kind == PROCEDURE_NONE && !trial_is_open(policy);
}
