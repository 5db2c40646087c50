/* A TI gauge's learning cycle, and the gate before a write to its data flash. */
#include <math.h>

#include "scenario.h"
#include "sweep.h"

#define STRIDE (SLOW_BUILD ? 701 : 11)

/* A small pack, which the load empties in half an hour. */
#define WORLD(charger, gauge)                                                                       \
	"add bus 1; supply voltage=20V current=3.25A; load 4W; add charger main model=" charger ";" \
	"add pack main " gauge " cells=2 capacity=300mAh request_current=1000mA charge=90% rest_time=20s"
#define SMBUS_WORLD WORLD("bq25710", "model=bq40z50 config=0x23")
#define I2C_WORLD \
	WORLD("bq25730 sense=10mOhm", "model=bq28z610 0x4624=0x6b 0x4625=0x04 0x4626=0x02 broadcasts=yes")
#define KEYS(mode, gauge) \
	"mode = \"" mode "\"; sense_resistor = \"10 mOhm\"; battery = { gauge = \"" gauge "\"; };"
#define SMBUS(...) \
	.model = "bq25710", .world = SMBUS_WORLD, .charger_keys = KEYS("broadcast", "bq40z50") __VA_ARGS__
#define I2C .model = "bq25730", .world = I2C_WORLD, .charger_keys = KEYS("broadcast", "bq28z610")

static struct answer answer;

static int learn(bool bench, int64_t rest_us)
{
	return COMMAND(
		learning_start(policy, &(struct learning_request){ policy->packs, bench, rest_us }, &answer));
}

static void begin(bool bench)
{
	run_for(SECONDS(10));
	require(learn(bench, SECONDS(10)) == 0, "%s", answer.text);
}

static bool is_in(const char *phase)
{
	return view_now()->procedure_phase && strcmp(view_now()->procedure_phase, phase) == 0;
}

static void run_to(const char *phase)
{
	RUN_UNTIL(is_in(phase) || procedure_is_over(), HOURS(6));
	require(is_in(phase), "no %s: %s", phase, POLICY->last_procedure.message);
}

static void expect_end(enum procedure_result result, const char *words, int64_t within_us)
{
	RUN_UNTIL(procedure_is_over(), within_us);
	require(POLICY->last_procedure.result == result && strstr(POLICY->last_procedure.message, words),
		"%s", POLICY->last_procedure.message);
}

static void expect_refusal(bool bench, int error, const char *words)
{
	require(learn(bench, 0) == error && strstr(answer.text, words), "%s", answer.text);
}

static void expect_charging(void)
{
	RUN_UNTIL(pack_truth(0).current_ma > 100, SECONDS(30));
	rules_check_recovered();
}

static int64_t update_status(void)
{
	return reading(pack_sample(POLICY->packs), SMBC_READING_UPDATE_STATUS);
}

static void a_machine_stays_protected_through_a_cycle(void **state)
{
	double lowest = 100;

	START(SMBUS("charge_limit = \"80%\";"), .config = NO_CTO);
	begin(false);
	run_to("rest-full");
	require(pack_truth(0).charge_percent > 97, "the charge limit was not lifted");
	while (!procedure_is_over()) {
		run_for(SECONDS(1));
		lowest = fmin(lowest, pack_truth(0).charge_percent);
		require(policy_protects(POLICY), "unprotected at %.1f%%", lowest);
		require(!is_in("rest-empty") || pack_truth(0).current_ma == 0, "the pack does not rest");
	}
	expect_end(RESULT_DONE, "0x0e", 1);
	require(lowest > 15 && lowest < 30, "it went down to %.1f%%", lowest);
	assert_int_equal(machine.events[EVENT_MAINS_LOST] + machine.events[EVENT_BATTERY_LOW], 0);

	expect_charging();
	run_for(MINUTES(15));
	require(pack_truth(0).charge_percent < 83, "the charge limit is not back");
}

