#include "engine/oneshot.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "config/config.h"
#include "policy/procedures/last_act.h"
#include "policy/steps.h"

/* A failed pass is tried again a second later, a few times. */
#define PATIENT_PASSES 3

/* Longer than a pack takes to obey a shipping command, and shorter than the unit's TimeoutStopSec=. */
#define RECOVER_DEADLINE_US (SHIP_DELAY_US + 15 * USEC_PER_SEC)

/* Unless a pack's shipping is in doubt, only a charger that will not answer takes this long. */
#define UNANSWERED_DEADLINE_US (5 * USEC_PER_SEC)

/* After that the runtime copy alone carries the state. */
#define SAVE_DEADLINE_US (15 * USEC_PER_SEC)

/* Returns when the next turn is due. */
static int64_t take_turn(struct engine *engine)
{
	if (engine_run_devices(engine) || clock_now_us() >= engine->policy.wake_us)
		engine_decide(engine);
	event_queue_clear(&engine->policy.events);
	return min64(engine->policy.wake_us, engine_next_due_us(engine));
}

/* What went wrong with a unit; NULL when it is as it should be. */
static const char *trouble_of(const struct unit *unit)
{
	const struct report *report = &unit->report;

	if (!report->online)
		return report->error_text[0] ? report->error_text : "its bus is too slow to reach it in time";
	if (report->control_error[0])
		return report->control_error;
	for (size_t i = 0; i < report->setting_count; i++)
		if (report->settings[i].state == SETTING_PENDING ||
		    report->settings[i].state == SETTING_FAILED)
			return report->settings[i].note;
	return NULL;
}

static bool has_had_its_chance(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!unit_is_current(unit) || (trouble_of(unit) && unit->report.passes < PATIENT_PASSES))
			return false;
	return policy->ready;
}

static int log_trouble(const struct policy *policy)
{
	int status = EXIT_SUCCESS;

	FOREACH_UNIT(policy, unit) {
		if (!trouble_of(unit))
			continue;
		log_entry(LOG_ERR, NULL, unit->config->name, "%s", trouble_of(unit));
		status = EXIT_FAILURE;
	}
	return status;
}

/* On a production line the next board looks just like the last one. */
static void warn_of_trusted_records(const struct engine *engine)
{
	FOREACH_UNIT(&engine->policy, unit)
		for (size_t i = 0; unit->report.flash_writes == 0 && i < unit->report.setting_count; i++)
			if (unit->report.settings[i].state == SETTING_SENT)
				log_entry(LOG_WARNING, NULL, unit->config->name,
					  "%s was not stored again, since %s says that it has been and the "
					  "charger cannot be read back; for another board, use an empty "
					  "--state-dir",
					  smbc_setting_name(unit->settings[i].setting),
					  engine->store.state_dir);
}

int oneshot_apply(struct engine *engine)
{
	for (int64_t due_us = take_turn(engine); !has_had_its_chance(&engine->policy);
	     due_us = take_turn(engine))
		clock_sleep_until(due_us);
	store_flush(&engine->store, &engine->saved, INT64_MAX);
	warn_of_trusted_records(engine);
	if (engine->store.error[0])
		log_warning("%s", engine->store.error);
	return log_trouble(&engine->policy);
}

/* A daemon that follows at once sees to the chargers that it keeps, and must not wait for a dead bus. */
static bool shipping_needs_watching(const struct policy *policy, bool daemon_follows)
{
	FOREACH_UNIT(policy, unit)
		if (unit->holds & HOLD_PROCEDURE &&
		    (!daemon_follows || (unit->retiring && unit->report.online)))
			return true;
	return false;
}

static int undo_procedures(struct engine *engine, bool daemon_follows)
{
	const struct policy *policy = &engine->policy;
	int64_t began_us = clock_now_us(), doubt_us = began_us;

	engine->store.passes_damage_on = true;
	for (size_t i = 0; i < engine->device_count; i++)
		device_close_input(engine->devices[i]);
	for (;;) {
		int64_t due_us = take_turn(engine);

		if (shipping_needs_watching(policy, daemon_follows))
			doubt_us = clock_now_us();
		if (has_had_its_chance(policy) && policy_is_settled(policy)) {
			store_note_settled(&engine->store);
			break;
		}
		if (clock_now_us() - began_us >= RECOVER_DEADLINE_US ||
		    ((daemon_follows || has_had_its_chance(policy)) &&
		     clock_now_us() - doubt_us >= UNANSWERED_DEADLINE_US))
			break;
		clock_sleep_until(due_us);
	}
	/* A daemon in this very process must not write the file at the same time. */
	store_flush(&engine->store, &engine->saved,
		    daemon_follows ? INT64_MAX : clock_now_us() + SAVE_DEADLINE_US);
	return log_trouble(policy);
}

