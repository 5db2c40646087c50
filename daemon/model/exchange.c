#include "model/exchange.h"

#include <errno.h>
#include <string.h>

int report_init(struct report *report, const struct smbc_charger *charger)
{
	*report = (struct report){ .mains.present = UNKNOWN, .bays = smbc_charger_bays(charger) };
	while (smbc_charger_setting_at(charger, report->setting_count))
		report->setting_count++;

	report->settings = calloc(report->setting_count + 1, sizeof(*report->settings));
	if (!report->settings || smbc_sample_new(&report->charger) < 0)
		return -ENOMEM;
	for (size_t bay = 0; bay < report->bays; bay++)
		if (smbc_sample_new(&report->batteries[bay]) < 0)
			return -ENOMEM;
	return 0;
}

void report_done(struct report *report)
{
	smbc_sample_free(report->charger);
	for (size_t bay = 0; bay < report->bays; bay++)
		smbc_sample_free(report->batteries[bay]);
	free(report->settings);
}

const struct smbc_sample *report_battery(const struct report *report)
{
	for (size_t bay = 0; bay < report->bays; bay++)
		if (reading(report->batteries[bay], SMBC_READING_ANSWERING) == 1)
			return report->batteries[bay];
	return report->batteries[0];
}

void report_copy(struct report *to, const struct report *from)
{
	memcpy(to, from, offsetof(struct report, bays));
	smbc_sample_copy(to->charger, from->charger);
	for (size_t bay = 0; bay < from->bays; bay++)
		smbc_sample_copy(to->batteries[bay], from->batteries[bay]);
	memcpy(to->settings, from->settings, from->setting_count * sizeof(*from->settings));
}

bool wanted_setting_equal(const struct wanted_setting *a, const struct wanted_setting *b)
{
	return a->managed == b->managed && a->request == b->request && same_quantity(&a->value, &b->value);
}

static bool relay_order_equal(const struct relay_order *a, const struct relay_order *b)
{
	return a->action == b->action && a->max_mv == b->max_mv && a->max_ma == b->max_ma &&
	       a->until_us == b->until_us && a->broadcasts == b->broadcasts && a->serial == b->serial;
}

bool desired_equal(const struct desired *a, const struct desired *b, size_t setting_count)
{
	for (size_t i = 0; i < setting_count; i++)
		if (!wanted_setting_equal(&a->settings[i], &b->settings[i]))
			return false;

	return a->mains_period_us == b->mains_period_us && a->status_period_us == b->status_period_us &&
	       a->stretch_us == b->stretch_us && a->look_after_us == b->look_after_us &&
	       a->input_open_until_us == b->input_open_until_us &&
	       a->packs_quiet_until_us == b->packs_quiet_until_us && a->inhibit == b->inhibit &&
	       a->input_needs_pack == b->input_needs_pack && a->polling == b->polling &&
	       a->reads_all == b->reads_all && a->going_down == b->going_down &&
	       relay_order_equal(&a->relay, &b->relay) &&
	       memcmp(a->orders, b->orders, sizeof(a->orders)) == 0;
}

const char *report_error_id(const struct report *report)
{
	static const char *const ids[] = {
		[ENOENT] = "bus-missing",     [ENODEV] = "bus-missing",     [EACCES] = "bus-denied",
		[EPERM] = "bus-denied",       [EADDRINUSE] = "bus-in-use",  [ETIMEDOUT] = "bus-timeout",
		[EBUSY] = "kernel-driver",    [ENXIO] = "no-answer",        [EBADMSG] = "garbled",
		[EMEDIUMTYPE] = "wrong-chip", [EOPNOTSUPP] = "unsupported", [ENOTUNIQ] = "bus-ambiguous",
	};
	size_t error = -report->error;

	if (!report->error_text[0])
		return NULL;
	return error < ARRAY_SIZE(ids) && ids[error] ? ids[error] : "other";
}
