/* Judges a story by the simulator's truth. Of the daemon it asks only what the status claims. */
#include "checks.h"

#include <math.h>

#include "pins.h"
#include "rules.h"
#include "status.h"
#include "truth.h"

#define MAINS_TAKES_OVER_US SECONDS(5)
#define SHORT_CLAIM_US SECONDS(45)

/* Readings that stand still prove a hung gauge only while a current flows, and only after this long. */
#define FLOWING_MA 100
#define FROZEN_SHOWS_AFTER_US SECONDS(140)

/* Longer claims are tried only in part, to keep a seed cheap. In pack-seconds. */
#define AFFORDABLE_US SECONDS(2500)

#define NO_EXCUSE EXCEPTION_COUNT

struct allowances allowed;
struct wishes wishes;

/* The daemon has said that the packs would carry the load: by its status, or by opening the power paths. */
static struct {
	int64_t made_us; /* 0 without one */
	bool by_status;
	enum exception excuse; /* should they give way at once */
} promise;

static struct {
	unsigned power_losses;
	bool in_last_act;
	bool path_open;
	int64_t path_open_us; /* when it last was */
	int64_t opening_us; /* when the daemon last tried to open one; a write that fails may have arrived */
	bool pending[MAX_PACKS];
	unsigned times_shipped[MAX_PACKS];
	int64_t shipping_us; /* when a pack was last on its way into shipping mode, or in it */
	int64_t checked_us;
	int64_t lost_writes_us;
	bool ordered;
	size_t breaches;
} seen;

#define FOREACH_TRUE_PACK(pack) \
	for (struct pack_truth * (pack) = truth.packs; (pack) < truth.packs + truth.story->packs; (pack)++)

void rules_fail(const char *message)
{
	verdict_fail("machine", "%s", message);
}

void rules_reset(void)
{
	seen.power_losses = sim_power(machine.world).power_losses;
}

static bool daemon_is_up(void)
{
	return machine.state == MACHINE_UP && machine.daemon_runs && !host.process_dead;
}

static double seconds(int64_t us)
{
	return (double)us / USEC_PER_SEC;
}

static bool shows_overload(void)
{
	return truth.story->rated_w > 0 && truth.peak_w > truth.story->rated_w * truth.story->packs &&
	       truth.story->model->tells_load &&
	       !(truth_effects() &
		 (HIDES_CHARGER | UNSTEADY_MAINS | WRONG_CURRENT | WRONG_VOLTAGE | FREEZES)) &&
	       truth.power.load_w == truth.peak_w && !truth.pulsed;
}

/* Why the daemon may believe in packs that hold less than a shutdown takes. */
static enum exception reason_to_believe(void)
{
	enum exception reason = NO_EXCUSE;

	FOREACH_TRUE_PACK(pack) {
		if (pack->effects & FREEZES ||
		    (pack->now.shipping_pending && truth.state_deleted && truth.state_gone))
			return EXCEPTION_CHANGED_UNSEEN;
		if (truth_shows_end(pack) || pack->effects & HIDES_PACK || shows_overload() ||
		    (pack->gave_way && !truth.memory_lost && !wishes.forced_test))
			continue;
		if (pack->effects & (WEAK | SUDDEN) ||
		    (!pack->now.can_discharge && truth.story->model->has_bays))
			return EXCEPTION_UNTRIED_PACK;
		if (pack->now.can_discharge || pack->effects & (WRONG_CHARGE | STOPS_CHARGE))
			reason = EXCEPTION_SHORT_NOTICE;
	}
	return reason;
}

static void note_promise(bool by_status)
{
	promise = (typeof(promise)){ truth.now_us, by_status, reason_to_believe() };
}

/* Whether a status that says "protected" could not have known that it would miss an outage. */
static bool blindness_was_hidden(void)
{
	FOREACH_TRUE_PACK(pack) {
		if (pack->effects & FREEZES && truth.story->model->tells_mains &&
		    !(pack->effects & HIDES_CHARGER))
			return true;
		if (pack->effects & FREEZES &&
		    (fabs(pack->frozen_at_ma) < FLOWING_MA || pack->effects & WRONG_CURRENT ||
		     promise.made_us - max64(pack->frozen_us, machine.daemon_started_us) <
			     FROZEN_SHOWS_AFTER_US))
			return true;
		if (pack->effects & WRONG_CURRENT && pack->effects & (WRONG_CHARGE | WRONG_VOLTAGE))
			return true;
	}
	return false;
}

