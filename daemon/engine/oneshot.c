#include "engine/oneshot.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "config/config.h"
#include "engine/drive.h"
#include "policy/commands.h"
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

/* The last act's limits are times, and must be kept even if no bus reports. */
#define LAST_ACT_PERIOD_US (250 * USEC_PER_MS)

static bool drive(struct engine *engine, bool (*is_over)(struct engine *, void *), void *context)
{
	int r = drive_until(engine, is_over, context);

	if (r < 0)
		log_error("Cannot start a thread for each bus: %s.", strerror(-r));
	return r >= 0;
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

static bool has_applied(struct engine *engine, void *unused)
{
	return has_had_its_chance(&engine->policy);
}

int oneshot_apply(struct engine *engine)
{
	if (!drive(engine, has_applied, NULL))
		return EXIT_FAILURE;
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

struct recovery {
	bool daemon_follows;
	bool was_settled; /* the last daemon left nothing to undo */
	int64_t began_us;
	int64_t doubt_us;  /* when a pack's shipping last needed watching */
	int64_t undone_us; /* since when it only waits for the disk; else 0 */
};

/*
 * The guard of a shutdown, or the next daemon, cannot start before this process has ended. Packs that have
 * not been read may be running out too.
 */
static bool packs_run_out(const struct policy *policy)
{
	const struct stock *remaining = &policy->reserve.remaining;

	return overdue_is_possible(policy) && (policy->saved->shutdown_ordered || remaining->packs == 0 ||
					       limit_reached(policy, remaining) != TRIGGER_NONE);
}

static bool has_undone(struct engine *engine, struct recovery *recovery)
{
	const struct policy *policy = &engine->policy;

	if (shipping_needs_watching(policy, recovery->daemon_follows))
		recovery->doubt_us = policy->now_us;
	if (has_had_its_chance(policy) && policy_is_settled(policy)) {
		store_note_settled(&engine->store);
		return true;
	}
	return policy->now_us - recovery->began_us >= RECOVER_DEADLINE_US ||
	       ((recovery->daemon_follows || recovery->was_settled || has_had_its_chance(policy)) &&
		policy->now_us - recovery->doubt_us >= UNANSWERED_DEADLINE_US);
}

static bool has_recovered(struct engine *engine, void *context)
{
	struct recovery *recovery = context;
	struct policy *policy = &engine->policy;

	policy_wake_at(policy, recovery->began_us + UNANSWERED_DEADLINE_US);
	if (policy->now_us - recovery->began_us >= UNANSWERED_DEADLINE_US && packs_run_out(policy))
		return true;
	if (!recovery->undone_us && has_undone(engine, recovery))
		recovery->undone_us = policy->now_us;
	if (!recovery->undone_us)
		return false;
	policy_wake_at(policy, recovery->undone_us + SAVE_DEADLINE_US);
	return recovery->daemon_follows || !store_is_saving(&engine->store) ||
	       policy->now_us - recovery->undone_us >= SAVE_DEADLINE_US;
}

static int undo_procedures(struct engine *engine, struct recovery recovery)
{
	recovery.began_us = recovery.doubt_us = clock_now_us();
	engine->store.passes_damage_on = true;
	engine->store.leaves_disk_to_next = recovery.daemon_follows;
	for (size_t i = 0; i < engine->device_count; i++)
		engine->devices[i]->closes_input_first = true;
	if (!drive(engine, has_recovered, &recovery))
		return EXIT_FAILURE;
	/* A bus that was not waited for has not failed. */
	if (recovery.was_settled && !has_had_its_chance(&engine->policy))
		return EXIT_SUCCESS;
	return log_trouble(&engine->policy);
}

int oneshot_recover(struct engine *engine)
{
	bool was_settled = store_is_settled(engine->store.runtime_dir);

	return undo_procedures(engine, (struct recovery){ .was_settled = was_settled });
}

int oneshot_release(struct engine *engine)
{
	command_release(&engine->policy);
	return undo_procedures(engine, (struct recovery){ 0 });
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
		undo_procedures(&engine, (struct recovery){ .daemon_follows = true });
	}
	/* The daemon needs the buses next, and must not meet a repair of the state that is under way. */
	drive_end(&engine, INT64_MAX);
	if (engine.store.write)
		store_flush(&engine.store, &engine.saved, INT64_MAX);
	engine_done(&engine);
}

struct guard {
	const volatile sig_atomic_t *may_end;
};

static bool has_guarded(struct engine *engine, void *context)
{
	const struct guard *guard = context;

	return engine->policy.shutdown.overdue.reached ||
	       (*guard->may_end && !overdue_is_possible(&engine->policy));
}

int oneshot_guard(struct engine *engine, const volatile sig_atomic_t *may_end)
{
	struct policy *policy = &engine->policy;
	enum shutdown_trigger trigger;

	if (!drive(engine, has_guarded, &(struct guard){ may_end }))
		return EXIT_FAILURE;
	if (!policy->shutdown.overdue.reached)
		return EXIT_SUCCESS;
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

static bool has_acted(struct engine *engine, void *context)
{
	struct policy *policy = &engine->policy;
	struct last_act *act = context;
	enum last_act_phase phase;

	do {
		phase = act->phase;
		last_act_step(act, policy);
		if (act->phase == LAST_ACT_OVER)
			return true;
		if (act->phase == LAST_ACT_SHIPPING_WEAKER && phase != act->phase &&
		    any_pack_is_chosen(policy))
			log_info("Putting the packs in shipping mode.");
		if (act->phase == LAST_ACT_CUTTING && phase != act->phase)
			log_info("Cutting the power through the pin power_cut.");
		/* What the act has asked for takes effect with the next decision. */
		engine_decide(engine);
	} while (act->phase != phase);
	policy_wake_at(policy, policy->now_us + LAST_ACT_PERIOD_US);
	return false;
}

int oneshot_last_act(struct engine *engine)
{
	struct last_act act = { .began_us = clock_now_us() };

	if (!last_act_is_needed(engine->config, &engine->saved))
		return EXIT_SUCCESS;
	if (!drive(engine, has_acted, &act))
		return EXIT_FAILURE;
	log_info("%s", act.outcome);
	return act.reboot ? EXIT_REBOOT : EXIT_SUCCESS;
}
