/*
 * A pin is one more witness of mains, and may be stuck, inverted or loose. So it never wins against another
 * witness by itself: a third decides. Where the others are silent it counts once it has been seen to agree.
 */
#include "policy/policy.h"

/* How long the bus gets to deny a loss: after a pin that has told outages before, and after any other. */
#define SHORT_WAIT_US (40 * USEC_PER_MS)
#define LONG_WAIT_US (250 * USEC_PER_MS)
#define GAUGE_WAIT_US (5 * USEC_PER_SEC)

/* A charger may notice a loss later than the pin, so it is asked often for a while. */
#define FLAG_WAIT_US (2 * USEC_PER_SEC)
#define QUICK_PERIOD_US (100 * USEC_PER_MS)
#define UNSETTLED_US (15 * USEC_PER_SEC)

/* Either witness may see a change first: a pin that blinks takes over a second to rest. */
#define RACE_US (3 * USEC_PER_SEC)

#define MOST_FALSE_ALARMS 3
#define FORGIVEN_AFTER_US (10 * USEC_PER_MINUTE)

/* False alarms may as well have been blinks of the grid, too short for the others to see. */
#define CALM_AFTER_US USEC_PER_MINUTE

static bool is_trusted(const struct pin_word *word)
{
	return word->trust == TRUST_AGREED || word->trust == TRUST_PROVEN;
}

static void describe_wiring(const struct pin *pin, struct saved_pin *ret)
{
	SET_TEXT(ret->wiring, "%s=%s%s", pin->config.name,
		 pin->config.flags & SMBC_LINE_ACTIVE_LOW ? "!" : "", pin->config.line);
}

static struct saved_pin *find_saved(const struct saved *saved, const struct saved_pin *like)
{
	for (size_t i = 0; i < saved->pin_count; i++)
		if (strcmp(saved->pins[i].wiring, like->wiring) == 0)
			return (struct saved_pin *)&saved->pins[i];
	return NULL;
}

void mains_pin_init(const struct policy *policy, struct pin *pin)
{
	struct pin_word *word = &pin->mains;
	const struct saved_pin *saved;
	struct unit *unit = pin_unit(policy, pin);
	struct saved_pin wanted;

	*word = (struct pin_word){
		.says = UNKNOWN, .last_said = UNKNOWN, .flag = UNKNOWN, .changed_us = policy->now_us
	};
	describe_wiring(pin, &wanted);
	saved = find_saved(policy->saved, &wanted);
	if (!saved)
		return;
	word->trust = saved->trust;
	word->last_said = saved->mains;
	word->moved = saved->moved;
	word->overruled = saved->overruled;
	word->won = saved->won;
	word->was_trusted = saved->was_trusted;
	word->hides_outage = saved->hides_outage;
	if (unit && saved->hides_outage) {
		unit->pins.showed_supply = saved->showed_supply;
		unit->pins.silent_since_us = policy->now_us;
	}
}

/* The guard and the last act go on from here. With the list full, they begin with an untried pin. */
static void remember(struct policy *policy, const struct pin *pin)
{
	struct saved *saved = policy->saved;
	const struct unit *unit = pin_unit(policy, pin);
	const struct pin_word *word = &pin->mains;
	bool counts = word->trust != TRUST_DISTRUSTED || word->moved;
	struct saved_pin now = { .trust = word->trust,
				 .mains = counts ? word->last_said : UNKNOWN,
				 .moved = word->moved && !word->refuted,
				 .overruled = word->overruled && counts,
				 .won = word->won,
				 .was_trusted = word->was_trusted,
				 .hides_outage = word->hides_outage,
				 .showed_supply = word->hides_outage && unit && unit->pins.showed_supply };
	struct saved_pin *kept;

	describe_wiring(pin, &now);
	kept = find_saved(saved, &now);
	if (kept && kept->trust == now.trust && kept->mains == now.mains && kept->moved == now.moved &&
	    kept->overruled == now.overruled && kept->won == now.won &&
	    kept->hides_outage == now.hides_outage)
		return;
	if (!kept && saved->pin_count == MAX_SAVED_PINS)
		return;
	*(kept ? kept : &saved->pins[saved->pin_count++]) = now;
	saved->boot_changed = true;
}

