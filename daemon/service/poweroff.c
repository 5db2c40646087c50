#include "base/clock.h"
#include "base/log.h"
#include "service/service.h"
#include "util/text.h"

#define RETRY_AFTER_FAILURE_US (5 * USEC_PER_SEC)
#define HURRY_PERIOD_US (5 * USEC_PER_SEC)
#define HEAD_START_US (10 * USEC_PER_SEC)

void poweroff_note_failure(struct service *service, const char *format, ...)
{
	struct poweroff *poweroff = &service->poweroff;

	FORMAT_ARGUMENTS(poweroff->problem, sizeof(poweroff->problem), format);
	log_error("%s.", poweroff->problem);
	poweroff->failed = true;
	poweroff->logind_pending = false;
	poweroff->next_us = min64(poweroff->next_us, clock_now_us() + RETRY_AFTER_FAILURE_US);
	output_wake_at(&service->host, 0);
}

void poweroff_note_success(struct service *service)
{
	service->poweroff.failed = false;
	output_wake_at(&service->host, 0);
}

/* When services are no longer waited for: our requests have long had no effect, or the packs are at their
 * end. */
static int64_t force_at_us(const struct service *service)
{
	const struct engine *engine = &service->engine;
	const struct poweroff *poweroff = &service->poweroff;
	int64_t at_us = poweroff->overdue_since_us ? poweroff->overdue_since_us + HEAD_START_US : INT64_MAX;

	if (poweroff->attempts == 0 || engine->config->shutdown.command)
		return INT64_MAX;
	if (engine->saved.last_shutdown.trigger == TRIGGER_TRANSPORT)
		return at_us;
	return min64(at_us, poweroff->first_us + FORCE_AFTER_RETRIES * engine->config->shutdown.retry_us);
}

/*
 * A service that hangs may be ordered after ours, so that we are never stopped and the guard never starts.
 * This gets a head start on POWEROFF_FORCED, which would still wait for a process that ignores SIGTERM.
 */
static void hurry(struct service *service, int64_t now_us)
{
	struct poweroff *poweroff = &service->poweroff;
	int64_t head_start_us = min64(HEAD_START_US, service->engine.config->shutdown.retry_us);

	if (!service->engine.policy.shutdown.overdue.reached)
		poweroff->overdue_since_us = 0;
	else if (!poweroff->overdue_since_us)
		poweroff->overdue_since_us = now_us;
	if (poweroff->overdue_since_us && now_us < force_at_us(service))
		poweroff->next_us = min64(poweroff->next_us, force_at_us(service));
	if ((poweroff->overdue_since_us || now_us >= force_at_us(service) - head_start_us) &&
	    now_us >= poweroff->next_hurry_us) {
		poweroff->next_hurry_us = now_us + HURRY_PERIOD_US;
		system_ask_poweroff(service, POWEROFF_HURRY);
	}
}

static void ask_systemd(struct service *service)
{
	bool force = clock_now_us() >= force_at_us(service);

	service->poweroff.logind_pending = false;
	system_ask_poweroff(service, force ? POWEROFF_FORCED : POWEROFF_SYSTEMD);
}

void poweroff_note_logind(struct service *service, const char *refusal)
{
	service->poweroff.logind_pending = false;
	if (refusal)
		log_warning("logind did not power off: %s. Asking systemd.", refusal);
	/* If logind agreed before and nothing came of it, its word is not enough. */
	if (service->engine.policy.shutdown.wants_poweroff && (refusal || service->poweroff.attempts > 1))
		ask_systemd(service);
	else if (!refusal)
		poweroff_note_success(service);
}

static void attempt(struct service *service, int64_t now_us)
{
	struct poweroff *poweroff = &service->poweroff;
	const struct shutdown_config *config = &service->engine.config->shutdown;

	if (poweroff->attempts++ == 0)
		poweroff->first_us = now_us;
	else if (!poweroff->problem[0])
		SET_TEXT(poweroff->problem, "The request to power off has had no effect");
	poweroff->next_us = now_us + config->retry_us;

	if (config->command) {
		system_ask_poweroff(service, POWEROFF_COMMAND);
	} else if (poweroff->attempts > 1 && poweroff->logind_pending) {
		ask_systemd(service);
	} else {
		poweroff->logind_pending = true;
		system_ask_poweroff(service, POWEROFF_LOGIND);
	}
}

/* NUT's other machines are waited for once, or mains that comes and goes would put the poweroff off for ever.
 */
static int64_t wait_for_others_until_us(struct service *service)
{
	const struct engine *engine = &service->engine;
	struct poweroff *poweroff = &service->poweroff;

	if (!engine->saved.shutdown_ordered || !engine->config->nut.enabled)
		poweroff->others_told_us = 0;
	else if (!poweroff->others_told_us && engine->policy.ready &&
		 policy_takes_others_down(&engine->policy))
		poweroff->others_told_us = engine->policy.now_us;
	if (!poweroff->others_told_us || !service->host.others_listen)
		return 0;
	return poweroff->others_told_us + engine->config->nut.secondary_wait_us;
}

/* From the saved order the next boot learns that a pack may have had the shipping command. */
static int64_t wait_for_disk_until_us(const struct engine *engine)
{
	return store_is_saving(&engine->store) ? engine->policy.shutdown.ordered_us + DISK_PATIENCE_US : 0;
}

void poweroff_step(struct service *service)
{
	struct poweroff *poweroff = &service->poweroff;
	int64_t now_us = clock_now_us(),
		first_us = max64(wait_for_others_until_us(service), wait_for_disk_until_us(&service->engine));

	if (!service->engine.saved.shutdown_ordered)
		poweroff->next_us = 0;
	if (!service->engine.policy.shutdown.wants_poweroff) {
		poweroff->attempts = 0;
		poweroff->problem[0] = '\0';
	}
	hurry(service, now_us);
	if (!service->engine.policy.shutdown.wants_poweroff)
		return;
	if (poweroff->attempts == 0 && now_us < first_us) {
		output_wake_at(&service->host, first_us);
		return;
	}
	if (hibernation_step(service))
		return;
	if (now_us >= poweroff->next_us)
		attempt(service, now_us);
	output_wake_at(&service->host, poweroff->next_us);
}

void poweroff_reconfigure(struct poweroff *poweroff)
{
	poweroff->failed = false;
	poweroff->obstacle = NULL;
	poweroff->check_us = 0;
}

void poweroff_prepare(struct service *service)
{
	service->engine.cannot_power_off = !system_can_power_off(service) || service->poweroff.failed;
	if (service->poweroff.problem[0])
		ALERT(&service->engine.policy, ("shutdown-failed"),
		      "%s; it is being tried again, but shut the machine down by hand if you can",
		      service->poweroff.problem);
}