int oneshot_recover(struct engine *engine)
{
	return undo_procedures(engine, false);
}

static bool drops_a_charger(const struct config *old, const struct config *next)
{
	for (size_t i = 0; i < old->charger_count; i++)
		if (!config_keeps_charger(next, &old->chargers[i]))
			return true;
	return false;
}

struct config *oneshot_running_config(const char *runtime_dir, const char *unless)
{
	CLEANUP(freep) char *text = NULL;
	CLEANUP(freep) char *mistakes = NULL;
	struct config *config = NULL;
	char why[MESSAGE_SIZE];
	int r = file_read(runtime_dir, RUNNING_CONFIG_FILE, &text, why, sizeof(why));

	if (r < 0 && r != -ENOENT)
		log_error("%s/%s: %s", runtime_dir, RUNNING_CONFIG_FILE, why);
	if (r < 0 || (unless && strcmp(text, unless) == 0))
		return NULL;
	r = config_parse(text, RUNNING_CONFIG_FILE, &config, &mistakes);
	if (r < 0)
		log_lines(LOG_ERR, mistakes ? mistakes : strerror(-r));
	return config;
}

void oneshot_retire(const struct config *next, const char *state_dir, const char *runtime_dir)
{
	/* A usual start does not even parse the old config. */
	struct config *old =
		store_is_settled(runtime_dir) ? NULL : oneshot_running_config(runtime_dir, next->text);
	struct engine engine;
	int r;

	if (!old || !drops_a_charger(old, next)) {
		config_free(old);
		return;
	}
	log_info("The last daemon did not end in order, and its chargers have changed since; recovering them "
		 "first.");
	r = engine_init(&engine, old, state_dir, runtime_dir, MODE_RECOVER);
	if (r < 0) {
		log_error("Cannot recover them: %s.", strerror(-r));
	} else if (engine_claim_buses(&engine) >= 0) {
		policy_retire(&engine.policy, next);
		undo_procedures(&engine, true);
	}
	engine_done(&engine);
}

int oneshot_guard(struct engine *engine, const volatile sig_atomic_t *may_end)
{
	struct policy *policy = &engine->policy;
	enum shutdown_trigger trigger;

	for (int64_t due_us = take_turn(engine); !policy->shutdown.overdue.reached;
	     due_us = take_turn(engine)) {
		if (*may_end && !overdue_is_possible(policy))
			return EXIT_SUCCESS;
		clock_sleep_until(due_us);
	}
	/* With an order, the last act cuts the power, so that the machine starts again with mains. */
	trigger = limit_reached(policy, &policy->reserve.remaining);
	if (!engine->saved.shutdown_ordered) {
		shutdown_order(policy,
			       trigger != TRIGGER_NONE           ? trigger
			       : policy->reserve.remaining.packs ? TRIGGER_RUNTIME
								 : TRIGGER_CONTACT_LOST,
			       "a shutdown or reboot hung on battery, and was forced");
		engine_decide(engine);
	}
	return EXIT_FORCE_POWEROFF;
}

static bool any_pack_is_chosen(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->chosen)
			return true;
	return false;
}

int oneshot_last_act(struct engine *engine)
{
	struct last_act act = { .began_us = clock_now_us() };

	if (!last_act_is_needed(engine->config, &engine->saved))
		return EXIT_SUCCESS;

	for (;;) {
		int64_t due_us = take_turn(engine);
		enum last_act_phase phase = act.phase;

		last_act_step(&act, &engine->policy);
		if (act.phase == LAST_ACT_OVER)
			break;
		if (act.phase == LAST_ACT_SHIPPING_WEAKER && phase != act.phase &&
		    any_pack_is_chosen(&engine->policy))
			log_info("Putting the packs in shipping mode.");
		/* What the act has asked for takes effect with the next decision. */
		engine_decide(engine);
		if (act.phase == phase)
			clock_sleep_until(due_us);
	}
	log_info("%s", act.outcome);
	return act.reboot ? EXIT_REBOOT : EXIT_SUCCESS;
}
