#include "truth.h"

#include <math.h>

/* Some readings, a poll and the return of mains through a PMM35, on top of shutdown.confirm. */
#define REACTION_US SECONDS(12)
#define RESTART_COSTS_S 3

/* Two passes over one charger and its pack, with a multiplexer or a gauge of TI's. */
#define LAG_TRANSFERS 60

/* No lithium-ion cell with more than a few percent in it is this low. */
#define EMPTY_AT_REST_MV 3250
#define EMPTY_UNDER_LOAD_MV 3000

#define COARSEST_STEP_J 36 /* 10 mWh */

#define UNREADABLE (HIDES_PACK | FREEZES)

struct truth truth;

void truth_begin(struct story *story)
{
	truth = (struct truth){ .story = story,
				.config = story->variants,
				.peak_w = story->load_w,
				.sound = true,
				.was_hidden_us = -HOURS(1),
				.false_current_us = -HOURS(1),
				.packless_us = -HOURS(1),
				.thawed_us = -HOURS(1),
				.unwritable_us = -HOURS(1),
				.changed_us = -HOURS(1) };
	truth.power = sim_power(machine.world);
}

static void gather_effects(void)
{
	const struct story *story = truth.story;

	for (unsigned i = 0; i < story->packs; i++) {
		uint32_t effects =
			charger_of(story, i) < truth.config->chargers ? 0 : HIDES_PACK | HIDES_CHARGER;

		bool wholly_hidden = effects;

		for (const struct trouble *trouble = story->troubles;
		     trouble < story->troubles + story->trouble_count; trouble++) {
			if (!trouble->began_us || trouble->ended_us ||
			    (trouble->pack != EVERY_PACK && trouble->pack != (int)i))
				continue;
			effects |= trouble->effects;
			wholly_hidden |= (trouble->effects & (HIDES_CHARGER | ONE_REGISTER)) == HIDES_CHARGER;
		}
		truth.packs[i].only_one_register = !wholly_hidden;
		truth.packs[i].effects = effects;
	}
}

uint32_t truth_effects(void)
{
	uint32_t effects = 0;

	for (unsigned i = 0; i < truth.story->packs; i++)
		effects |= truth.packs[i].effects;
	return effects;
}

static void start_counting_anew(void)
{
	truth.given_j = truth.warned_j = 0;
	truth.changed_unseen = true;
}

void truth_note_trouble(const struct trouble *trouble)
{
	struct pack_truth *pack = &truth.packs[max64(trouble->pack, 0)];

	gather_effects();
	truth_update();
	truth.sound &= (trouble->effects & SOUND) && trouble->deed != DEED_CRASH;
	/* The next daemon cannot tell that from a poweroff whose last act sent a shipping command. */
	truth.sound &=
		trouble->deed != DEED_REBOOT || truth.power.load_on_mains || truth.story->model->tells_load;
	if (trouble->load_w > 0) {
		truth.peak_w = trouble->load_w;
		truth.pulsed = strstr(trouble->order, "peak");
		truth.load_changed = true;
	}
	truth.ever_lied |=
		trouble->effects & (FREEZES | WRONG_CURRENT | WRONG_VOLTAGE | WRONG_CHARGE | UNSTEADY_MAINS);
	if (trouble->deed == DEED_ORDER && (trouble->effects & SHOCK || !(trouble->effects & SOUND)))
		truth.changed_us = truth.now_us;
	if (trouble->effects & SHOCK)
		start_counting_anew();
	if (trouble->effects & SLOW_BUS && !trouble->ended_us)
		truth.lag_us += trouble->number * USEC_PER_MS * LAG_TRANSFERS * truth.story->packs;
	if (trouble->effects & NEW_PACK)
		pack->gave_way = false;
	if (trouble->effects & FREEZES && !trouble->ended_us && !pack->frozen_us) {
		pack->frozen_at_ma = pack->now.current_ma;
		pack->frozen_us = truth.now_us;
	}
	/* The daemon begins to watch a pack's current when it is put in, or can be read again. */
	if (trouble->effects & (NEW_PACK | WRONG_CURRENT) && pack->frozen_us)
		pack->frozen_us = truth.now_us;
	if (!(pack->effects & FREEZES))
		pack->frozen_us = 0;
	if (trouble->effects & FREEZES && trouble->ended_us)
		truth.thawed_us = truth.now_us;
	truth.state_deleted |= trouble->deed == DEED_LOSE_STATE;
	truth.memory_lost |= trouble->deed == DEED_DAMAGE_STATE || trouble->deed == DEED_LOSE_STATE;
	truth_update();
}