static void an_outage_in_the_deepest_rest_ends_in_time(void **state)
{
	START(SMBUS(), .orders = "pack main charge=100% rest_time=5min; load 10W", .config = NO_CTO);
	begin(false);
	run_to("rest-empty");
	order("mains off");
	expect_end(RESULT_FAILED, "mains was lost", SECONDS(3));
	RUN_UNTIL(machine.state >= MACHINE_HALTED, MINUTES(10));
	assert_int_equal(machine.shutdowns, 1);
}

static void the_required_runtime_is_kept_too(void **state)
{
	START(SMBUS(), .orders = "pack main charge=100%",
	      .config = NO_CTO "shutdown = { required_runtime = \"10 min\"; };");
	begin(false);
	run_to("rest-empty");
	run_for(SECONDS(8));
	require(pack_truth(0).charge_percent > 45 && !has_alert("runtime-short"), "it went down to %.1f%%",
		pack_truth(0).charge_percent);
}

static void a_new_gauge_learns_in_two_rounds_on_a_bench(void **state)
{
	int64_t began_us, told_us;

	START(I2C, .orders = "pack main update_status=4", .config = NO_CTO);
	run_for(SECONDS(10));
	expect_refusal(false, -EPERM, "--bench");
	begin(true);
	began_us = world_now_us();
	told_us = view_now()->procedure_remaining_us;
	run_to("rest-empty");
	require(pack_truth(0).charge_percent < 8, "the pack is not empty");
	require(!policy_protects(POLICY), "an empty pack protects");
	run_to("charge");
	assert_int_equal(update_status(), 0x05);
	expect_end(RESULT_DONE, "learned", HOURS(2));
	assert_int_equal(update_status() & 7, 0x06);
	require(told_us > world_now_us() - began_us && told_us < 3 * (world_now_us() - began_us),
		"it told %s", DURATION(told_us));
	expect_charging();
	assert_int_equal(machine.shutdowns, 0);
}

static void the_rests_last_as_long_as_ti_says(void **state)
{
	int64_t since_us;

	if (SLOW_BUILD)
		skip();
	START(SMBUS(), .orders = "pack main charge=100% rest_time=0s", .config = NO_CTO);
	run_for(SECONDS(10));
	require(learn(false, 0) == 0 && strstr(answer.text, "7 h"), "%s", answer.text);
	run_to("rest-full");
	since_us = world_now_us();
	run_to("discharge");
	assert_in_range(world_now_us() - since_us, HOURS(2) - SECONDS(2), HOURS(2) + MINUTES(2));
	run_to("rest-empty");
	since_us = world_now_us();
	expect_end(RESULT_DONE, "learned", HOURS(6));
	assert_in_range(world_now_us() - since_us, HOURS(5) - SECONDS(2), HOURS(5) + MINUTES(2));
}

static void a_gauge_that_learns_nothing_is_no_success(void **state)
{
	static const char *const orders[] = { "pack main update_status=5", "pack main update_status=0x0e" };

	for (size_t i = 0; i < ARRAY_SIZE(orders); i++) {
		START(SMBUS(), .orders = orders[i], .config = NO_CTO);
		order("pack main charge=100%% temperature=5C; load 6W");
		begin(false);
		expect_end(RESULT_FAILED, "learned nothing", HOURS(1));
		expect_charging();
	}
}

static void each_phase_can_be_left(void **state)
{
	static const char *const phases[] = { "charge", "rest-full", "discharge", "rest-empty" };

	for (size_t i = 0; i < ARRAY_SIZE(phases); i++) {
		START(SMBUS("charge_limit = \"80%\";"), .orders = "pack main charge=99%; load 6W",
		      .config = NO_CTO);
		begin(false);
		run_to(phases[i]);
		run_for(SECONDS(4));
		COMMAND(command_cancel(policy, &answer));
		expect_end(RESULT_CANCELLED, "cancelled", SECONDS(10));
		run_for(SECONDS(2));
		rules_check_recovered();
		require(!known(POLICY->units->saved->full_until_us) &&
				!(POLICY->units->holds & HOLD_LEARNING),
			"something is left of the %s", phases[i]);
	}
}

