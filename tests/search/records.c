#include "records.h"

#include "queries.h"
#include "verdict.h"

bool story_keeps_records(const struct story *story)
{
	uint64_t dice = story->seed ^ UINT64_C(0x7265636f72647300);

	return host_draw(&dice, 2);
}

static bool may_lose_entries(const struct story *story)
{
	for (size_t i = 0; i < story->trouble_count; i++) {
		enum deed deed = story->troubles[i].deed;

		if (deed == DEED_KILL || deed == DEED_DISK_FULL || deed == DEED_DISK_SLOW ||
		    deed == DEED_CRASH)
			return true;
	}
	return false;
}

/* After a time without a watch, the charge may show that one outage has ended and another begun. */
static bool was_watched_throughout(void)
{
	return host.boots == 1 && machine.daemon_started_us < SECONDS(11) &&
	       machine.service.engine.policy.awake_since_us <
		       machine.service.host.records->started_us + SECONDS(1);
}

static double number_of(const json_t *object, const char *key)
{
	return json_number_value(json_object_get(object, key));
}

void check_records(const struct story *story)
{
	CLEANUP(json_decrefp) json_t *outages = NULL, *packs = NULL;
	double lived_s = (double)world_now_us() / USEC_PER_SEC;
	size_t losses = machine.events[EVENT_MAINS_LOST];

	if (!machine.keeps_records)
		return;
	outages = query_outages(&machine.service);
	packs = query_packs(&machine.service);
	if (json_array_size(outages) > losses && was_watched_throughout())
		verdict_fail("records", "%zu outages are on record, and %zu were announced",
			     json_array_size(outages), losses);
	if (losses > 0 && json_array_size(outages) == 0 && !may_lose_entries(story))
		verdict_fail("records", "no outage is on record");
	for (size_t i = 0; i < json_array_size(outages); i++)
		if (number_of(json_array_get(outages, i), "duration_s") > lived_s)
			verdict_fail("records", "an outage has lasted longer than the world");
	for (size_t i = 0; i < json_array_size(packs); i++)
		if (number_of(json_array_get(packs, i), "watched_s") > lived_s)
			verdict_fail("records", "time has been counted twice for a pack");
}