/* A restart in a plain outage excuses only the time until the next readings. */
static bool outage_goes_on(const struct variant *config)
{
	return host.boots == truth.boots && config == truth.config && !truth.power.mains &&
	       truth.drain_visible && !truth.memory_lost &&
	       !(truth_effects() & (UNSTEADY_MAINS | WRONG_CURRENT));
}

void truth_note_start(const struct variant *config)
{
	bool goes_on;

	truth_update();
	goes_on = outage_goes_on(config);
	truth.dropped_in_trouble |=
		config->chargers < truth.config->chargers &&
		(host.boots != truth.boots || truth.now_us - truth.unwritable_us < MINUTES(1));
	truth.state_gone |= truth.memory_lost && host.boots != truth.boots;
	truth.boots = host.boots;
	truth.config = config;
	truth.started_us = truth.now_us;
	gather_effects();
	if (goes_on) {
		truth.warned_j = fmax(0, truth.warned_j - RESTART_COSTS_S * truth.peak_w);
		return;
	}
	start_counting_anew();
	truth.drain_visible = false;
	truth.readable_us = truth.hidden_us = 0;
}

int64_t truth_lasts_us(double joules)
{
	return (int64_t)(joules / truth.peak_w * USEC_PER_SEC);
}

double truth_charge_percent(void)
{
	double usable_mah = 0, full_mah = 0;

	for (const struct pack_truth *pack = truth.packs; pack < truth.packs + truth.story->packs; pack++) {
		usable_mah += pack->now.present ? pack->now.usable_mah : 0;
		full_mah += pack->now.present && pack->now.can_discharge ? pack->now.full_mah : 0;
	}
	return full_mah > 0 ? 100 * usable_mah / full_mah : 0;
}

/* A pack's mean voltage from here to its end lies a little below its present one. */
static double joules_in(const struct sim_pack_truth *pack)
{
	return pack->present ? pack->usable_mah * 3.6 * (pack->voltage_mv + 3200.0 * pack->cells) / 2000 : 0;
}

int64_t truth_runtime_us(void)
{
	double joules = 0;

	for (unsigned i = 0; i < truth.story->packs; i++)
		joules += joules_in(&truth.packs[i].now);
	return truth_lasts_us(joules);
}

/* Clearly below, so that neither rounding nor the gauge's idea of a watt-hour matters. */
static bool is_below_limits(const struct sim_pack_truth *pack, double share)
{
	const struct limits *limits = &truth.config->limits;
	double joules = pack->remaining_mah * 3.6 * 3.6 * pack->cells * truth.story->packs;

	return pack->charge_percent < limits->charge_percent * share - 1 ||
	       (!(truth_effects() & (UNSTEADY_LOAD | UNSTEADY_MAINS | WRONG_CURRENT | WRONG_VOLTAGE)) &&
		!truth.power.mains && truth_lasts_us(joules) < SECONDS(limits->runtime_s * share * 0.7));
}

bool truth_shows_end(const struct pack_truth *pack)
{
	const struct sim_pack_truth *now = &pack->now;
	bool by_voltage = truth.config->limits.floor_mv && !(pack->effects & WRONG_VOLTAGE);
	bool told_status = !truth.story->model->has_bays && !(pack->effects & STOPS_CHARGE);

	if (!now->present || now->shipped || now->shipping_pending)
		return true;
	if (pack->effects & UNREADABLE)
		return false;
	if ((now->says_stop && told_status) || (!(pack->effects & WRONG_CHARGE) && is_below_limits(now, 1)))
		return true;
	return by_voltage && (fmax(now->open_mv, now->voltage_mv) < EMPTY_AT_REST_MV * now->cells ||
			      now->voltage_mv < EMPTY_UNDER_LOAD_MV * now->cells);
}

