#include "policy/explain/life.h"

#include <inttypes.h>

#include "policy/steps.h"

enum fill {
	FILL_TO_LIMIT,
	FILL_TO_FULL,
	FILL_TO_LIMIT_WHEN_NEW,
};

static int64_t limit_permille(const struct pack *pack)
{
	int64_t permille = charge_limit_permille(pack->unit, "charge_limit");

	if (known(permille))
		return permille;
	/* A limit in volts tells its charge only when it is reached. */
	return charge_limit_is_reached(pack, "charge_limit") ? pack->charge.permille : 1000;
}

/* Of the same packs as the runtime to expect. Only the charge and the runtime are filled in. */
static struct stock filled_stock(const struct policy *policy, enum fill fill)
{
	bool only_fit = policy->reserve.fit.packs > 0 && known(policy->reserve.fit.runtime_us);
	int64_t energy_mwh = 0, full_mwh = 0;

	FOREACH_PACK(policy, pack) {
		int64_t capacity_mwh = pack->charge.full_mwh;

		if ((only_fit ? pack->fitness.unfit : !pack->usable) || capacity_mwh <= 0 ||
		    !known(pack->charge.permille))
			continue;
		if (fill == FILL_TO_LIMIT_WHEN_NEW)
			capacity_mwh =
				max64(capacity_mwh, reading(pack_sample(pack), SMBC_READING_DESIGN_MWH));
		full_mwh += capacity_mwh;
		energy_mwh += capacity_mwh * (fill == FILL_TO_FULL ? 1000 : limit_permille(pack)) / 1000;
	}
	if (full_mwh == 0 || policy->load.mw <= 0)
		return (struct stock){ .permille = UNKNOWN, .runtime_us = UNKNOWN };
	return (struct stock){ .permille = energy_mwh * 1000 / full_mwh,
			       .runtime_us = energy_mwh * 3600 / policy->load.mw * USEC_PER_SEC };
}

static int64_t bridges_us(const struct policy *policy, enum fill fill)
{
	struct stock stock = filled_stock(policy, fill);

	return known(stock.runtime_us) ? max64(0, stock.runtime_us - reserve_at_limits_us(policy, &stock))
				       : 0;
}

int64_t life_charged_runtime_us(const struct policy *policy)
{
	return filled_stock(policy, FILL_TO_LIMIT).runtime_us;
}

int64_t life_needed_permille(const struct policy *policy)
{
	const struct shutdown_config *limits = &policy->config->shutdown;
	int64_t required_us = limits->required_runtime_us, usable_permille, needed_us;
	struct stock stock;

	if (!required_us)
		return UNKNOWN;
	stock = filled_stock(policy, FILL_TO_LIMIT);
	if (stock.runtime_us <= 0)
		return UNKNOWN;
	usable_permille = max64(stock.permille - limits->charge_below_percent * 10, 1);
	needed_us =
		max64(required_us + limits->runtime_below_us, required_us * stock.permille / usable_permille);
	return needed_us * 1000 / stock.runtime_us;
}

void life_alert_on_short_runtime(struct policy *policy)
{
	int64_t required_us = policy->config->shutdown.required_runtime_us;
	int64_t charged_us = bridges_us(policy, FILL_TO_LIMIT);
	const char *remedy = "lower the load, or add packs";

	if (charged_us >= required_us)
		remedy = "let them charge";
	else if (bridges_us(policy, FILL_TO_LIMIT_WHEN_NEW) >= required_us)
		remedy = "they are worn, so replace them or lower the load";
	else if (bridges_us(policy, FILL_TO_FULL) >= required_us)
		remedy = "raise charge_limit, or lower the load";
	ALERT(policy, ("runtime-short", .remedy = remedy, .delay_us = GLITCH_US),
	      "The packs would bridge %s at the present %s, and %s is required. Charged, they bridge %s",
	      DURATION(reserve_bridges_us(policy)), QUANTITY(SMBC_UNIT_MW, policy->load.mw / 100 * 100),
	      DURATION(required_us), DURATION(charged_us));
}

static int64_t days_until(const struct policy *policy, int64_t wall_us)
{
	return max64(0, wall_us - policy->wall_us) / USEC_PER_DAY;
}

/* Without the group they change no verdict of `chargectl check`. */
static enum smbc_severity severity_of_forecasts(const struct policy *policy)
{
	return policy->config->health.given ? SMBC_SEVERITY_WARNING : SMBC_SEVERITY_INFO;
}

static void alert_on_replacement(struct policy *policy, struct pack *pack,
				 const struct replacement *replacement)
{
	char likely[48] = "";

	if (!known(replacement->earliest_wall_us) ||
	    replacement->earliest_wall_us > policy->wall_us + policy->config->health.notice_us)
		return;
	if (known(replacement->likely_wall_us))
		SET_TEXT(likely, ", and likely in %" PRId64, days_until(policy, replacement->likely_wall_us));
	ALERT(policy,
	      ("replace-soon", .pack = pack, .severity = severity_of_forecasts(policy),
	       .delay_us = GLITCH_US),
	      "The pack may fall below %" PRId64 "%% of its design capacity%s in %" PRId64 " days%s",
	      replacement->percent,
	      replacement->for_runtime ? ", which shutdown.required_runtime takes," : "",
	      days_until(policy, replacement->earliest_wall_us), likely);
}

void life_alert_on_wear(struct policy *policy, struct pack *pack)
{
	const struct health_config *config = &policy->config->health;
	int64_t health = reading(pack_sample(pack), SMBC_READING_HEALTH_PERCENT);
	const struct pack_life *life = pack->history ? &pack->history->life : NULL;

	if (!known(health) || !known(pack->charge.full_mwh))
		return;
	if (health < config->replace_below_percent)
		ALERT(policy, ("battery-worn", .pack = pack),
		      "The pack holds %" PRId64 "%% of its design capacity", health);
	if (!life || !life->is_read)
		return;

	if (life->recent_percent >= health + FORECAST_JUMP_POINTS)
		ALERT(policy,
		      ("capacity-fell", .pack = pack, .severity = severity_of_forecasts(policy),
		       .delay_us = GLITCH_US),
		      "The pack's health has fallen from %" PRId64 "%% to %" PRId64 "%% within 30 days",
		      life->recent_percent, health);
	if (health >= config->replace_below_percent)
		alert_on_replacement(policy, pack, &life->replacement);
}
