#include "model/saved.h"

#include <string.h>

/* Histories of packs that are in no bay. The one unseen for longest makes room. */
#define MAX_SPARE_HISTORIES 64

const char *const ship_state_names[] = { "none", "pending", "shipped", "waking", NULL };
const char *const reset_means_names[] = { "never", "discharge", "shipping", NULL };
const char *const measured_by_names[] = { "never", "test", "charge", "outage", NULL };
const char *const finding_names[] = {
	"none",       "passed",   "untested",        "absent",           "unusable", "gave-way",
	"no-current", "sag-high", "resistance-high", "resistance-grown", NULL
};
const char *const distrust_names[] = { "none", "gave-way", "crashed", NULL };
const char *const shutdown_trigger_names[] = { "none",         "charge",    "runtime",    "voltage", "time",
					       "contact-lost", "transport", "pack-alarm", NULL };

void saved_init(struct saved *saved)
{
	*saved = (struct saved){ .tested_us = UNKNOWN,
				 .armed_wall_us = UNKNOWN,
				 .outage_since_us = UNKNOWN,
				 .outage_seen_us = UNKNOWN,
				 .grace_until_us = UNKNOWN,
				 .outage_permille = UNKNOWN };
}

void saved_done(struct saved *saved)
{
	for (size_t i = 0; i < saved->charger_count; i++) {
		free(saved->chargers[i]->settings);
		free(saved->chargers[i]);
	}
	for (size_t i = 0; i < saved->pack_count; i++)
		free(saved->packs[i]);
	free(saved->chargers);
	free(saved->packs);
	saved_init(saved);
}

void saved_take_from_runtime(struct saved *saved, const struct saved *runtime)
{
	saved->outage_since_us = runtime->outage_since_us;
	saved->outage_seen_us = runtime->outage_seen_us;
	saved->outage_permille = runtime->outage_permille;
	saved->confirmed_us = runtime->confirmed_us;
	saved->blind_us = runtime->blind_us;
	saved->grace_until_us = runtime->grace_until_us;
	saved->mains_seen_last = runtime->mains_seen_last;
	saved->shutdown_ordered = runtime->shutdown_ordered;
	memcpy(saved->pins, runtime->pins, sizeof(saved->pins));
	saved->pin_count = runtime->pin_count;
	if (runtime->shutdown_ordered) {
		/* The guard of a shutdown writes only the runtime copy. */
		saved->changed |= saved->last_shutdown.wall_us != runtime->last_shutdown.wall_us;
		saved->last_shutdown = runtime->last_shutdown;
	}
	for (size_t i = 0; i < runtime->charger_count; i++) {
		const struct saved_charger *from = runtime->chargers[i];
		struct saved_charger *charger = saved_charger(saved, from->name, from->model);

		if (charger)
			SET_TEXT(charger->adapter_parent, "%s", from->adapter_parent);
	}
	for (size_t i = 0; i < runtime->pack_count; i++) {
		struct pack_history *history = saved_find_pack(saved, runtime->packs[i]->identity);

		if (history)
			history->countdown = runtime->packs[i]->countdown;
	}
}

struct saved_charger *saved_charger(struct saved *saved, const char *name, const char *model)
{
	struct saved_charger **grown, *charger;

	/* What was set for one model means something else, or nothing, to another of the same name. */
	for (size_t i = 0; i < saved->charger_count; i++)
		if (strcmp(saved->chargers[i]->name, name) == 0 &&
		    strcmp(saved->chargers[i]->model, model) == 0)
			return saved->chargers[i];

	grown = reallocarray(saved->chargers, saved->charger_count + 1, sizeof(struct saved_charger *));
	if (!grown)
		return NULL;
	saved->chargers = grown;
	charger = calloc(1, sizeof(*charger));
	if (!charger)
		return NULL;

	SET_TEXT(charger->name, "%s", name);
	SET_TEXT(charger->model, "%s", model);
	charger->full_until_us = charger->transport_until_us = charger->silenced_serial = UNKNOWN;
	return saved->chargers[saved->charger_count++] = charger;
}

struct saved_setting *saved_setting(struct saved_charger *charger, const char *name)
{
	struct saved_setting *grown, *setting;

	for (size_t i = 0; i < charger->setting_count; i++)
		if (strcmp(charger->settings[i].name, name) == 0)
			return &charger->settings[i];

	grown = reallocarray(charger->settings, charger->setting_count + 1, sizeof(*grown));
	if (!grown)
		return NULL;
	charger->settings = grown;
	setting = &grown[charger->setting_count++];
	*setting = (struct saved_setting){ 0 };
	SET_TEXT(setting->name, "%s", name);
	return setting;
}

static struct pack_history *room_for_history(struct saved *saved)
{
	struct pack_history **grown, *oldest = NULL, *added;
	size_t spares = 0;

	for (size_t i = 0; i < saved->pack_count; i++) {
		struct pack_history *history = saved->packs[i];

		if (history->in_use)
			continue;
		spares++;
		if (!oldest || history->counted_us < oldest->counted_us)
			oldest = history;
	}
	if (spares >= MAX_SPARE_HISTORIES + SMBC_MAX_BAYS * saved->charger_count && oldest)
		return oldest;

	grown = reallocarray(saved->packs, saved->pack_count + 1, sizeof(struct pack_history *));
	if (!grown)
		return NULL;
	saved->packs = grown;
	added = malloc(sizeof(*added));
	if (added)
		saved->packs[saved->pack_count++] = added;
	return added;
}

struct pack_history *saved_find_pack(const struct saved *saved, const char *identity)
{
	for (size_t i = 0; i < saved->pack_count; i++)
		if (strcmp(saved->packs[i]->identity, identity) == 0)
			return saved->packs[i];
	return NULL;
}

struct pack_history *saved_pack(struct saved *saved, const char *identity, int64_t now_us)
{
	struct pack_history *history = saved_find_pack(saved, identity);

	if (history)
		return history;
	history = room_for_history(saved);
	if (!history)
		return NULL;
	*history = (struct pack_history){
		.counted_us = now_us,
		.reset_us = UNKNOWN,
		.reset_wall_us = UNKNOWN,
		.trial_mw = UNKNOWN,
		.countdown = { .told_permille = UNKNOWN, .counted_us = UNKNOWN, .voltage_mv = UNKNOWN },
		.design_mwh = UNKNOWN,
		.capacity_noted_us = UNKNOWN,
	};
	SET_TEXT(history->identity, "%s", identity);
	return history;
}