static void note_change(struct policy *policy, struct pin *pin, int64_t says)
{
	struct pin_word *word = &pin->mains;

	word->has_changed = known(word->last_said);
	word->moved = word->has_changed && is_trusted(word);
	word->last_said = says;
	word->drew = word->drew_us &&
		     policy->now_us - word->drew_us <= policy->config->poll.pinned_status_us + RACE_US;
	word->changed_us = policy->now_us;
	word->agreed = word->won = word->overruled = word->refuted = word->flag_moved = false;
	if (word->trust == TRUST_DISTRUSTED)
		return;
	FOREACH_UNIT(policy, unit) {
		if (!pin_concerns(policy, pin, unit))
			continue;
		unit->pins.passes_at_change = unit->report.passes;
		if (word->moved)
			unit->draft.look_after_us = policy->now_us;
	}
	if (word->moved)
		policy->pins.unsettled_us = policy->now_us + UNSETTLED_US;
	if (word->moved && says == 0)
		policy->pins.awaiting_flag_us = policy->now_us + FLAG_WAIT_US;
}

static void listen(struct policy *policy, struct pin *pin)
{
	struct pin_word *word = &pin->mains;
	uint32_t signs = pin->report.state ? pin->report.state->signs : 0;

	word->says = signs & SMBC_SIGN_MAINS ? 1 : signs & SMBC_SIGN_NO_MAINS ? 0 : UNKNOWN;
	if (!known(word->says) || word->says == word->last_said)
		return;
	if (word->last_said == 0 && word->watched && !word->agreed && word->false_alarms < MOST_FALSE_ALARMS)
		word->false_alarms++;
	if (word->false_alarms == MOST_FALSE_ALARMS)
		word->trust = TRUST_DISTRUSTED;
	note_change(policy, pin, word->says);
}

static void follow_flag(const struct policy *policy, struct pin_word *word, int64_t flag)
{
	if (!known(flag) || flag == word->flag)
		return;
	word->flag_moved |= known(word->flag);
	word->flag = flag;
	word->flag_changed_us = policy->now_us;
}

/* What a step makes of a pin. */
struct ruling {
	bool believed;
	bool agreed;
	bool followed; /* an outage that nothing else can tell, and the chargers have fallen silent */
	enum voice against;
	enum voice with; /* against the flag */
	bool refuted;
};

#define AGREED ((struct ruling){ .believed = true, .agreed = true })

static struct ruling disputed(enum voice by, bool surely)
{
	return (struct ruling){ .against = by, .refuted = surely };
}

static struct ruling backed(enum voice by, const struct hearing *heard, int64_t says)
{
	return (struct ruling){ .believed = true,
				.agreed = by != VOICE_HUNG_GAUGE,
				.with = heard->flag == !says ? by : VOICE_NONE };
}

static bool remembers_outage(const struct saved *saved)
{
	return known(saved->outage_since_us) && !saved->mains_seen_last;
}

static bool shows_charging(const struct policy *policy, const struct pin *pin)
{
	FOREACH_UNIT(policy, unit)
		if (pin_concerns(policy, pin, unit) && unit->pins.signs & SMBC_SIGN_CHARGING)
			return true;
	return false;
}

/* No other witness has spoken since the pin said that mains had gone. */
static struct ruling judge_lone_loss(struct policy *policy, const struct pin *pin,
				     const struct hearing *heard)
{
	const struct pin_word *word = &pin->mains;
	int64_t wait_us = heard->flag == 1 && word->trust != TRUST_PROVEN ? LONG_WAIT_US : SHORT_WAIT_US;

	if (word->trust == TRUST_UNTRIED && heard->chargers_answer && shows_charging(policy, pin))
		return disputed(VOICE_MEASUREMENT, false);
	if (word->overruled || word->trust == TRUST_DISTRUSTED)
		return (struct ruling){ .against = word->disputed_by };
	/* Where nothing else could ever tell, a charger that is silent must do as the second witness. */
	if (word->trust == TRUST_UNTRIED)
		return (struct ruling){ .believed =
						heard->flag != 1 && (remembers_outage(policy->saved) ||
								     (heard->chargers_silent &&
								      pins_stand_in_for_gauges(policy))) };
	policy_wake_at(policy, word->changed_us + wait_us);
	return (struct ruling){ .believed = policy->now_us >= word->changed_us + wait_us,
				.followed = heard->chargers_silent && pins_stand_in_for_gauges(policy) };
}

static struct ruling judge_loss(struct policy *policy, const struct pin *pin, const struct hearing *heard)
{
	const struct pin_word *word = &pin->mains;
	/* Of two that cannot both be right, the one that has changed last is at least not stuck. */
	bool credible = word->moved && !word->refuted && !(word->flag_moved && heard->flag == 1);

