/* The safety scenarios for every other model, on its example world and config. */
#include "days.h"
#include "scenario.h"
#include "sweep.h"

#define STRIDE (SLOW_BUILD ? 401 : 7)

struct example {
	const char *name;
	struct setup setup;
};

static const struct example examples[] = {
	{ "pmm240", { .model = "pmm240" } },
	{ "prx", { .model = "prx" } },
	/* Alone it can tell neither mains nor charge, so it protects a machine only beside a gauge. */
	{ "mm3538",
	  { .model = "mm3538",
	    .world = "add bus 1; supply voltage=5V current=2A; load 2W;"
		     "add charger main model=mm3538 r_iset=160kOhm r_ilim=80kOhm c_tmr=15nF;"
		     "add pack main cells=1 capacity=1000mAh charge=60%",
	    .charger_keys = "r_iset = \"160 kOhm\"; r_ilim = \"80 kOhm\"; c_tmr = \"15 nF\"; charge_limit = "
			    "\"4.2 V\";"
			    "charge_current_limit = \"500 mA\"; battery = { gauge = \"sbs\"; };" } },
	/* After a burst of NACKs the profile reads ChargingVoltage, to tell a missing chip from a BQ25710. */
	{ "sbs", { .model = "sbs", .orders = "charger main lenient_reads=yes" } },
	{ "sbs-relay",
	  { .model = "sbs",
	    .orders = "charger main level=2 lenient_reads=yes",
	    .charger_keys = "mode = \"relay\";" } },
	{ "none", { .model = "none" } },
	{ "none-ti",
	  { .model = "none",
	    .world = "add bus 1; add charger main model=silent; add pack main model=bq40z50 cells=4 "
		     "capacity=6800mAh charge=60%",
	    .charger_keys = "battery = { gauge = \"bq40z50\"; };" } },
	{ "pmm35-relay",
	  { .model = "pmm35", .world = SIM_DEFAULT_WORLD, .charger_keys = "mode = \"relay\";" } },
	{ "bq25710", { .model = "bq25710" } },
	{ "bq25710-relay",
	  { .model = "bq25710",
	    .charger_keys =
		    "mode = \"relay\"; sense_resistor = \"10 mOhm\"; battery = { gauge = \"bq40z50\"; };" } },
	{ "bq25730", { .model = "bq25730" } },
};

/* These share most of their code with each other or with a model above, so they get a sample of the runs. */
static const struct example relatives[] = {
	{ "bq25713", { .model = "bq25713" } },
	{ "bq25713b", { .model = "bq25713b" } },
	{ "bq25703a", { .model = "bq25703a" } },
	{ "bq24780s", { .model = "bq24780s" } },
	{ "bq24725a", { .model = "bq24725a" } },
	{ "bq24735-relay",
	  { .model = "bq24735",
	    .charger_keys = "mode = \"relay\"; battery = { gauge = \"bq40z50\"; cells = 3; };" } },
	{ "ltc1760", { .model = "ltc1760", .config = NO_CTO } },
	{ "sbs-manager", { .model = "sbs-manager" } },
};

static struct answer answer;

static bool can(uint32_t abilities)
{
	return (POLICY->units[0].abilities & abilities) == abilities;
}

static void set_all_packs(const char *keys)
{
	struct sim_pack_truth pack;

	for (size_t i = 0; sim_pack_at(machine.world, i, &pack); i++)
		order("pack %s %s", pack.name, keys);
}

static void it_charges_and_stays_up_on_mains(const struct setup *setup)
{
	machine_start(setup);
	run_for(MINUTES(5));
	require(pack_truth(0).current_ma > 10, "it does not charge: %s", reason_of(0));
	require(POLICY->source.power == POWER_MAINS, "mains is not seen");

	/* A full pack idles, and then the bus fails. */
	machine_hurry(SECONDS(20));
	run_for(HOURS(8));
	machine_hurry(0);
	order("fault nack for=5min");
	run_for(MINUTES(7));
	require(machine.events[EVENT_MAINS_LOST] == 0, "an outage was seen on mains");
	rules_check_recovered();
}

static void an_outage_ends_in_a_shutdown_in_time(const struct setup *setup)
{
	bool ships;

	machine_start(setup);
	ships = can(SMBC_CAN_SHIP);
	set_all_packs("charge=30%");
	run_for(SECONDS(70));
	order("mains off");
	RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(10));
	RUN_UNTIL(machine.state >= MACHINE_HALTED, HOURS(12));
	require(machine.shutdowns == 1, "there were %u shutdowns", machine.shutdowns);
	run_for(MINUTES(1));
	require(pack_truth(0).shipped == ships, "the last act did not do what the model can");

	order("mains on");
	if (ships)
		RUN_UNTIL(machine.state == MACHINE_UP, MINUTES(2));
	else
		machine_boot();
	RUN_UNTIL(pack_truth(0).current_ma > 10, MINUTES(5));
}