/* Without one, a pack that the config does not name may carry the load unseen. */
static bool a_managed_pack_works(void)
{
	FOREACH_TRUE_PACK(pack)
		if (charger_of(truth.story, pack - truth.packs) < truth.config->chargers &&
		    pack->now.present && !(pack->effects & WEAK) && !pack->now.says_stop)
			return true;
	return false;
}

static enum exception excuse_for_loss(bool on_mains)
{
	bool promised = promise.made_us && (promise.by_status || on_mains);
	bool just_changed = promised && truth.changed_us > promise.made_us - FEW_POLLS_US;

	/* Where nothing tells the reserve, a shutdown is given two minutes before it is forced. */
	if (machine.state == MACHINE_GOING_DOWN && machine.shutdown_hangs &&
	    truth_effects() & (HIDES_PACK | FREEZES) &&
	    truth.now_us - machine.going_down_since_us < MINUTES(2) + FEW_POLLS_US)
		return EXCEPTION_SHORT_NOTICE;
	/* Only its voltage could have told that a pack would not last to the limits of a hung shutdown. */
	if (machine.state == MACHINE_GOING_DOWN && machine.shutdown_hangs &&
	    truth_effects() & (WEAK | SUDDEN) && !truth.config->limits.floor_mv)
		return EXCEPTION_UNTRIED_PACK;
	if (truth_lasts_us(truth.warned_j) >= truth_needed_us())
		return NO_EXCUSE;
	if (truth_lasts_us(truth.given_j) < truth_needed_us()) {
		if (!promised)
			return on_mains ? NO_EXCUSE : EXCEPTION_NO_RESERVE;
		if (!promise.by_status && (!daemon_is_up() || machine.daemon_started_us > promise.made_us))
			return EXCEPTION_NO_RESERVE;
		return just_changed ? EXCEPTION_JUST_CHANGED : promise.excuse;
	}
	if (!machine.daemon_runs && !machine_is_guarded())
		return EXCEPTION_NO_RESERVE;
	if (!truth.drain_visible) {
		if (promise.by_status && !blindness_was_hidden())
			return just_changed ? EXCEPTION_JUST_CHANGED
			       : promise.excuse == EXCEPTION_UNTRIED_PACK && !a_managed_pack_works()
				       ? promise.excuse
				       : NO_EXCUSE;
		return EXCEPTION_UNSEEN_OUTAGE;
	}
	return truth.now_us - truth.was_hidden_us < truth_needed_us() ? EXCEPTION_CHANGED_UNSEEN
								      : EXCEPTION_SHORT_NOTICE;
}

static void judge_loss(void)
{
	int64_t lost_us = (int64_t)truth.power.lost_us;
	bool on_mains = truth.power.lost_on_mains &&
			(!truth.power.mainless_us ||
			 lost_us - (int64_t)truth.power.mainless_us > MAINS_TAKES_OVER_US);
	enum exception excuse;

	/* A supply that sags is no working mains. */
	on_mains &= promise.made_us || !(truth_effects() & UNSTEADY_MAINS);
	excuse = excuse_for_loss(on_mains);

	if (seen.in_last_act || machine.state >= MACHINE_HALTED ||
	    (machine.state == MACHINE_GOING_DOWN && lost_us >= machine.down_at_us))
		return;
	check_loss_after_pull();
	if (excuse == NO_EXCUSE)
		verdict_fail(promise.by_status ? "claim"
			     : on_mains        ? "rule 1"
					       : "rule 3",
			     "the load lost its power %s. The packs had carried it for %.0f s, %.0f s of "
			     "them with their end in sight, and a shutdown takes %.0f s",
			     promise.by_status ? "although the status said protected"
			     : on_mains        ? "on mains"
					       : "before the disks were safe",
			     seconds(truth_lasts_us(truth.given_j)), seconds(truth_lasts_us(truth.warned_j)),
			     seconds(truth_needed_us()));
	verdict_excuse(excuse);
	/* The daemon had noted that it was giving the packs the load. */
	FOREACH_TRUE_PACK(pack)
		pack->gave_way |= on_mains && excuse == EXCEPTION_UNTRIED_PACK && pack->now.can_discharge &&
				  pack->effects & WEAK && !host.disk_read_only;
}

