/* charge_limit = "80% of design". The simulated cell follows RRC's table, unless a gauge_offset says
 * otherwise. */
#include "scenario.h"
#include "sweep.h"

#define LIMIT "charge_limit = \"80% of design\";"
#define PACK "load 20W; pack a capacity=1000mAh charge=60% request_current=2A "

static struct answer answer;

static int64_t absolute_percent(void)
{
	return reading(view_now()->packs[0].sample, SMBC_READING_ABSOLUTE_CHARGE_PERCENT);
}

static void finish_charge(void)
{
	RUN_UNTIL(pack_truth(0).current_ma > 10, MINUTES(1));
	RUN_UNTIL(pack_truth(0).current_ma < 1, HOURS(4));
	run_for(MINUTES(3));
}

static void recharge(void)
{
	order("pack a charge=55%%");
	finish_charge();
}

static void pass_a_day(void)
{
	machine_hurry(MINUTES(10));
	run_for(DAYS(1));
	machine_hurry(0);
}

static void start(const char *orders)
{
	START(.packs = 1, .orders = orders, .charger_keys = LIMIT, .config = NO_CTO);
	allowed.flash_writes = 100;
	finish_charge();
}

static void the_energy_is_held_as_the_pack_ages(void **state)
{
	start(PACK);
	assert_in_range(absolute_percent(), 79, 81);
	assert_in_range(charger_truth(0).charge_limit, 28400, 28420);
	for (int health = 99; health >= 82; health--) {
		order("pack a health=%d%%", health);
		pass_a_day();
		recharge();
		assert_in_range(absolute_percent(), 77, 81);
	}
	assert_in_range(charger_truth(0).flash_writes, 5, 11);
	assert_int_equal(view_now()->alert_count, 0);

	order("pack a health=70%%");
	for (int i = 0; i < 3; i++) {
		pass_a_day();
		recharge();
	}
	assert_in_range(charger_truth(0).charge_limit, 29350, 29400);
	assert_true(has_alert("limit-unreachable"));
}

static void a_cell_unlike_the_table_is_trimmed_to_and_then_left_alone(void **state)
{
	start(PACK "gauge_offset=-6%");
	recharge();
	assert_in_range(absolute_percent(), 79, 81);
	assert_int_equal(charger_truth(0).flash_writes, 2);

	machine_reboot(MINUTES(1));
	for (int i = 0; i < 3; i++) {
		pass_a_day();
		recharge();
	}
	assert_int_equal(charger_truth(0).flash_writes, 2);
}

static void a_full_charge_and_a_worn_replacement_lose_nothing(void **state)
{
	start(PACK "gauge_offset=-6%");

	unsigned trimmed_mv = charger_truth(0).charge_limit;
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "full", &answer)), 0);
	RUN_UNTIL(!known(POLICY->units->saved->full_until_us), DAYS(2));
	run_for(MINUTES(10));
	assert_int_equal(charger_truth(0).charge_limit, trimmed_mv);

	order("pack a remove");
	run_for(MINUTES(1));
	assert_int_equal(charger_truth(0).charge_limit, trimmed_mv);
	order("pack a serial=77 health=84%% gauge_offset=0%% charge=50%% insert");
	finish_charge();
	assert_in_range(absolute_percent(), 78, 81);
}

static void a_lying_gauge_wears_no_flash_and_takes_no_reserve(void **state)
{
	start(PACK);
	for (int i = 0; i < 10; i++) {
		order("pack a 0x0e=%d", i % 2 ? 70 : 90);
		recharge();
	}
	assert_in_range(charger_truth(0).flash_writes, 2, 4);

	order("pack a 0x0e=100");
	for (int i = 0; i < 5; i++) {
		pass_a_day();
		recharge();
	}
	assert_true(pack_truth(0).charge_percent > 68);
}

static void a_charge_that_was_cut_short_trims_nothing(void **state)
{
	START(.packs = 1, .orders = PACK, .charger_keys = LIMIT, .config = NO_CTO);
	run_for(MINUTES(1));
	order("charger a temperature=120C");
	run_for(MINUTES(10));
	assert_true(pack_truth(0).current_ma < 1 && absolute_percent() < 70);
	assert_int_equal(charger_truth(0).flash_writes, 1);
}

static void a_charger_without_the_register_is_stopped_at_the_absolute_charge(void **state)
{
	START(.model = "sbs", .orders = "pack main health=90%", .charger_keys = LIMIT);
	finish_charge();
	assert_in_range(absolute_percent(), 80, 81);
	assert_non_null(strstr(reason_of(0), "80% of design"));
}

static void what_cannot_be_held_is_refused(void **state)
{
	static const struct {
		const char *name, *value;
		int result;
	} tries[] = {
		{ "charge_limit", "85 % Of Design", 0 },       { "charge_limit", "30% of design", -EINVAL },
		{ "charge_limit", "101% of design", -EINVAL }, { "recharge_below", "70% of design", -EINVAL },
		{ "recharge_below", "90%", -ERANGE },          { "recharge_below", "70%", 0 },
	};

	start(PACK);
	for (size_t i = 0; i < ARRAY_SIZE(tries); i++)
		require(COMMAND(command_set(policy, policy->units,
					    command_find_setting(policy->units, tries[i].name, &answer),
					    tries[i].value, false, &answer)) == tries[i].result,
			"%s: %s", tries[i].value, answer.text);
}

/* The trim comes 2 minutes after the last current, so the sweep begins just before that. */
static void prepare_trim(void)
{
	RUN_UNTIL(pack_truth(0).current_ma > 10, MINUTES(1));
	RUN_UNTIL(pack_truth(0).current_ma < 1, HOURS(1));
	run_for(SECONDS(110));
	/* The first voltage, the trim, and one more try. */
	allowed.flash_writes = 3;
}

static void begin_nothing(void)
{
}

/* A fault may also void the charge, and then nothing is trimmed. */
static bool is_trimmed(void)
{
	return !POLICY->units->charge_end.charged_us && unit_is_current(POLICY->units);
}

static void a_trim_bears_every_fault_at_every_transfer(void **state)
{
	static const struct sweep sweep = { "trim",
					    { .packs = 1,
					      .orders = PACK "charge=72% gauge_offset=-6%",
					      .charger_keys = LIMIT,
					      .config = NO_CTO },
					    prepare_trim,
					    begin_nothing,
					    is_trimmed,
					    false };

	sweep_run(&sweep, SLOW_BUILD ? 31 : 1);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(the_energy_is_held_as_the_pack_ages),
		SCENARIO(a_cell_unlike_the_table_is_trimmed_to_and_then_left_alone),
		SCENARIO(a_full_charge_and_a_worn_replacement_lose_nothing),
		SCENARIO(a_lying_gauge_wears_no_flash_and_takes_no_reserve),
		SCENARIO(a_charge_that_was_cut_short_trims_nothing),
		SCENARIO(a_charger_without_the_register_is_stopped_at_the_absolute_charge),
		SCENARIO(what_cannot_be_held_is_refused),
		SCENARIO(a_trim_bears_every_fault_at_every_transfer),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
