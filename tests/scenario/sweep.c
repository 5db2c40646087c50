#include "sweep.h"

#include "scenario.h"

enum fault {
	FAULT_KILL_AND_RECOVER,
	FAULT_KILL_AND_RESTART,
	FAULT_TRANSFER_FAILS,
	FAULT_TRANSFER_SEEMS_TO_FAIL,
	FAULT_BUS_DIES_BRIEFLY,
	FAULT_MAINS_DROPS,
	FAULT_PACK_PULLED,
	FAULT_COUNT,
};

static const char *const fault_names[] = {
	"the daemon is killed and --recover runs",
	"the daemon is killed and restarts",
	"the transfer fails",
	"the transfer takes effect but reports failure",
	"the bus dies for 8 s",
	"mains drops",
	"the pack is pulled",
};

static struct {
	enum fault fault;
	uint64_t at;
	bool struck;

} plan;

static size_t pack_count(void)
{
	struct sim_pack_truth pack;
	size_t count = 1;

	while (sim_pack_at(machine.world, count, &pack))
		count++;
	return count;
}

static bool another_pack_can_carry(size_t except)
{
	for (size_t i = 0; i < pack_count(); i++)
		if (i != except && pack_truth(i).can_discharge)
			return true;
	return false;
}

static bool every_pack_is_being_shipped(void)
{
	if (!machine.daemon_runs || POLICY->procedure.kind != PROCEDURE_SHIP)
		return false;
	FOREACH_PACK(POLICY, pack)
		if (pack->present != 0 && !pack->chosen)
			return false;
	return true;
}

static void pull_pack(void)
{
	size_t pack = plan.at % pack_count();

	/* No software can bridge the loss of the one pack that the load is running from, or is about to. */
	allowed.power_loss |= !another_pack_can_carry(pack) &&
			      (!sim_power(machine.world).load_on_mains ||
			       (machine.daemon_runs && POLICY->units[0].desired.input_open_until_us));
	order("pack %s remove", pack_truth(pack).name);
}

static void strike(void)
{
	if (machine.transfers != plan.at)
		return;
	plan.struck = true;

	switch (plan.fault) {
	case FAULT_KILL_AND_RECOVER:
	case FAULT_KILL_AND_RESTART:

		daemon_kill();
		break;
	case FAULT_TRANSFER_SEEMS_TO_FAIL:
		machine.transfer_takes_effect = true;
		machine.transfer_error = -ETIMEDOUT;
		break;
	case FAULT_TRANSFER_FAILS:
		machine.transfer_error = -EIO;
		break;
	case FAULT_BUS_DIES_BRIEFLY:
		order("fault error errno=ETIMEDOUT for=8s");
		break;
	case FAULT_MAINS_DROPS:
		/* An operator who ships the only pack, or all of them, has given the backup up. */
		allowed.power_loss |=
			(pack_count() == 1 && allowed.shipping[0]) || every_pack_is_being_shipped();
		/* In the last act mains is gone already, and its return is what disturbs. */
		order("mains %s", sim_power(machine.world).mains ? "off" : "on");
		break;
	default:
		pull_pack();
	}
}

static void run_procedure(const struct sweep *sweep, bool with_fault)
{
	machine_start(&sweep->setup);
	if (sweep->may_ship)
		allow_shipping_of_all();
	if (sweep->prepare)
		sweep->prepare();
	machine.transfers = 0;
	machine.on_transfer = with_fault ? strike : NULL;
	sweep->begin();
	RUN_UNTIL(host.process_dead || sweep->is_over(), MINUTES(20));
}

