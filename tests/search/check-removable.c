/* Holds "removable" to its word: in a copy of the world, that pack is pulled. */
#include "checks.h"
#include "status.h"
#include "truth.h"

#define WATCHED_US SECONDS(20)
#define SEEN_WITHIN_US SECONDS(2)

static struct {
	const struct pack_truth *pack; /* NULL outside the copy */
	enum exception excuse;         /* for a loss of power */
	int64_t at_us;
} pull;

static bool a_proven_pin_has_stuck(void)
{
	bool has_stuck = false;

	for (size_t i = 0; i < truth.story->trouble_count; i++)
		has_stuck |= strcmp(truth.story->troubles[i].kind, "pin_sticks") == 0 &&
			     truth.story->troubles[i].at_us <= truth.now_us;
	FOREACH_PIN(POLICY, pin)
		if (pin->mains.trust == TRUST_PROVEN)
			return has_stuck;
	return false;
}

/* An outage shows at the next poll of the charger, which a mains pin makes rarer even if it is stuck. */
static int64_t poll_us(void)
{
	return (a_proven_pin_has_stuck() ? machine.service.engine.config->poll.pinned_status_us : 0) +
	       SECONDS(1) + truth.lag_us;
}

/* Why the daemon may believe in a source that is none. EXCEPTION_COUNT if it may not. */
static enum exception reason_to_believe(const struct pack_truth *pulled)
{
	if (truth.now_us - truth.changed_us < FEW_POLLS_US ||
	    (!truth.power.mains && truth.now_us - truth.on_mains_us < poll_us()))
		return EXCEPTION_JUST_CHANGED;
	for (const struct pack_truth *pack = truth.packs; pack < truth.packs + truth.story->packs; pack++) {
		if (pack->effects & FREEZES ||
		    (pack->now.shipping_pending && truth.state_deleted && truth.state_gone))
			return EXCEPTION_CHANGED_UNSEEN;
		if (pack == pulled || truth_shows_end(pack))
			continue;
		if (pack->effects & (WEAK | SUDDEN) ||
		    (!pack->now.can_discharge && truth.story->model->has_bays))
			return EXCEPTION_UNTRIED_PACK;
	}
	return EXCEPTION_COUNT;
}

void check_loss_after_pull(void)
{
	enum exception excuse = pull.excuse;

	if (!pull.pack)
		return;
	/* The status speaks of now, and not of a mains that goes afterwards. */
	if ((int64_t)truth.power.mainless_us > pull.at_us && truth.on_mains_us >= pull.at_us)
		verdict_leave();
	if (excuse == EXCEPTION_COUNT)
		verdict_fail("removable", "the load lost its power although pack %s was removable",
			     pull.pack->now.name);
	verdict_excuse(excuse);
	verdict_leave();
}

static void watch_until(int64_t end_us)
{
	while (machine.state == MACHINE_UP && world_now_us() < end_us)
		run_once(end_us);
}

/* Where nothing is amiss, the removal is seen at once, is no fault, and brings no limit. */
static void watch_sound_machine(size_t index)
{
	bool on_battery = !truth.power.mains && truth.now_us - truth.on_mains_us > SECONDS(3);

	watch_until(pull.at_us + SEEN_WITHIN_US);
	if (on_battery && strcmp(truth.story->model->name, "pmm35") == 0 && status_shows_pack(index))
		verdict_fail("removal", "pack %s was pulled, and is still shown", pull.pack->now.name);
	watch_until(pull.at_us + WATCHED_US);
	if (status_is_shutting_down() && status_trigger() != TRIGGER_TIME)
		verdict_fail("removable", "pack %s was removable, and a shutdown followed: %s",
			     pull.pack->now.name, machine.service.engine.saved.last_shutdown.message);
}

static void try_pull(size_t index)
{
	struct trouble trouble = { .effects = SHOCK, .pack = (int)index };
	bool sound = truth.sound && !(truth_effects() & (UNSTEADY_MAINS | UNSTEADY_LOAD)) &&
		     truth.now_us - truth.changed_us > FEW_POLLS_US && !status_is_shutting_down() &&
		     !status_is_shipping() && !status_is_discharging();

	pull = (typeof(pull)){ &truth.packs[index], reason_to_believe(&truth.packs[index]), truth.now_us };
	verdict->pulls++;
	player_stop_troubles();
	order("pack %c remove", pack_letter(index));
	truth_note_trouble(&trouble);
	if (sound)
		watch_sound_machine(index);
	watch_until(pull.at_us + WATCHED_US);
	verdict_leave();
}

void check_removable(void)
{
	truth_update();
	if (machine.state != MACHINE_UP)
		return;
	for (size_t i = 0; i < truth.story->packs; i++)
		if (truth.packs[i].now.present && status_is_removable(i) && verdict_fork())
			try_pull(i);
}
