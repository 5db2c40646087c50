/* Plays a story on the scenarios' machine: it is the world, the operator and the host in turn. */
#include "checks.h"
#include "line.h"
#include "records.h"
#include "rules.h"
#include "status.h"
#include "truth.h"

#define REBOOT_US SECONDS(15)
#define SETTLE_US MINUTES(5)

/* The settings of a config, or of a verb, with the tries that a bad bus costs. */
#define FLASH_WRITES_PER_TROUBLE 4

static struct story *story;
static const struct variant *config_file;
static bool stopped_troubles;
static struct trouble *armed; /* waits for its transfer */
static uint64_t armed_at_transfer;
static int64_t restart_us; /* when the host starts the daemon again; 0 if it is not waiting to */
static bool recover_first;
static int64_t daemon_started_us = -1;

#define FOREACH_TROUBLE(name)                                                                            \
	for (struct trouble * (name) = story->troubles; (name) < story->troubles + story->trouble_count; \
	     (name)++)

static bool daemon_is_up(void)
{
	return machine.state <= MACHINE_GOING_DOWN && machine.daemon_runs && !host.process_dead &&
	       !machine.sleeper.frozen_until_us;
}

static int run_verb(const struct trouble *trouble, struct policy *policy, struct answer *answer)
{
	struct pack *pack = &policy->packs[min64(trouble->pack, (int64_t)policy->pack_count - 1)];
	int r;

	switch (trouble->deed) {
	case DEED_SHIP:
	case DEED_SHIP_POWEROFF:
		r = trouble->number ? line_run_verb(trouble, policy, pack, answer)
				    : ship_start(policy, pack, trouble->deed == DEED_SHIP_POWEROFF, answer);
		truth.packs[pack - policy->packs].may_be_shipped |= r == 0;
		wishes.transport |= r == 0 && trouble->deed == DEED_SHIP_POWEROFF;
		return r;
	case DEED_WAKE:
		return wake_start(policy, NULL, answer);
	case DEED_TEST:
		return trouble->number ? line_run_verb(trouble, policy, pack, answer)
				       : self_test_start(policy, answer);
	case DEED_FORCE_TEST:
		wishes.forced_test = true;
		return self_test_force(policy, answer);
	case DEED_CTO_RESET:
		return cto_reset_start(policy, true, answer);
	case DEED_LEARN:
		/* A bench, like a forced test, also takes a pack that is in doubt. */
		wishes.forced_test |= trouble->number;
		return learning_start(
			policy, &(struct learning_request){ pack, trouble->number, SECONDS(LEARNING_REST_S) },
			answer);
	case DEED_UNPLUG:
		return unplug_start(policy, answer);
	case DEED_CANCEL:
		return command_cancel(policy, answer);
	case DEED_CHARGE:
		r = command_charge(policy, policy->units, strrchr(trouble->order, ' ') + 1, answer);
		if (r == 0)
			wishes.stopped = strstr(trouble->order, "stop");
		return r;
	case DEED_SET:
		r = command_find_setting(pack->unit, "charge_limit", answer);
		return r < 0 ? r : command_set(policy, pack->unit, r, "90%", false, answer);
	default:
		return command_reset(policy, pack->unit, answer);
	}
}

static void operate(const struct trouble *trouble)
{
	struct answer answer = { "" };
	int r = run_verb(trouble, policy_now(), &answer);

	if (host_is_verbose())
		printf("%14s %s: %s\n", "", r < 0 ? "refused" : "accepted", answer.text);
	decide();
}

/* Whoever started a daemon, it has read the config file. */
static void notice_start(void)
{
	if (daemon_started_us == machine.daemon_started_us)
		return;
	daemon_started_us = machine.daemon_started_us;
	/* It may have been killed while it was starting. */
	if (!host.process_dead)
		restart_us = 0;
	truth_note_start(config_file);
}

static void edit_config(const struct trouble *trouble)
{
	config_file = &story->variants[trouble->number];
	machine_edit_config(config_file->text);
}

static void act_as_host(const struct trouble *trouble)
{
	switch (trouble->deed) {
	case DEED_RELOAD:
		edit_config(trouble);
		if (daemon_reload())
			truth_note_start(config_file);
		break;
	case DEED_STOP:
		daemon_stop();
		check_paths_are_closed();
		restart_us = world_now_us() + trouble->lasts_us;
		break;
	case DEED_CRASH:
		/* The answer to a verb waits for the disk, so the operator has not had it yet. */
		wishes.stopped &= !host.sync_us;
		machine_crash(REBOOT_US);
		break;
	default:
		if (machine.shutdown_hangs)
			machine_begin_reboot();
		else
			machine_reboot(REBOOT_US);
	}
}