/* A pack that cannot be read is counted down, or given up after contact_lost. */
static bool hidden_pack_shows_end(const struct pack_truth *pack)
{
	int contact_lost_s = truth.config->limits.contact_lost_s;

	if (truth.hidden_us && contact_lost_s && truth.given_j > 0 &&
	    min64(truth.now_us - truth.hidden_us, truth_lasts_us(truth.given_j)) >
		    SECONDS(contact_lost_s) + FEW_POLLS_US)
		return true;
	return !truth.changed_unseen &&
	       !(truth_effects() & (WRONG_CHARGE | WRONG_CURRENT | WRONG_VOLTAGE | SUDDEN | WEAK |
				    UNSTEADY_LOAD | UNSTEADY_MAINS)) &&
	       is_below_limits(&pack->now, 0.5);
}

static bool end_is_in_sight(void)
{
	for (const struct pack_truth *pack = truth.packs; pack < truth.packs + truth.story->packs; pack++)
		if (!truth_shows_end(pack) && !(pack->effects & UNREADABLE && hidden_pack_shows_end(pack)))
			return false;
	return truth.drain_visible;
}

static bool drain_is_readable(void)
{
	for (const struct pack_truth *pack = truth.packs; pack < truth.packs + truth.story->packs; pack++) {
		bool two_lies =
			pack->effects & WRONG_CURRENT && pack->effects & (WRONG_CHARGE | WRONG_VOLTAGE);
		/* A charger that is silent on battery looks like a dead bus, unless its pack says more. */
		bool needs_pack = strcmp(truth.story->model->name, "pmm240") == 0 ||
				  is_silent_on_battery(truth.story->model) ||
				  strstr(truth.story->world, "on_battery=silent");

		if (!truth.power.mains && truth.story->model->tells_mains && !needs_pack &&
		    !(pack->effects & HIDES_CHARGER) && pack->now.can_discharge && pack->now.present)
			return true;
		if (pack->now.current_ma < -100 && !(pack->effects & UNREADABLE) && !two_lies)
			return true;
	}
	return false;
}

static void follow_sight(void)
{
	bool all_silent = true;

	for (unsigned i = 0; i < truth.story->packs; i++)
		all_silent &= (truth.packs[i].effects & HIDES_PACK) || !truth.packs[i].now.present;
	if (!all_silent)
		truth.hidden_us = 0;
	else if (!truth.hidden_us)
		truth.hidden_us = truth.now_us;
	/* The load is known only once the packs have been seen to carry it. */
	if (!(truth_effects() & UNREADABLE))
		truth.changed_unseen = truth_lasts_us(truth.given_j) < FEW_POLLS_US || truth.power.mains;
	if (truth_effects() & (UNREADABLE | HIDES_CHARGER) ||
	    (!truth.story->model->tells_mains && truth.now_us - truth.packless_us < SECONDS(1))) {
		if (truth.in_sight_us - truth.was_hidden_us > FEW_POLLS_US)
			truth.first_hidden_us = truth.now_us;
		truth.was_hidden_us = truth.now_us;
		truth.blind_for_good = truth.now_us - truth.first_hidden_us > SECONDS(30);
	} else {
		truth.in_sight_us = truth.now_us;
	}
	if (truth_effects() & (HIDES_CHARGER | LOSES_WRITES))
		truth.unwritable_us = truth.now_us;

	if (drain_is_readable()) {
		truth.readable_us = truth.readable_us ? truth.readable_us : truth.now_us;
		truth.drain_visible |= truth.now_us - truth.was_hidden_us > SECONDS(5) ||
				       truth.now_us - truth.readable_us > FEW_POLLS_US;
	} else {
		truth.readable_us = 0;
		/* Only an unbroken outage stays known without any reading. */
		if (truth.power.mains && truth_effects() & (UNREADABLE | HIDES_CHARGER | WRONG_CURRENT))
			truth.drain_visible = false;
	}
	if (truth.power.mains && truth.now_us - (int64_t)truth.power.packs_gave_us > FEW_POLLS_US &&
	    !(truth_effects() & (UNSTEADY_LOAD | UNSTEADY_MAINS)))
		truth.drain_visible = false;
	if (truth_effects() & (UNREADABLE | HIDES_CHARGER) && !truth.readable_us &&
	    truth.now_us - truth.changed_us < SECONDS(1) &&
	    min64(truth_lasts_us(truth.given_j), truth.now_us - truth.on_mains_us) < FEW_POLLS_US)
		truth.drain_visible = false;
}

