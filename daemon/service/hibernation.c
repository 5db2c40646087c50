#include "base/clock.h"
#include "base/log.h"
#include "service/service.h"

/* The clock may not tell a resume from a failure, so the chargers first get to say whether mains is back. */
#define LOOK_US (3 * USEC_PER_SEC)

static void give_up_at(struct service *service, int64_t when_us, const char *failure)
{
	struct hibernation *hibernation = &service->hibernation;

	hibernation->give_up_us = when_us;
	SET_TEXT(hibernation->failure, "%s", failure);
	output_wake_at(&service->host, when_us);
}

void hibernation_note_refusal(struct service *service, const char *refusal)
{
	if (service->hibernation.give_up_us)
		give_up_at(service, clock_now_us(), refusal);
}

void hibernation_note_sleep(struct service *service, bool begins)
{
	const struct hibernation *hibernation = &service->hibernation;

	if (!hibernation->give_up_us)
		return;
	if (begins)
		give_up_at(service, hibernation->asked_us + HIBERNATION_PATIENCE_US, "it takes too long");
	else
		give_up_at(service, clock_now_us() + LOOK_US, "the machine is still running");
}

static void ask(struct service *service)
{
	const struct policy *policy = &service->engine.policy;
	int64_t now_us = clock_now_us();

	service->hibernation =
		(struct hibernation){ .order_us = policy->shutdown.ordered_us, .asked_us = now_us };
	give_up_at(service, now_us + min64(policy->config->shutdown.retry_us, HIBERNATION_PATIENCE_US),
		   "the request has had no effect");
	system_ask_poweroff(service, POWEROFF_HIBERNATE);
}

bool hibernation_step(struct service *service)
{
	const struct policy *policy = &service->engine.policy;
	struct hibernation *hibernation = &service->hibernation;

	if (!policy->shutdown.hibernates)
		return false;
	if (hibernation->order_us != policy->shutdown.ordered_us)
		ask(service);
	if (!hibernation->give_up_us)
		return false;

	if (policy->reserve.remaining.exhausted && power_is_exposed(policy)) {
		SET_TEXT(hibernation->failure, "the packs cannot wait for it");
	} else if (clock_now_us() < hibernation->give_up_us) {
		output_wake_at(&service->host, hibernation->give_up_us);
		return true;
	} else if (policy->source.power == POWER_MAINS && !power_comes_from_packs(policy)) {
		/* The order is about to be called off. */
		return true;
	}
	log_warning("Not hibernating: %s. Powering off instead.", hibernation->failure);
	hibernation->give_up_us = 0;
	return false;
}
