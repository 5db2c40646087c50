#include "rules.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

/* A return of mains takes a poll to be seen. */
#define MAINS_LATENCY_US SECONDS(2)

/* The PMM35's specification lets a limit come out one step high. */
#define CURRENT_STEP_MA 48

struct allowances allowed;

static struct {
	unsigned power_losses;
	int64_t mainless_us; /* when mains was last seen off */
	unsigned times_shipped[MAX_PACKS];
	bool was_pending[MAX_PACKS];
	bool in_last_act;
} seen;

void rules_fail(const char *message)
{
	fail_msg("%s, at %.3f s. %s", message, (double)world_now_us() / USEC_PER_SEC, machine.context);
}

void rules_reset(void)
{
	struct sim_pack_truth pack;

	allowed = (struct allowances){ 0 };
	seen = (typeof(seen)){ .power_losses = sim_power(machine.world).power_losses,
			       .mainless_us = UNKNOWN };
	for (size_t i = 0; i < MAX_PACKS && sim_pack_at(machine.world, i, &pack); i++)
		seen.times_shipped[i] = pack.times_shipped;
}

static void check_power(void)
{
	struct sim_power_truth power = sim_power(machine.world);
	bool disks_in_use =
		(machine.state == MACHINE_UP || machine.state == MACHINE_GOING_DOWN) && !seen.in_last_act;

	if (!power.mains)
		seen.mainless_us = world_now_us();
	if (power.power_losses == seen.power_losses)
		return;
	seen.power_losses = power.power_losses;
	require(allowed.power_loss || !disks_in_use, "%s",
		power.mains ? "rule 1: the load lost power on mains"
			    : "rule 3: the power went before the disks were safe");
}

static void check_packs(void)
{
	struct sim_pack_truth pack;

	for (size_t i = 0; i < MAX_PACKS && sim_pack_at(machine.world, i, &pack); i++) {
		bool commanded = (pack.shipping_pending && !seen.was_pending[i]) ||
				 (pack.times_shipped != seen.times_shipped[i] && !seen.was_pending[i]);

		require(!commanded || allowed.shipping[i] || seen.in_last_act,
			"rules 7 and 8: pack %s was shipped", pack.name);
		seen.times_shipped[i] = pack.times_shipped;
		seen.was_pending[i] = pack.shipping_pending;
		require(!allowed.charge_current_ma ||
				pack.current_ma <= allowed.charge_current_ma + CURRENT_STEP_MA,
			"rule 5: pack %s charges at %.0f mA", pack.name, pack.current_ma);
	}
}

void rules_check(void)
{
	struct sim_charger_truth charger;

	check_power();
	check_packs();
	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++)
		require(charger.flash_writes <= allowed.flash_writes,
			"rule 6: charger %s had %u flash writes", charger.name, charger.flash_writes);
	/* The simulator judges writes to a look-alike, setpoints above the request, and waiting times. */
	if (sim_breach_count(machine.world) > 0)
		require(false, "rules 4 to 7: %s", sim_breach_text(machine.world, 0));
}

void rules_check_shutdown(void)
{
	rules_check();
	require(allowed.shutdown_on_mains ||
			(known(seen.mainless_us) && world_now_us() - seen.mainless_us <= MAINS_LATENCY_US),
		"rule 3: a shutdown began on working mains: %s",
		machine.service.engine.saved.last_shutdown.message);
}

void rules_check_forcing(void)
{
	rules_check();
	require(allowed.shutdown_on_mains ||
			(known(seen.mainless_us) && world_now_us() - seen.mainless_us <= MAINS_LATENCY_US),
		"a shutdown was forced on working mains");
}

void rules_check_recovered(void)
{
	struct sim_charger_truth charger;
	struct sim_pack_truth pack;

	for (size_t i = 0; sim_charger_at(machine.world, i, &charger); i++)
		require(!charger.input_open, "rule 2: the input of %s is still open", charger.name);
	/* Behind a charger that cannot be stopped, all that can be done is to say so. */
	for (size_t i = 0; sim_pack_at(machine.world, i, &pack); i++)
		require(!pack.present || !pack.shipping_pending ||
				(machine.daemon_runs && has_alert("shipping-in-doubt")),
			"rule 2: pack %s would still switch off in the next outage", pack.name);
}

void rules_enter_last_act(void)
{
	rules_check();
	seen.in_last_act = true;
}

void rules_leave_last_act(void)
{
	rules_check();
	seen.in_last_act = false;
}

void rules_check_halt(void)
{
	require(!sim_power(machine.world).mains || allowed.shutdown_on_mains || machine.shutdowns == 0,
		"the machine halted on live mains");
}