static void follow_trial(struct pack_truth *pack)
{
	bool sags = truth.path_open && truth.power.mains && pack->now.current_ma < 0 &&
		    !(pack->effects & (UNREADABLE | WRONG_VOLTAGE | WRONG_CURRENT)) &&
		    truth.config->limits.floor_mv &&
		    pack->now.voltage_mv < EMPTY_UNDER_LOAD_MV * pack->now.cells;

	/* In an outage the pack shows what it is good for now. */
	if (!truth.power.mains)
		pack->gave_way = false;
	if (!sags)
		pack->sagging_us = 0;
	else if (!pack->sagging_us)
		pack->sagging_us = truth.now_us;
	else if (truth.now_us - pack->sagging_us > SECONDS(1) / 2 && machine.daemon_runs &&
		 !host.process_dead)
		pack->gave_way = true;
}

static void follow_witness(const struct pack_truth *pack)
{
	bool nothing_rises =
		pack->now.current_ma < 100 || pack->effects & (UNREADABLE | WRONG_CHARGE | WRONG_VOLTAGE);

	if ((pack->effects & WRONG_CURRENT && nothing_rises) ||
	    (pack->effects & FREEZES && pack->frozen_at_ma < 0))
		truth.false_current_us = truth.now_us;
	if (!pack->now.present || pack->now.shipped || pack->now.shipping_pending || !pack->now.can_discharge)
		truth.packless_us = truth.now_us;
}

void truth_update(void)
{
	struct sim_power_truth power = sim_power(machine.world);
	double given_j = power.pack_energy_j - truth.power.pack_energy_j;
	double elapsed_s = (double)(world_now_us() - truth.now_us) / USEC_PER_SEC;
	struct sim_charger_truth charger;

	/* This goes by the state in which that time was spent. */
	truth.given_j = fmax(0, truth.given_j + given_j);
	if ((!machine.daemon_runs || host.process_dead || machine.sleeper.asleep) && !machine_is_guarded())
		truth.warned_j = fmax(0, truth.warned_j - elapsed_s * truth.peak_w);
	else if (given_j < 0 || (given_j > 0 && end_is_in_sight()))
		truth.warned_j = fmax(0, truth.warned_j + given_j);
	else if (given_j > 0 || !end_is_in_sight())
		truth.warned_j = fmax(0, truth.warned_j - elapsed_s * truth.peak_w / 2);

	truth.power = power;
	truth.now_us = world_now_us();
	if (power.load_on_mains)
		truth.on_mains_us = truth.now_us;
	truth.path_open = true;
	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++)
		truth.path_open &= charger.input_open;
	for (unsigned i = 0; i < truth.story->packs; i++) {
		sim_pack_at(machine.world, i, &truth.packs[i].now);
		follow_trial(&truth.packs[i]);
		follow_witness(&truth.packs[i]);
	}
	follow_sight();
}

int64_t truth_needed_us(void)
{
	const struct limits *limits = &truth.config->limits;
	/* Without a current to go by, the charge has to fall by some steps first: whole percents on a PRX. */
	int64_t trend_us =
		!(truth_effects() & WRONG_CURRENT) && truth.now_us - truth.false_current_us > FEW_POLLS_US ? 0
		: truth.story->model->has_bays ? MINUTES(2)
					       : SECONDS(40) + truth_lasts_us(3 * COARSEST_STEP_J) *
								       !!strstr(truth.story->world, "10mwh");

	return SECONDS(limits->confirm_s + limits->nut_wait_s) + REACTION_US + trend_us + truth.lag_us +
	       truth.story->failing_requests * REQUEST_RETRY_US + truth.story->shutdown_takes_us;
}