	if (heard->flag == 0)
		return AGREED;
	if (heard->lacks_supply || heard->cell_emptied ||
	    (heard->draws_nothing && word->drew && credible && !heard->packs_alive))
		return backed(VOICE_MEASUREMENT, heard, 0);
	if (heard->packs_surely_give && (heard->flag == 1 ? credible && !heard->draws : !heard->shows_supply))
		return backed(VOICE_PACKS, heard, 0);
	/* A new process takes minutes to find out that the gauge has hung. */
	if (word->won && credible && !heard->packs_alive && !heard->draws)
		return backed(VOICE_HUNG_GAUGE, heard, 0);
	if (heard->shows_supply)
		return disputed(VOICE_MEASUREMENT, heard->settled);
	if (heard->gauge_hung && credible)
		return backed(VOICE_HUNG_GAUGE, heard, 0);
	if (heard->flag_is_fresh)
		return disputed(VOICE_CHARGER, heard->packs_alive);
	/* An idle gauge may have hung, and a charger that has fallen silent sides with the pin. */
	if (heard->packs_idle && (heard->packs_alive || !heard->chargers_silent || !credible))
		return disputed(VOICE_PACKS, heard->packs_alive);
	return judge_lone_loss(policy, pin, heard);
}

/* No other witness has spoken. A pin that may be stuck must neither end an outage nor put off when_blind. */
static struct ruling judge_lone_supply(const struct policy *policy, const struct pin *pin,
				       const struct hearing *heard)
{
	const struct pin_word *word = &pin->mains;
	bool in_outage = policy->source.last_power == POWER_BATTERY ||
			 (policy->source.last_power == POWER_UNKNOWN && remembers_outage(policy->saved));
	bool has_come_back =
		word->moved && !word->overruled && word->changed_us >= policy->source.last_power_since_us;

	/* An inverted pin changes to this in an outage, before the charger is found to be silent. */
	if (word->trust == TRUST_UNTRIED && heard->chargers_answer &&
	    (heard->answer_is_fresh || !word->has_changed) && pins_stand_in_for_gauges(policy))
		return AGREED;
	/* The outage that the pin has missed is over. */
	if (word->overruled && heard->chargers_woke && pins_stand_in_for_gauges(policy))
		return AGREED;
	if (!is_trusted(word) || word->overruled)
		return (struct ruling){ .against = word->disputed_by };
	if (in_outage)
		return (struct ruling){ .believed = has_come_back };
	return (struct ruling){ .believed = word->moved || word->trust == TRUST_PROVEN ||
					    !policy->config->shutdown.when_blind_us ||
					    !sight_has_witness(policy) };
}

/* Silence alone may be the bus's fault, but a dead bus does not end a charge. */
static bool hides_outage(const struct policy *policy, const struct pin *pin, const struct hearing *heard)
{
	const struct pin_word *word = &pin->mains;

	if (word->hides_outage)
		return heard->chargers_silent && !shows_charging(policy, pin);
	return word->says == 1 && word->was_trusted && heard->fell_silent && heard->charge_broke_off &&
	       pins_stand_in_for_gauges(policy);
}

static bool misses_outage(const struct pin *pin, const struct hearing *heard)
{
	return pin->mains.hides_outage || (heard->cell_emptied && heard->chargers_silent);
}

static struct ruling judge_supply(const struct policy *policy, const struct pin *pin,
				  const struct hearing *heard)
{
	const struct pin_word *word = &pin->mains;

	if (heard->flag == 1)
		return AGREED;
	if (heard->packs_give)
		return disputed(heard->flag == 0 ? VOICE_CHARGER : VOICE_PACKS, false);
	if (heard->flag == 0 && heard->still_draws)
		return backed(VOICE_MEASUREMENT, heard, 1);
	if (heard->flag == 0 && heard->packs_idle &&
	    (heard->packs_alive || (word->moved && !word->flag_moved)))
		return backed(VOICE_PACKS, heard, 1);
	if (heard->flag == 0)
		return disputed(VOICE_CHARGER, false);
	if (heard->shows_supply || (heard->packs_idle && (heard->packs_alive || !heard->chargers_silent)))
		return AGREED;
	if (misses_outage(pin, heard))
		return disputed(VOICE_MEASUREMENT, true);
	return judge_lone_supply(policy, pin, heard);
}