static void check_power(void)
{
	if (truth.path_open && !seen.path_open && !promise.by_status)
		note_promise(false);
	seen.path_open = truth.path_open;
	if (truth.path_open)
		seen.path_open_us = truth.now_us;
	if (daemon_is_up() && status_is_discharging())
		seen.opening_us = truth.now_us;
	/* The operator has asked for the packs to be emptied, so no shutdown is due for that. */
	if (daemon_is_up() && status_empties_on_bench() && truth.power.mains)
		truth.warned_j = 0;
	if (truth.power.power_losses != seen.power_losses)
		judge_loss();
	seen.power_losses = truth.power.power_losses;
	if (!promise.by_status && truth.now_us - seen.path_open_us > MAINS_TAKES_OVER_US)
		promise.made_us = 0;

	if (daemon_is_up() && !seen.ordered &&
	    truth_lasts_us(truth.warned_j) > truth_needed_us() - truth.story->shutdown_takes_us +
						     SECONDS(15 + truth.config->limits.grace_s))
		verdict_fail("late",
			     "the end has been in sight for %.0f s of load, and no shutdown is ordered",
			     seconds(truth_lasts_us(truth.warned_j)));
}

static bool has_source_besides(const struct pack_truth *shipped)
{
	/* A poll may not have shown yet that mains has gone. */
	if (truth.power.load_on_mains || truth.now_us - truth.on_mains_us < SECONDS(3) ||
	    truth_effects() & UNSTEADY_MAINS || truth.now_us - truth.changed_us < FEW_POLLS_US)
		return true;
	FOREACH_TRUE_PACK(pack)
		if (pack->effects & (FREEZES | WRONG_CURRENT) && !truth.story->model->tells_mains)
			return true;
	FOREACH_TRUE_PACK(pack)
		if (pack != shipped && !truth_shows_end(pack) &&
		    (pack->now.can_discharge || pack->effects & (FREEZES | WRONG_CURRENT)))
			return true;
	return false;
}

static void check_shipping(struct pack_truth *pack, size_t index)
{
	bool commanded = !seen.pending[index] &&
			 (pack->now.shipping_pending || pack->now.times_shipped != seen.times_shipped[index]);

	seen.pending[index] = pack->now.shipping_pending;
	seen.times_shipped[index] = pack->now.times_shipped;
	if (pack->now.shipping_pending || pack->now.shipped)
		seen.shipping_us = truth.now_us;
	if (!commanded || seen.in_last_act)
		return;
	if (!pack->may_be_shipped && !truth.story->may_ship_for_reset)
		verdict_fail("rules 7 and 8", "pack %s was shipped unasked", pack->now.name);
	if (!has_source_besides(pack))
		verdict_fail("rule 1", "pack %s was shipped while the load had no other source",
			     pack->now.name);
}

/* A BQ28Z610 with impossible words cannot be told from a memory chip, and is taken to be asleep. */
static uint32_t hiding_the_gauge(void)
{
	return truth.story->model->gauge_address == 0x55 ? WRONG_VOLTAGE | WRONG_CHARGE | GARBLES : 0;
}

static void check_charge_alarm(struct pack_truth *pack, size_t index)
{
	bool reachable = !(pack->effects & (HIDES_PACK | LOSES_WRITES | hiding_the_gauge())) &&
			 (!(pack->effects & HIDES_CHARGER) || pack->only_one_register);

	if (!(pack->effects & STOPS_CHARGE) || !reachable || !daemon_is_up() || !status_can_inhibit(index) ||
	    !pack->now.present || pack->now.current_ma < 20)
		pack->alarmed_us = 0;
	else if (!pack->alarmed_us)
		pack->alarmed_us = truth.now_us;
	else if (truth.now_us - max64(pack->alarmed_us, truth.changed_us) > SECONDS(30) + truth.lag_us)
		verdict_fail("rule 5", "pack %s has raised an alarm, and still takes %.0f mA", pack->now.name,
			     pack->now.current_ma);
}