static void a_cycle_outlasts_a_noisy_bus(void **state)
{
	static const char *const faults[] = { "nack pack=main share=40%", "nack share=30%",
					      "garbage pack=main share=30%" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(faults); i++) {
		if (i % 2)
			START(I2C, .orders = "pack main charge=100%; load 6W", .config = NO_CTO);
		else
			START(SMBUS(), .orders = "pack main charge=100%; load 6W", .config = NO_CTO);
		begin(false);
		order("fault %s", faults[i / 2]);
		expect_end(RESULT_DONE, "learned", HOURS(1));
		require(pack_truth(0).charge_percent > 15, "it went down to %.1f%%",
			pack_truth(0).charge_percent);
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	}
}

static void begin_discharge(bool bench, double down_to_percent)
{
	begin(bench);
	RUN_UNTIL(pack_truth(0).charge_percent < down_to_percent, HOURS(1));
}

static void expect_pause(const char *fault)
{
	order("%s", fault);
	run_for(SECONDS(6));
	require(pack_truth(0).current_ma == 0, "the pack does not rest after %s", fault);
	RUN_UNTIL(pack_truth(0).current_ma < 0, MINUTES(1));
	run_for(SECONDS(2));
}

static void mains_has_the_load_while_the_pack_goes_unheard(void **state)
{
	for (int bench = 0; bench <= 1; bench++) {
		START(SMBUS(), .orders = "pack main charge=100%; load 6W", .config = NO_CTO);
		begin_discharge(bench, bench ? 8 : 60);
		order("fault nack pack=main for=300ms");
		for (int i = 0; i < 20; i++) {
			run_for(USEC_PER_SEC / 4);
			require(pack_truth(0).current_ma < 0, "%s", POLICY->procedure.discharge.abort);
		}
		expect_pause("fault nack pack=main for=40s");
		order("fault nack charger=main for=10s");
		run_for(SECONDS(5));
		require(POLICY->procedure.discharge.phase != DISCHARGE_RUNNING,
			"it goes on without the charger");
		run_for(SECONDS(15));
		if (!bench)
			expect_pause("fault nack register=0x0d for=40s; fault nack register=0x0f for=40s");
		expect_end(RESULT_DONE, "learned", HOURS(1));
	}
}