static void weigh_trust(const struct policy *policy, struct pin_word *word, const struct ruling *found)
{
	int64_t steady_us = policy->now_us - word->changed_us;
	int64_t forgiven_us = word->false_alarms > 1 ? CALM_AFTER_US : FORGIVEN_AFTER_US;

	if ((found->agreed || found->followed) && word->says == 0 && word->moved) {
		word->trust = TRUST_PROVEN;
		word->false_alarms = 0;
	} else if (found->agreed && word->trust == TRUST_UNTRIED) {
		word->trust = TRUST_AGREED;
	} else if (found->agreed && word->says == 1 && steady_us >= forgiven_us) {
		/* One that was caught saying this in an outage stays distrusted until it has changed. */
		if (word->trust == TRUST_DISTRUSTED && !word->overruled)
			word->trust = TRUST_AGREED;
		word->false_alarms = 0;
	}
	if (!found->against)
		return;
	/* The others follow a change some seconds later. */
	if (word->trust == TRUST_PROVEN && word->says == 1 && steady_us > SWITCH_BACK_US + USEC_PER_SEC)
		word->trust = TRUST_AGREED;
	if (word->refuted || policy->now_us - word->disputed_since_us >= DISPUTE_PATIENCE_US)
		word->trust = TRUST_DISTRUSTED;
}

static void take_ruling(struct policy *policy, struct pin_word *word, const struct ruling *found)
{
	bool follows_change =
		word->says == 1 && policy->now_us - word->changed_us <= SWITCH_BACK_US + USEC_PER_SEC;

	if (found->against && !word->disputed_by)
		word->disputed_since_us = policy->now_us;
	if (found->against && word->trust != TRUST_DISTRUSTED)
		policy_wake_at(policy, word->disputed_since_us + DISPUTE_PATIENCE_US);
	word->believed = found->believed;
	word->disputed_by = found->against;
	word->outvotes_flag_with = found->with;
	word->agreed |= found->agreed;
	word->won |= found->with != VOICE_NONE;
	word->refuted |= found->refuted && policy->now_us - word->disputed_since_us >= RACE_US;
	if (found->against && !follows_change)
		word->overruled = true;
	else if (found->believed && (word->trust != TRUST_DISTRUSTED || found->with))
		word->overruled = false;
	weigh_trust(policy, word, found);
	word->was_trusted |= is_trusted(word);
}

/* Whether its first edge after a loss of mains would be noticed, and have the charger read. */
static bool would_tell_loss(const struct pin *pin)
{
	return pin->mains.says == 1 && pin->mains.believed && is_trusted(&pin->mains) &&
	       !pin->report.blinking && !pin->mains.outvotes_flag_with;
}

/* Packs of a portable machine are pulled on the word "mains", which a pin that may be stuck must not delay.
 */
static bool may_replace_polling(const struct policy *policy, const struct pin *pin)
{
	return would_tell_loss(pin) &&
	       (pin->mains.trust == TRUST_PROVEN || policy->config->usage != USAGE_PORTABLE);
}

static void tell_units(struct policy *policy, const struct pin *pin, const struct hearing *heard)
{
	const struct pin_word *word = &pin->mains;

	FOREACH_UNIT(policy, unit) {
		if (!pin_concerns(policy, pin, unit))
			continue;
		unit->pins.supply_is_gone |= word->says == 0 && word->believed;
		unit->pins.denies_loss |= word->says == 1 && heard->flag == 0 && !heard->packs_give;
		unit->pins.flag_outvoted |= word->outvotes_flag_with != VOICE_NONE;
		unit->pins.spares_the_bus |= may_replace_polling(policy, pin);
	}
}

/* What all pins say together. */
struct tally {
	int64_t lost_us; /* of the newest pin that is believed to say so; UNKNOWN without one */
	int64_t back_us; /* likewise, of those that have changed */
	bool supplied;
	bool outvotes_loss;
	bool loss_is_backed;
	bool loss_is_denied;
	bool gauged;
};

static void hear_pin(struct policy *policy, struct pin *pin, struct tally *tally)
{
	struct pin_word *word = &pin->mains;
	struct hearing heard = mains_hear_others(policy, pin, word->changed_us);
	struct ruling found = { 0 };

	follow_flag(policy, word, heard.flag);
	/* Against a flag that says "lost", only what was read after that counts. */
	if (heard.flag == 0 && word->flag_changed_us > word->changed_us)
		heard = mains_hear_others(policy, pin, word->flag_changed_us);
	word->hides_outage = hides_outage(policy, pin, &heard);
	if (known(word->says))
		found = word->says ? judge_supply(policy, pin, &heard) : judge_loss(policy, pin, &heard);
	if (word->says == 1 && heard.draws)
		word->drew_us = policy->now_us;
	word->watched = known(heard.flag) || heard.gauged || heard.shows_supply;
	take_ruling(policy, word, &found);
	remember(policy, pin);
	pin->heard = heard;

	if (word->says == 0 && found.believed && !heard.supplied_elsewhere && heard.flag != 0) {
		tally->lost_us = max64(tally->lost_us, word->changed_us);
		tally->loss_is_backed |= found.agreed;
		tally->gauged |= heard.gauged;
	}
	if (word->says == 1 && found.believed && word->moved)
		tally->back_us = max64(tally->back_us, word->changed_us);
	tally->supplied |= word->says == 1 && found.believed;
	tally->outvotes_loss |= word->says == 1 && found.with;
	tally->loss_is_denied |=
		word->says == 0 && (found.against == VOICE_PACKS || found.against == VOICE_MEASUREMENT);
}