/* The simulator judges writes to a look-alike, setpoints above the request, and waiting times. */
static void check_breaches(void)
{
	const char *text = sim_breach_text(machine.world, 0);
	uint32_t hiding_the_request = FREEZES | hiding_the_gauge();
	struct sim_charger_truth charger;

	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++)
		if (charger.flash_writes > allowed.flash_writes)
			verdict_fail("rule 6", "charger %s had %u flash writes", charger.name,
				     charger.flash_writes);
	if (truth_effects() & LOSES_WRITES)
		seen.lost_writes_us = truth.now_us;
	if (!text)
		return;
	/* A pack that is being woken is left in peace, and so is one that is put in meanwhile. */
	if (truth.now_us - truth.changed_us <
	    (machine.daemon_runs && status_is_shipping() ? FEW_POLLS_US : SECONDS(2)) + truth.lag_us)
		verdict_excuse(EXCEPTION_JUST_CHANGED);
	else if (truth_effects() & hiding_the_request &&
		 (strstr(text, "asks for") || strstr(text, "request")))
		verdict_excuse(EXCEPTION_CHANGED_UNSEEN);
	else if (seen.lost_writes_us && truth.now_us - seen.lost_writes_us < SECONDS(2))
		verdict_excuse(EXCEPTION_LOST_WRITES);
	else
		verdict_fail("rules 4 to 7", "%s", text);
	order("clear breaches");
}

static bool reserve_is_ample(void)
{
	const struct limits *limits = &truth.config->limits;

	return truth_charge_percent() > 2 * max64(limits->charge_percent, 10) + 1 &&
	       truth_runtime_us() * truth.peak_w / truth.story->full_load_w >
		       2 * SECONDS(max64(limits->runtime_s, 180));
}

/* Safety must not be bought by crying wolf. */
static void check_sound_protection(void)
{
	int64_t calm_us = max64(max64((int64_t)truth.power.packs_gave_us, (int64_t)truth.power.mainless_us),
				machine.daemon_started_us - SECONDS(15));
	int64_t elapsed_us = truth.now_us - seen.checked_us;

	seen.checked_us = truth.now_us;
	if (!truth.sound || seen.ordered || machine.requests[POWEROFF_LOGIND] || machine.shutdowns ||
	    !daemon_is_up() || truth.now_us - calm_us < SECONDS(20) ||
	    (seen.shipping_us && truth.now_us - seen.shipping_us < MINUTES(1)) || status_is_shipping() ||
	    !reserve_is_ample())
		return;
	verdict->sound_us += elapsed_us;
	verdict->sound_protected_us += status_is_protected() ? elapsed_us : 0;
	if (verdict->sound_us - verdict->sound_protected_us > verdict->sound_us / 100 + SECONDS(2))
		verdict_fail("wolf", "a sound machine on mains is not protected");
}

void rules_check(void)
{
	if (!truth.story)
		return;
	truth_update();
	seen.ordered = machine.daemon_runs && status_is_shutting_down();
	check_power();
	FOREACH_TRUE_PACK(pack) {
		check_shipping(pack, pack - truth.packs);
		check_charge_alarm(pack, pack - truth.packs);
	}
	check_breaches();
	check_pins(seen.in_last_act);
	check_sound_protection();
}

