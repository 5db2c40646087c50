#include "days.h"

#include "scenario.h"

static uint64_t series;
static struct answer answer;

static unsigned draw(unsigned limit)
{
	return host_draw(&series, limit);
}

static size_t pack_count(void)
{
	struct sim_pack_truth pack;
	size_t count = 0;

	while (sim_pack_at(machine.world, count, &pack))
		count++;
	return count;
}

static bool is_up(void)
{
	return machine.state == MACHINE_UP && machine.daemon_runs && !host.process_dead;
}

static void disturb_bus(void)
{
	static const char *const faults[] = { "nack", "error errno=EAGAIN", "error errno=ETIMEDOUT late=yes",
					      "pec", "flip bit=15" };

	if (draw(2))
		order("fault %s times=%u skip=%u", faults[draw(ARRAY_SIZE(faults))], 1 + draw(6), draw(60));
	else
		order("fault %s for=%us", faults[draw(3)], 1 + draw(20));
}

static void restart_daemon(void)
{
	if (!is_up())
		return;
	if (draw(2)) {
		daemon_kill();
		daemon_recover();
	} else {
		daemon_stop();
	}
	if (machine.state == MACHINE_UP)
		daemon_start();
}

/* Whether the packs could see the machine through a shutdown, whatever the daemon does. */
static bool has_backup(void)
{
	for (size_t i = 0; i < pack_count(); i++)
		if (pack_truth(i).can_discharge && !pack_truth(i).shipping_pending &&
		    pack_truth(i).charge_percent > 5)
			return true;
	return false;
}

static void outage(void)
{
	int64_t lasts_us = draw(8) == 0 ? HOURS(2) : draw(2) ? SECONDS(1 + draw(10)) : MINUTES(1 + draw(5));

	if (!has_backup())
		return;
	order("mains off");
	order_later(lasts_us, "mains on");
	run_for(min64(lasts_us, SECONDS(draw(30))));
	if (draw(4) == 0)
		disturb_bus();
	if (draw(6) == 0)
		restart_daemon();
	RUN_UNTIL(sim_power(machine.world).mains, lasts_us + SECONDS(1));
}

static void swap_pack(void)
{
	const char *name = pack_truth(draw(pack_count())).name;

	if (!sim_power(machine.world).load_on_mains || !procedure_is_over())
		return;
	order("pack %s remove", name);
	run_for(SECONDS(draw(20)));
	order("pack %s serial=%u charge=%u%% timer=%uh shipped=no insert", name, 1000 + draw(60000),
	      30 + draw(70), draw(17));
}

static void operate(void)
{
	struct unit *unit = &POLICY->units[draw(POLICY->unit_count)];

	switch (draw(5)) {
	case 0:
		COMMAND(cto_reset_start(policy, true, &answer));
		break;
	case 1:
		COMMAND(self_test_start(policy, &answer));
		break;
	case 2:
		COMMAND(command_reset(policy, unit, &answer));
		break;
	case 3:
		COMMAND(command_charge(policy, unit, "stop", &answer));
		run_for(SECONDS(10));
		COMMAND(command_charge(policy, unit, "resume", &answer));
		break;
	default:
		COMMAND(command_cancel(policy, &answer));
	}
}

static void happen(void)
{
	if (!is_up())
		return;
	switch (draw(9)) {
	case 0:
	case 1:
		outage();
		break;
	case 2:
		swap_pack();
		break;
	case 3:
		if (POLICY->units[0].abilities & SMBC_CAN_RESET)
			order("charger %s reset", charger_truth(draw(POLICY->unit_count)).name);
		break;
	case 4:
		disturb_bus();
		break;
	case 5:
		restart_daemon();
		break;
	case 6:
		if (!POLICY->shutdown.wants_poweroff)
			machine_reboot(SECONDS(20 + draw(100)));
		break;
	default:
		operate();
	}
}

static bool is_calm(void)
{
	if (!is_up() || !policy_is_settled(POLICY) || POLICY->source.power != POWER_MAINS ||
	    POLICY->sight.stale)
		return false;
	FOREACH_PACK(POLICY, pack)
		if (shipping_is_under_way(pack) || !pack->unit->report.online)
			return false;
	return true;
}

static void live_day(void)
{
	int64_t end_us = (world_now_us() / USEC_PER_DAY + 1) * USEC_PER_DAY;

	/* Events come in bursts, so that they meet each other and the procedures. */
	machine_hurry(0);
	for (unsigned events = 1 + draw(5); events > 0; events--) {
		happen();
		run_for(draw(3) ? SECONDS(draw(15)) : SECONDS(draw(90)));
	}
	order("fault clear");
	run_for(SECONDS(5));

	RUN_UNTIL(machine.state != MACHINE_GOING_DOWN, MINUTES(3));
	/* Where the packs could not be cut off, no power-on edge comes, and someone presses the button. */
	if (machine.state == MACHINE_HALTED)
		machine_boot();
	RUN_UNTIL(is_calm(), MINUTES(15));
	rules_check_recovered();

	machine_hurry(MINUTES(10));
	run_for(end_us - world_now_us());
	RUN_UNTIL(is_calm(), MINUTES(15));
	for (size_t i = 0; i < pack_count(); i++)
		require(!pack_truth(i).shipped, "rule 2: pack %s was left in shipping mode",
			pack_truth(i).name);
}

void days_live(uint64_t seed, unsigned days)
{
	series = seed;
	for (unsigned day = 0; day < days; day++)
		live_day();
}