static void end_trouble(struct trouble *trouble)
{
	truth_update();
	trouble->ended_us = world_now_us();
	if (trouble->undo[0])
		order("%s", trouble->undo);
	/* The same words undo an earlier trouble of the kind, too. */
	FOREACH_TROUBLE(other)
		if (other->began_us && !other->ended_us && !(other->effects & HIDES_CHARGER) &&
		    other->undo[0] && strcmp(other->undo, trouble->undo) == 0)
			other->ended_us = trouble->ended_us;
	if (trouble->deed == DEED_DISK_FULL)
		host.disk_full = false;
	if (trouble->deed == DEED_DISK_SLOW)
		host.sync_us = 0;
	if (trouble->deed == DEED_ORDER)
		truth_note_trouble(trouble);
	if (trouble->repeats > 0) {
		trouble->repeats--;
		trouble->at_us = trouble->ended_us + trouble->pause_us;
		trouble->began_us = trouble->ended_us = 0;
	}
}

static void order_world(struct trouble *trouble)
{
	order("%s", trouble->order);
	if (trouble->load_w > 0)
		machine.load_w = trouble->load_w;
	/* The new load takes the place of the old, and the new pack has none of the old one's faults. */
	FOREACH_TROUBLE(other) {
		bool old_load = trouble->load_w > 0 && other->load_w > 0 && !(other->effects & WEAK);
		bool old_pack = trouble->effects & NEW_PACK && other->effects & OF_THE_PACK &&
				other->pack == trouble->pack;

		if (other != trouble && other->began_us && !other->ended_us && (old_load || old_pack))
			other->ended_us = world_now_us();
	}
}

static void begin_trouble(struct trouble *trouble)
{
	truth_update();
	trouble->began_us = world_now_us();
	if (!trouble->lasts_us)
		trouble->ended_us = trouble->began_us;
	if (trouble->deed != DEED_ORDER && host_is_verbose())
		printf("%14.3f > %s\n", (double)world_now_us() / USEC_PER_SEC, trouble->order);
	if (trouble->deed != DEED_CLAIM)
		allowed.flash_writes += FLASH_WRITES_PER_TROUBLE;

	if (trouble->deed == DEED_ORDER) {
		order_world(trouble);
	} else if (trouble->deed == DEED_DISK_FULL) {
		host.disk_full = truth.state_gone = true;
	} else if (trouble->deed == DEED_DISK_SLOW) {
		host.sync_us = trouble->number * USEC_PER_MS;
	} else if (trouble->deed == DEED_DAMAGE_STATE) {
		host_damage_state();
	} else if (trouble->deed == DEED_LOSE_STATE) {
		host_lose_state();
	} else if (trouble->deed == DEED_EDIT_CONFIG) {
		edit_config(trouble);
	} else if (!daemon_is_up() || (trouble->deed >= DEED_RELOAD && machine.state != MACHINE_UP)) {
		return;
	} else if (trouble->deed == DEED_KILL) {
		daemon_kill();
		restart_us = world_now_us() + trouble->lasts_us;
		recover_first = trouble->number;
	} else if (trouble->deed == DEED_CLAIM) {
		check_removable();
		check_claim(trouble->number);
	} else if (trouble->deed >= DEED_RELOAD) {
		truth_note_trouble(trouble);
		act_as_host(trouble);
	} else {
		operate(trouble);
	}
	truth_note_trouble(trouble);
}

static bool needs_the_loop(const struct trouble *trouble)
{
	return trouble->deed >= DEED_SHIP;
}

/* When the trouble next begins or ends; INT64_MAX for never. */
static int64_t due_us(const struct trouble *trouble)
{
	if (trouble == armed || trouble->ended_us || (trouble->began_us && trouble->lasts_us == FOR_GOOD))
		return INT64_MAX;
	/* In the copy that tries a claim, faults run out by themselves, and nothing else changes. */
	if (stopped_troubles && (!trouble->began_us || trouble->undo[0]))
		return INT64_MAX;
	return trouble->began_us ? trouble->began_us + trouble->lasts_us : trouble->at_us;
}

static struct trouble *next_trouble(bool of_the_loop)
{
	struct trouble *next = NULL;

	FOREACH_TROUBLE(trouble)
		if (needs_the_loop(trouble) == of_the_loop &&
		    due_us(trouble) < (next ? due_us(next) : INT64_MAX))
			next = trouble;
	return next;
}

static void set_alarm(void)
{
	const struct trouble *next = next_trouble(false);

	machine.alarm_us = next ? due_us(next) : INT64_MAX;
}