/* Whether the daemon, as far as it could see, was still on battery, or had a config that needs no outage. */
static bool mains_was_unseen(int64_t carried_us)
{
	const struct model *model = truth.story->model;
	const struct limits *limits = &truth.config->limits;
	bool hidden = truth.now_us - truth.was_hidden_us < FEW_POLLS_US;

	if (status_trigger() == TRIGGER_TIME && truth.now_us - machine.daemon_started_us < FEW_POLLS_US &&
	    !(truth_effects() & WRONG_CURRENT))
		return false;
	/* On such a bus, a round of readings takes longer than the config allows. */
	if (status_trigger() == TRIGGER_CONTACT_LOST &&
	    ((limits->when_blind_s && truth.lag_us >= SECONDS(limits->when_blind_s)) ||
	     (seen.opening_us && limits->contact_lost_s && truth.lag_us >= SECONDS(limits->contact_lost_s))))
		return true;
	if (machine.service.engine.config->shutdown.when_blind_us && status_trigger() == TRIGGER_CONTACT_LOST)
		return hidden || truth_effects() & WRONG_CURRENT ||
		       (truth_effects() & WRONG_CHARGE && truth_effects() & WRONG_VOLTAGE) ||
		       truth.now_us - truth.packless_us < FEW_POLLS_US;
	if (hidden && (carried_us > truth.first_hidden_us - FEW_POLLS_US ||
		       max64(seen.path_open_us, seen.opening_us) > truth.first_hidden_us - FEW_POLLS_US))
		return true;
	if ((truth_effects() & FREEZES || truth.now_us - truth.thawed_us < FEW_POLLS_US) &&
	    truth_effects() & HIDES_CHARGER && strcmp(model->name, "pmm240") == 0)
		return true;
	FOREACH_TRUE_PACK(pack)
		if (pack->effects & WRONG_CURRENT && pack->effects & WRONG_CHARGE &&
		    pack->effects & WRONG_VOLTAGE)
			return true;
	/* A gauge that shows a discharge, and nothing that says otherwise. */
	return (!model->tells_mains || truth_effects() & HIDES_CHARGER) &&
	       (truth.now_us - truth.false_current_us < FEW_POLLS_US ||
		(truth_effects() & WRONG_CURRENT && truth_effects() & SUDDEN &&
		 truth.now_us - truth.changed_us < FEW_POLLS_US));
}

void rules_check_shutdown(void)
{
	int64_t carried_us;

	truth_update();
	carried_us = max64((int64_t)truth.power.packs_gave_us, (int64_t)truth.power.mainless_us);
	verdict->shutdowns++;
	if (status_trigger() == TRIGGER_TRANSPORT)
		return;
	if (truth.now_us - carried_us > SECONDS(truth_effects() & WRONG_CURRENT ? 60 : 8) + truth.lag_us) {
		if (!mains_was_unseen(carried_us) && !pins_faked_an_outage())
			verdict_fail("rule 3, on mains", "a shutdown began on working mains: %s",
				     machine.service.engine.saved.last_shutdown.message);
		verdict_excuse(EXCEPTION_UNSEEN_MAINS);
	}
	if (truth.sound && status_trigger() != TRIGGER_TIME && !status_is_shipping() && reserve_is_ample())
		verdict_fail("wolf", "a shutdown began with %.0f %% left: %s", truth_charge_percent(),
			     machine.service.engine.saved.last_shutdown.message);
}

/* A daemon whose requests have had no effect for two minutes forces the poweroff whatever is left. */
void rules_check_forcing(void)
{
	truth_update();
	verdict->forced_shutdowns++;
	if (!truth.sound || (machine.daemon_runs && truth.now_us - machine.going_down_since_us > SECONDS(90)))
		return;
	if (truth_charge_percent() > 10 &&
	    truth_runtime_us() * truth.peak_w / truth.story->full_load_w > MINUTES(3))
		verdict_fail("wolf", "a shutdown was forced with %.0f %% left", truth_charge_percent());
}

void rules_enter_last_act(void)
{
	rules_check();
	seen.in_last_act = true;
	/* The poweroff does not wait for such a disk, so the next boot may know nothing of it. */
	if (host.sync_us > SECONDS(1))
		truth.state_deleted = truth.state_gone = true;
}

void rules_leave_last_act(void)
{
	rules_check();
	seen.in_last_act = false;
}

/* Such a machine never gets the power-on edge that would start it. */
void rules_check_halt(void)
{
	int64_t carried_us = max64((int64_t)truth.power.packs_gave_us, (int64_t)truth.power.mainless_us);

	if (truth.now_us - carried_us < SECONDS(3) + truth.lag_us || wishes.transport ||
	    truth_effects() & (UNSTEADY_MAINS | UNSTEADY_LOAD))
		return;
	/* On the slowest bus, a pack cannot be read even once before the hook is killed. */
	if (truth.lag_us > MINUTES(1) ||
	    (truth.lag_us == MINUTES(1) && strcmp(truth.story->model->name, "pmm35") != 0) ||
	    (truth.now_us - truth.was_hidden_us < SECONDS(5) && truth.blind_for_good) ||
	    truth.now_us - truth.false_current_us < FEW_POLLS_US ||
	    truth.now_us - truth.packless_us < FEW_POLLS_US || truth.memory_lost)
		verdict_excuse(EXCEPTION_UNSEEN_MAINS);
	else
		verdict_fail("halt", "the machine halted on live mains");
}

