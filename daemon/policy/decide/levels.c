#include "policy/decide/levels.h"

#include "policy/policy.h"

/* A level is left only this far above where it begins. */
#define HYSTERESIS_PERMILLE 30
#define HYSTERESIS_RUNTIME_PERCENT 25

static bool is_reached(const struct level_config *level, const struct stock *stock, bool was_reached)
{
	int64_t permille = level->charge_below_percent * 10, runtime_us = level->runtime_below_us;

	if (was_reached) {
		permille += permille ? HYSTERESIS_PERMILLE : 0;
		runtime_us += runtime_us * HYSTERESIS_RUNTIME_PERCENT / 100;
	}
	return known_below(stock->permille, permille) || known_below(stock->runtime_us, runtime_us);
}

static const char *level_shown(const struct policy *policy)
{
	const struct config *config = policy->config;
	bool was_reached = false;

	/* The outage outlasts a blink of mains. */
	if (!power_is_exposed(policy) && !known(policy->saved->outage_since_us))
		return "";
	for (size_t i = config->level_count; i-- > 0;) {
		bool in_force = strcmp(config->levels[i].name, policy->levels.name) == 0;

		was_reached |= in_force;
		if (is_reached(&config->levels[i], &policy->reserve.remaining, was_reached) ||
		    (in_force && !known(policy->reserve.remaining.permille)))
			return config->levels[i].name;
	}
	return "";
}

static void announce(struct policy *policy, const char *name)
{
	const struct stock *stock = &policy->reserve.remaining;
	struct event *event = name[0] ? event_add(policy, EVENT_LEVEL_CHANGED, NULL,
						  "The level is \"%s\": charge %s, runtime %s", name,
						  PERCENT(stock->permille), DURATION(stock->runtime_us))
				      : event_add(policy, EVENT_LEVEL_CHANGED, NULL,
						  "The level \"%s\" has ended", policy->levels.name);

	SET_TEXT(event->name, "%s", name);
}

void levels_decide(struct policy *policy)
{
	struct levels *levels = &policy->levels;
	const char *shown = policy->ready ? level_shown(policy) : levels->name;

	/* One wrong reading changes nothing, but readings that waver between two new levels do. */
	if (strcmp(levels->next, levels->name) == 0)
		levels->next_since_us = policy->now_us;
	SET_TEXT(levels->next, "%s", shown);
	if (strcmp(levels->next, levels->name) == 0)
		return;
	if (policy->now_us - levels->next_since_us < GLITCH_US) {
		policy_wake_at(policy, levels->next_since_us + GLITCH_US);
		return;
	}
	announce(policy, levels->next);
	SET_TEXT(levels->name, "%s", levels->next);
}