static void a_pause_is_not_resumed_after_anything_else(void **state)
{
	static const struct {
		const char *order, *words;
	} cases[] = {
		{ "fault nack pack=main", "removed" },
		{ "pack main remove serial=77 insert", "changed" },
		{ "pack main remove charge=95% insert", "changed" },
		{ "pack main failed=yes", "failed" },
		{ "mains off", "mains was lost" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		START(SMBUS(), .orders = "pack main charge=100%; load 6W", .config = NO_CTO);
		begin_discharge(false, 80);
		order("fault nack pack=main for=20s");
		run_for(SECONDS(15));
		order("%s", cases[i].order);
		expect_end(RESULT_FAILED, cases[i].words, MINUTES(3));
		require(pack_truth(0).charge_percent > 77, "the discharge went on after %s", cases[i].order);
	}
}

static void a_rest_gives_way_to_the_reserve(void **state)
{
	START(SMBUS(), .orders = "pack main charge=100% rest_time=1h; load 6W", .config = NO_CTO);
	begin(false);
	run_to("rest-empty");
	order("load 25W");
	expect_end(RESULT_FAILED, "shutdown reserve", MINUTES(1));
	expect_charging();
}

static void what_cannot_work_is_refused_or_ends(void **state)
{
	START(.packs = 1);
	expect_refusal(true, -EOPNOTSUPP, "TI gauge");

	START(SMBUS(), .config = NO_CTO);
	run_for(SECONDS(10));
	COMMAND(command_charge(policy, policy->units, "stop", &answer));
	expect_refusal(false, -EPERM, "charge resume");
	COMMAND(command_charge(policy, policy->units, "resume", &answer));
	POLICY->packs->history->distrust = DISTRUST_GAVE_WAY;
	run_for(SECONDS(6));
	expect_refusal(false, -EPERM, "gave way");
	order("mains off");
	run_for(SECONDS(6));
	expect_refusal(true, -EPERM, "not on mains");

	START(.model = "bq25730", .world = WORLD("bq25730", "model=bq28z610"),
	      .charger_keys = "battery = { gauge = \"bq28z610\"; };", .config = NO_CTO);
	run_for(SECONDS(10));
	expect_refusal(true, -EPERM, "too much current");

	START(SMBUS(), .orders = "pack main update_status=2", .config = NO_CTO);
	begin(false);
	expect_end(RESULT_FAILED, "gauging is off", MINUTES(1));

	START(SMBUS(), .orders = "pack main charge=100%; supply bypass=yes", .config = NO_CTO);
	begin(false);
	expect_end(RESULT_FAILED, "gave no current", MINUTES(5));
}

static void a_gauge_is_not_written_while_the_load_needs_its_pack(void **state)
{
	START(SMBUS(), .config = NO_CTO "self_test = { every = \"1 d\"; };");
	run_for(MINUTES(55));
	assert_int_equal(COMMAND(command_write_gauge(policy, policy->units, &answer)), 0);
	run_for(MINUTES(9));
	require(machine.events[EVENT_PROCEDURE_STARTED] == 0, "a self-test came between the writes");

	order("mains off");
	run_for(SECONDS(3));
	assert_int_equal(COMMAND(command_write_gauge(policy, policy->units, &answer)), -EPERM);
	order("mains on");
	run_for(SECONDS(15));
	assert_int_equal(COMMAND(command_write_gauge(policy, policy->units, &answer)), 0);
}

static void settle(void)
{
	run_for(SECONDS(7));
}

/* The pack loses most of its charge at a stroke, so that every phase passes within half a minute. */
static void begin_short_cycle(void)
{
	require(learn(false, SECONDS(1)) == 0, "%s", answer.text);
	order_later(SECONDS(12), "pack main charge=22%");
}

static void every_fault_at_every_transfer(void **state)
{
	static const char orders[] = "pack main charge=100% update_status=5 rest_time=2s";
	static const struct sweep sweeps[] = {
		{ "learn-bq40z50",
		  { SMBUS(), .orders = orders, .config = NO_CTO },
		  settle,
		  begin_short_cycle,
		  procedure_is_over,
		  false },
		{ "learn-bq28z610",
		  { I2C, .orders = orders, .config = NO_CTO },
		  settle,
		  begin_short_cycle,
		  procedure_is_over,
		  false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(sweeps); i++)
		sweep_run(&sweeps[i], STRIDE);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_machine_stays_protected_through_a_cycle),
		SCENARIO(an_outage_in_the_deepest_rest_ends_in_time),
		SCENARIO(the_required_runtime_is_kept_too),
		SCENARIO(a_new_gauge_learns_in_two_rounds_on_a_bench),
		SCENARIO(the_rests_last_as_long_as_ti_says),
		SCENARIO(a_gauge_that_learns_nothing_is_no_success),
		SCENARIO(each_phase_can_be_left),
		SCENARIO(a_cycle_outlasts_a_noisy_bus),
		SCENARIO(mains_has_the_load_while_the_pack_goes_unheard),
		SCENARIO(a_pause_is_not_resumed_after_anything_else),
		SCENARIO(a_rest_gives_way_to_the_reserve),
		SCENARIO(what_cannot_work_is_refused_or_ends),
		SCENARIO(a_gauge_is_not_written_while_the_load_needs_its_pack),
		SCENARIO(every_fault_at_every_transfer),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