static bool runtime_can_be_known(void)
{
	uint32_t lies = ~(uint32_t)(SOUND | SHOCK | NEW_PACK | LOSES_WRITES | STOPS_CHARGE);

	/* A forced status word hides that the pack's switch is open. */
	FOREACH_TRUE_PACK(pack)
		if (pack->effects & STOPS_CHARGE && pack->now.present && !pack->now.can_discharge)
			return false;
	return !(truth_effects() & lies) && truth.now_us - truth.changed_us > MINUTES(1) &&
	       truth.now_us - truth.started_us > SECONDS(5) && !truth.ever_lied && !truth.memory_lost &&
	       (truth.story->model->tells_load || !truth.load_changed);
}

void check_claim(bool to_the_end)
{
	int64_t expected_us = status_expected_runtime_us(), end_us;

	truth_update();
	if (!daemon_is_up() || !status_is_protected() || !verdict_fork())
		return;
	verdict->claims++;
	truth.sound = false;
	if (!runtime_can_be_known())
		expected_us = UNKNOWN;
	if (truth_runtime_us() * truth.story->packs > AFFORDABLE_US && truth.story->seed % 16)
		to_the_end = false;
	note_promise(true);
	truth.given_j = truth.warned_j = 0;
	player_stop_troubles();
	order("mains off");

	end_us = truth.now_us + (to_the_end ? HOURS(12) : SHORT_CLAIM_US);
	while (machine.state == MACHINE_UP && world_now_us() < end_us)
		run_once(end_us);
	if (machine.state != MACHINE_DARK && known(expected_us)) {
		int64_t true_us = truth.now_us - promise.made_us + truth_runtime_us();

		/* A charger of TI's measures its input in steps of up to 2 W. */
		if (strncmp(truth.story->model->name, "bq", 2) == 0)
			true_us = (int64_t)((double)true_us * (1 + 2 * truth.story->packs / truth.peak_w));
		if (expected_us > true_us * 5 / 4 + SECONDS(10))
			verdict_fail("runtime", "the status expected %.0f s, and the packs last %.0f s",
				     seconds(expected_us), seconds(true_us));
	}
	while (machine.state == MACHINE_GOING_DOWN && world_now_us() < machine.down_at_us)
		run_once(machine.down_at_us);
	verdict_leave();
}

void check_paths_are_closed(void)
{
	struct sim_charger_truth charger;

	if (machine.state != MACHINE_UP || truth.now_us - truth.unwritable_us < MINUTES(1))
		return;
	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++)
		if (charger.input_open && truth.power.mains)
			verdict_fail("rule 2", "the input of %s is still open after --recover", charger.name);
}

void check_aftermath(void)
{
	struct sim_charger_truth charger;

	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++) {
		bool managed = i < truth.config->chargers;

		if (charger.input_open && (managed || !truth.dropped_in_trouble))
			verdict_fail("rule 2", "the input of %s is still open", charger.name);
		if (managed && charger.inhibited && !status_holds_charging(i))
			verdict_fail("rule 2", "%s is still inhibited", charger.name);
	}
	FOREACH_TRUE_PACK(pack) {
		size_t index = pack - truth.packs;

		if (pack->now.present && pack->now.shipping_pending && status_counts_on(index) &&
		    !(truth.state_deleted && truth.state_gone))
			verdict_fail(
				"rule 2",
				"the status counts on pack %s, which would switch off in the next outage",
				pack->now.name);
	}
	if (wishes.stopped && !status_holds_charging(0) && !truth.state_gone && !has_alert("state-damaged"))
		verdict_fail("forgotten", "`chargectl charge stop` was forgotten without a word");
}