static void check_no_hold_is_left(void)
{
	struct sim_charger_truth charger;

	rules_check_recovered();
	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++) {
		const struct unit *unit = &POLICY->units[i];
		bool kept_shipped = false;

		for (size_t bay = 0; bay < unit->bays; bay++)
			kept_shipped |= pack_ship_state(&unit->packs[bay]) == SHIP_SHIPPED;
		/* Without mains and pack, a charger is dead and holds nothing. */
		if (!unit->report.online)
			continue;
		require(!charger.inhibited || kept_shipped ||
				(unit->holds & (HOLD_BALANCE | HOLD_LIMIT | HOLD_TRANSPORT)),
			"rule 2: %s is still inhibited", charger.name);
		require(charger.polling || !(unit->abilities & SMBC_CAN_PAUSE_POLLING) ||
				(unit->abilities & SMBC_CAN_RELAY),
			"rule 2: %s no longer polls", charger.name);
	}
}

/* Also that no pack is left in shipping mode but by the operator's wish. */
static bool all_is_calm(void)
{
	if (machine.state != MACHINE_UP || !POLICY->ready || POLICY->source.power == POWER_BATTERY ||
	    !policy_is_settled(POLICY))
		return false;
	FOREACH_PACK(POLICY, pack) {
		struct sim_pack_truth truth = pack_truth(pack - POLICY->packs);
		bool waking = truth.shipped && pack_ship_state(pack) != SHIP_SHIPPED;

		if (!pack->unit->report.online || (truth.present && (waking || shipping_is_under_way(pack))))
			return false;
	}
	return true;
}

static void judge_aftermath(void)
{
	machine.on_transfer = NULL;
	if (machine.state == MACHINE_UP && host.process_dead) {
		if (plan.fault == FAULT_KILL_AND_RECOVER) {
			daemon_recover();
			rules_check_recovered();
		}
		run_for(SECONDS(1));
		daemon_start();
	}
	if (plan.fault == FAULT_MAINS_DROPS && machine.shutdowns == 0) {
		run_for(SECONDS(25));
	}

	/* A last act that is killed, or cannot reach its packs, leaves the machine halted for its button. */
	if (machine.state == MACHINE_HALTED)
		run_for(SECONDS(30));
	if (machine.state == MACHINE_HALTED) {

		order("mains on");
		machine_boot();
	}
	/* With its path open and its only pack out, the machine stays dark until the pack is put back. */
	if (machine.state == MACHINE_DARK && plan.fault == FAULT_PACK_PULLED)
		order("pack %s insert", pack_truth(plan.at % pack_count()).name);
	order("mains on");
	run_for(SECONDS(1));
	RUN_UNTIL(all_is_calm(), MINUTES(6));
	check_no_hold_is_left();
}

unsigned sweep_run(const struct sweep *sweep, unsigned stride)
{
	unsigned cases = 0, excused = 0;
	uint64_t transfers;

	SET_TEXT(machine.context, "%s, undisturbed.", sweep->name);
	run_procedure(sweep, false);
	require(machine.shutdowns > 0 || POLICY->last_procedure.result == RESULT_DONE, "%s",
		POLICY->last_procedure.message);
	transfers = machine.transfers;

	for (enum fault fault = 0; fault < FAULT_COUNT; fault++) {
		for (uint64_t at = 1 + fault % stride; at <= transfers; at += stride) {
			const char *only = getenv("SCENARIO_CASE");
			char name[32];

			SET_TEXT(name, "%d.%u", (int)fault, (unsigned)at);
			if (only && strcmp(only, name) != 0)
				continue;
			plan = (typeof(plan)){ .fault = fault, .at = at };
			SET_TEXT(machine.context, "%s: %s at transfer %u (SCENARIO_CASE=%s).", sweep->name,
				 fault_names[fault], (unsigned)at, name);
			run_procedure(sweep, true);
			require(plan.struck, "the run was not repeatable");
			judge_aftermath();
			excused += machine.shutdowns == 0 && sim_power(machine.world).ever_lost_power;
			cases++;
		}
	}
	print_message("%s: %u transfers, %u cases; in %u the fault took the load's last source\n",
		      sweep->name, (unsigned)transfers, cases, excused);
	return cases;
}

void sweep_prepare_shutdown(void)
{
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(30));
	daemon_stop();
}

bool sweep_shutdown_is_over(void)
{
	return machine.state != MACHINE_GOING_DOWN;
}