static void note_units(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		struct unit_pins *pins = &unit->pins;

		pins->supply_is_gone = pins->denies_loss = pins->flag_outvoted = pins->spares_the_bus = false;
	}
	FOREACH_PIN(policy, pin)
		if (pin->tells_mains)
			tell_units(policy, pin, &pin->heard);
}

/* The bus is being asked about a loss, or has seen the return before the pin has come to rest. */
static bool is_in_transit(struct policy *policy, const struct pin_word *word)
{
	int64_t until_us = (word->disputed_by ? word->disputed_since_us : word->changed_us) + LONG_WAIT_US;

	if (word->says != 0 || !word->moved || policy->now_us >= until_us)
		return false;
	policy_wake_at(policy, until_us);
	return true;
}

enum power mains_pins_judge(struct policy *policy, enum power by_bus)
{
	struct tally tally = { .lost_us = UNKNOWN, .back_us = UNKNOWN };
	struct pins *pins = &policy->pins;
	bool was_alone = pins->alone;

	if (pins->count == 0 || !policy->ready)
		return by_bus;
	mains_follow_chargers(policy);
	FOREACH_PIN(policy, pin) {
		if (!pin->tells_mains)
			continue;
		listen(policy, pin);
		hear_pin(policy, pin, &tally);
	}
	note_units(policy);

	pins->tell_outage = known(tally.lost_us) && (tally.lost_us >= tally.back_us || tally.loss_is_backed);
	pins->alone = pins->tell_outage && !tally.loss_is_backed && by_bus != POWER_BATTERY;
	pins->await_gauges = pins->alone && tally.gauged && policy->now_us < tally.lost_us + GAUGE_WAIT_US;
	if (pins->tell_outage)
		return POWER_BATTERY;
	if (tally.outvotes_loss)
		return POWER_MAINS;
	if (by_bus != POWER_UNKNOWN)
		return by_bus;
	/* An outage that only a pin had told of ends when the others deny it. */
	if (tally.supplied || (was_alone && tally.loss_is_denied))
		return POWER_MAINS;
	FOREACH_PIN(policy, pin)
		if (is_in_transit(policy, &pin->mains))
			return policy->source.power;
	/* The last resort, behind a pin that has failed. */
	FOREACH_PIN(policy, pin)
		if (pin->tells_mains && misses_outage(pin, &pin->heard))
			return POWER_BATTERY;
	return POWER_UNKNOWN;
}

bool mains_pins_are_unchecked(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!unit->pins.silent_since_us)
			return false;
	return pins_watch_alone(policy);
}

/* Behind a charger that has fallen silent, only a charge tells a sound pin from one that is stuck. */
bool mains_pins_could_miss_outage(const struct policy *policy)
{
	if (policy->source.power != POWER_MAINS || !pins_watch_alone(policy))
		return false;
	FOREACH_PIN(policy, pin)
		if (pin_works(pin) && is_trusted(&pin->mains) &&
		    (!pin->heard.fell_silent || shows_charging(policy, pin)))
			return false;
	return true;
}

static bool leaves_mains_to_pin(const struct policy *policy, const struct unit *unit)
{
	return unit->pins.spares_the_bus && policy->source.power == POWER_MAINS && !policy->drain.carrying &&
	       !policy->drain.draining;
}

int64_t mains_pins_status_us(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!leaves_mains_to_pin(policy, unit))
			return policy->config->poll.status_us;
	return policy->pins.count ? policy->config->poll.pinned_status_us : policy->config->poll.status_us;
}

int64_t mains_pins_period_us(const struct policy *policy, const struct unit *unit, int64_t period_us)
{
	if (policy->now_us < policy->pins.awaiting_flag_us && policy->source.power == POWER_MAINS)
		return min64(period_us, QUICK_PERIOD_US);
	/* Each pass reads the flag too. */
	return leaves_mains_to_pin(policy, unit) ? max64(period_us, USEC_PER_HOUR) : period_us;
}