static void begin_ship(void)
{
	require(COMMAND(ship_start(policy, NULL, false, &answer)) == 0, "%s", answer.text);
}

static void begin_reset(void)
{
	require(COMMAND(cto_reset_start(policy, true, &answer)) == 0, "%s", answer.text);
}

static void settle(void)
{
	run_for(SECONDS(20));
}

static void prepare_shutdown(void)
{
	set_all_packs("charge=8%");
	sweep_prepare_shutdown();
}

static void procedures_survive_faults_or_are_refused(const struct example *example, unsigned stride)
{
	const struct setup *setup = &example->setup;
	char name[64];
	bool ships, inhibits, opens;

	machine_start(setup);
	ships = can(SMBC_CAN_SHIP);
	inhibits = can(SMBC_CAN_INHIBIT);
	opens = can(SMBC_CAN_OPEN_INPUT);
	if (!ships || !inhibits)
		assert_int_equal(COMMAND(ship_start(policy, NULL, false, &answer)), -EOPNOTSUPP);
	if (!opens)
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EOPNOTSUPP);
	if (!inhibits)
		assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)),
				 -EOPNOTSUPP);

	SET_TEXT(name, "%s ship", example->name);
	if (ships && inhibits)
		sweep_run(&(struct sweep){ name, *setup, settle, begin_ship, procedure_is_over, true },
			  stride);
	SET_TEXT(name, "%s cto-discharge", example->name);
	if (opens)
		sweep_run(&(struct sweep){ name, *setup, settle, begin_reset, procedure_is_over, false },
			  stride);
	SET_TEXT(name, "%s last-act", example->name);
	if (ships)
		sweep_run(&(struct sweep){ name, *setup, prepare_shutdown, machine_last_act,
					   sweep_shutdown_is_over, false },
			  stride);
}

static void the_charge_limit_holds(const struct setup *setup)
{
	int limit, recharge;

	machine_start(setup);
	limit = wanted_index(POLICY->units, "charge_limit");
	recharge = wanted_index(POLICY->units, "recharge_below");
	if (!can(SMBC_CAN_INHIBIT) || !known(POLICY->reserve.stock.permille))
		return;
	require(limit >= 0 && recharge >= 0, "it can be inhibited, but has no charge limit");
	allowed.flash_writes += 2; /* where the charger has the registers */
	set_all_packs("charge=60%");
	require(COMMAND(command_set(policy, policy->units, recharge, "65%", false, &answer)) == 0, "%s",
		answer.text);
	require(COMMAND(command_set(policy, policy->units, limit, "75%", false, &answer)) == 0, "%s",
		answer.text);
	run_for(HOURS(2));
	assert_in_range((int)pack_truth(0).charge_percent, 74, 76);
	assert_non_null(strstr(reason_of(0), "75%"));

	set_all_packs("charge=68%");
	run_for(MINUTES(2));
	assert_true(pack_truth(0).current_ma < 1);
	set_all_packs("charge=63%");
	RUN_UNTIL(pack_truth(0).current_ma > 10, MINUTES(2));
}

static void run_example(void **state)
{
	const struct example *example = *state;
	const struct setup setup = example->setup;

	SET_TEXT(machine.context, "Model %s.", example->name);
	it_charges_and_stays_up_on_mains(&setup);
	an_outage_ends_in_a_shutdown_in_time(&setup);
	the_charge_limit_holds(&setup);
	machine_start(&setup);
	days_live(1, SLOW_BUILD ? 3 : 40);
	procedures_survive_faults_or_are_refused(example, STRIDE);
}

static void run_relative(void **state)
{
	const struct example *example = *state;
	const struct setup setup = example->setup;

	SET_TEXT(machine.context, "Model %s.", example->name);
	an_outage_ends_in_a_shutdown_in_time(&setup);
	if (!SLOW_BUILD) {
		it_charges_and_stays_up_on_mains(&setup);
		the_charge_limit_holds(&setup);
		machine_start(&setup);
		/* With two packs, a reset of the charge timer ships each in turn. */
		if (POLICY->pack_count > 1)
			allow_shipping_of_all();
		days_live(1, 5);
	}
	procedures_survive_faults_or_are_refused(example, SLOW_BUILD ? 4001 : 61);
}

int main(int argc, char **argv)
{
	struct CMUnitTest tests[ARRAY_SIZE(examples) + ARRAY_SIZE(relatives)];

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
		tests[i] = (struct CMUnitTest){ examples[i].name, run_example, NULL, end_scenario,
						(void *)&examples[i] };
	for (size_t i = 0; i < ARRAY_SIZE(relatives); i++)
		tests[ARRAY_SIZE(examples) + i] = (struct CMUnitTest){ relatives[i].name, run_relative, NULL,
								       end_scenario, (void *)&relatives[i] };
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