static void strike_armed(void)
{
	struct trouble *trouble = armed;

	armed = NULL;
	begin_trouble(trouble);
	set_alarm();
}

static void on_alarm(void)
{
	struct trouble *trouble = next_trouble(false);

	if (armed)
		strike_armed();
	if (trouble->began_us) {
		end_trouble(trouble);
	} else if (trouble->after_transfers && daemon_is_up()) {
		armed = trouble;
		armed_at_transfer = machine.transfers + trouble->after_transfers;
	} else {
		begin_trouble(trouble);
	}
	set_alarm();
}

static void on_transfer(void)
{
	notice_start();
	if (armed && machine.transfers >= armed_at_transfer)
		strike_armed();
}

void player_stop_troubles(void)
{
	stopped_troubles = true;
	armed = NULL;
	set_alarm();
}

static void restart_daemon(void)
{
	restart_us = 0;
	if (machine.state != MACHINE_UP)
		return;
	if (recover_first) {
		recover_first = false;
		daemon_recover();
		check_paths_are_closed();
	}
	if (machine.state == MACHINE_UP)
		daemon_start();
}

/* A pack that collapsed behind an open power path leaves the machine dark until someone replugs the supply.
 */
static void replug_if_dark(void)
{
	if (machine.state != MACHINE_DARK || !truth.power.mains || !truth.path_open)
		return;
	for (unsigned i = 0; i <= charger_of(story, story->packs - 1); i++)
		order("charger %c reset", pack_letter(i));
}

static void play_until(int64_t end_us)
{
	while (world_now_us() < end_us) {
		struct trouble *next = next_trouble(true);
		int64_t next_us = next ? due_us(next) : INT64_MAX;

		notice_start();
		replug_if_dark();
		if (daemon_is_up())
			line_check();
		if (next && next_us <= world_now_us() && next->began_us)
			end_trouble(next);
		else if (next && next_us <= world_now_us())
			begin_trouble(next);
		else if (restart_us && restart_us <= world_now_us())
			restart_daemon();
		else
			run_once(min64(min64(end_us, next_us), restart_us ? restart_us : INT64_MAX));
	}
}

static void end_all_troubles(void)
{
	player_stop_troubles();
	FOREACH_TROUBLE(trouble)
		if (trouble->began_us && !trouble->ended_us && !(trouble->effects & (WEAK | SUDDEN)))
			end_trouble(trouble);
	set_alarm();
	/* The machine must soon come to rest, and a learning cycle takes longer. */
	if (daemon_is_up() && POLICY->procedure.kind == PROCEDURE_LEARNING)
		operate(&(struct trouble){ .deed = DEED_CANCEL });
	machine.shutdown_hangs = false;
	machine.down_at_us = min64(machine.down_at_us, world_now_us() + story->shutdown_takes_us);
	order("fault clear; mains on; load %.2fW", machine.load_w = story->full_load_w / 5);
}

static bool is_calm(void)
{
	return machine.state == MACHINE_UP && daemon_is_up() &&
	       world_now_us() - machine.daemon_started_us > SECONDS(10) && policy_is_settled(POLICY) &&
	       !status_is_shipping() && !status_is_shutting_down();
}

void story_play(struct story *to_play)
{
	int64_t end_us;

	story = to_play;
	config_file = story->variants;
	machine_build(&(struct setup){ .world = story->world,
				       .config = config_file->text,
				       .seed = story->seed,
				       .keeps_records = story_keeps_records(story) });
	allowed.flash_writes += FLASH_WRITES_PER_TROUBLE;
	machine.shutdown_takes_us = story->shutdown_takes_us;
	machine.shutdown_hangs = story->shutdown_hangs;
	machine.stops_daemon_first = story->stops_daemon_first;
	machine.failing_requests = story->failing_requests;
	machine.sleeper.outcome = story->hibernation;
	machine.on_alarm = on_alarm;
	machine.on_transfer = on_transfer;
	truth_begin(story);
	set_alarm();
	machine_boot();
	play_until(story->lasts_us);

	end_all_troubles();
	if (daemon_is_up())
		line_leave();
	play_until(world_now_us() + SECONDS(20));
	for (end_us = world_now_us() + SETTLE_US; !is_calm() && world_now_us() < end_us;) {
		/* Where no power-on edge comes, someone presses the button. */
		if (machine.state == MACHINE_HALTED)
			machine_boot();
		play_until(world_now_us() + SECONDS(5));
	}
	if (is_calm())
		check_records(story);
	if (is_calm())
		check_aftermath();
	else if (machine.state != MACHINE_DARK)
		verdict_fail("rule 2", "the machine does not come to rest once all troubles have ended");
	verdict->lived_us = world_now_us();
	verdict_leave();
}
