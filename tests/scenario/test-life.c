/* The records, and the alerts that rest on them. */
#include "base/file.h"
#include "queries.h"
#include "scenario.h"

#define OWNED_JSON CLEANUP(json_decrefp) json_t *
#define START_WITH_RECORDS(...) START(.keeps_records = true, __VA_ARGS__)
#define HEALTH "health = { replace_below = \"70%\"; notice = \"90 d\"; };"

static double number_at(const json_t *list, size_t index, const char *key)
{
	const json_t *value = json_object_get(json_array_get(list, index), key);

	require(json_is_number(value), "%s of item %zu is no number", key, index);
	return json_number_value(value);
}

static const char *text_at(const json_t *list, size_t index, const char *key)
{
	const char *text = json_string_value(json_object_get(json_array_get(list, index), key));

	return text ? text : "null";
}

static void lose_mains_for(int64_t duration_us)
{
	order("mains off");
	run_for(duration_us);
	order("mains on");
	run_for(MINUTES(1));
}

static void a_record_follows_its_pack_across_bays_and_restarts(void **state)
{
	OWNED_JSON packs = NULL;

	START_WITH_RECORDS(.packs = 2, .config = NO_CTO,
			   .orders = "load 60W; pack a serial=7 charge=100% temperature=45C; pack b serial=8 "
				     "remove");
	run_for(MINUTES(10));
	lose_mains_for(MINUTES(10));
	order("pack a remove");
	run_for(MINUTES(1));
	daemon_stop();
	order("pack b serial=7 charge=90%% insert");
	daemon_start();
	run_for(MINUTES(1));
	lose_mains_for(MINUTES(20));
	machine_crash(MINUTES(1));
	run_for(MINUTES(1));

	packs = query_packs(&machine.service);
	assert_int_equal(json_array_size(packs), 1);
	assert_string_equal(text_at(packs, 0, "name"), "b");
	assert_memory_equal(text_at(packs, 0, "first_seen"), "2026-01-01T00:00", 16);
	assert_in_range(number_at(packs, 0, "energy_out_wh"), 29, 33);
	assert_in_range(number_at(packs, 0, "equivalent_cycles") * number_at(packs, 0, "design_mwh"), 29000,
			34000);
	assert_in_range(number_at(packs, 0, "hot_s") / 60, 20, 21);
	assert_in_range(number_at(packs, 0, "full_s") / 60, 13, 18);
	assert_in_range(number_at(packs, 0, "resistance_mohm"), 50, 300);
	assert_int_equal(number_at(packs, 0, "deeply_discharged_s"), 0);
	assert_in_range(view_now()->packs[1].life->tallies[TALLY_ENERGY_OUT_MWH], 29000, 34000);
}

static void each_outage_is_kept_once_with_its_end(void **state)
{
	OWNED_JSON outages = NULL, *meanwhile = NULL;

	START_WITH_RECORDS(.packs = 1, .config = NO_CTO, .orders = "load 60W; pack a charge=100%");
	order("mains off");
	run_for(MINUTES(4));
	order("mains on");
	run_for(SECONDS(2));
	order("mains off");
	run_for(MINUTES(3));
	daemon_stop();
	daemon_start();
	run_for(MINUTES(3));
	meanwhile = query_outages(&machine.service);
	assert_string_equal(text_at(meanwhile, 0, "ended_by"), "null");
	order("mains on");
	run_for(MINUTES(5));

	order("mains off");
	run_for(MINUTES(7));
	order("mains on");
	machine_crash(MINUTES(1));
	run_for(MINUTES(1));

	order("pack a charge=20%%; mains off");
	RUN_UNTIL(machine.state == MACHINE_DARK, HOURS(1));
	order("mains on");
	RUN_UNTIL(machine.state == MACHINE_UP && machine.daemon_runs, MINUTES(10));
	run_for(MINUTES(1));

	outages = query_outages(&machine.service);
	assert_int_equal(json_array_size(outages), 3);
	assert_in_range(number_at(outages, 0, "duration_s"), 595, 615);
	assert_in_range(number_at(outages, 0, "energy_wh") * 10, 95, 112);
	assert_in_range(number_at(outages, 0, "lowest_charge_percent"), 87, 91);
	assert_string_equal(text_at(outages, 0, "ended_by"), "mains-restored");
	assert_in_range(number_at(outages, 1, "duration_s"), 299, 420);
	assert_string_equal(text_at(outages, 1, "ended_by"), "unknown");
	assert_in_range(number_at(outages, 2, "lowest_charge_percent"), 8, 10);
	assert_string_equal(text_at(outages, 2, "ended_by"), "shutdown");
}

static void an_idle_day_takes_three_writes_and_its_history_outlasts_a_reboot(void **state)
{
	OWNED_JSON history = NULL;

	START_WITH_RECORDS(.packs = 1, .config = NO_CTO, .orders = "pack a charge=100%");
	machine_hurry(MINUTES(1));
	run_for(HOURS(1));
	host.disk_writes = 0;
	run_for(DAYS(1));
	assert_int_equal(host.disk_writes, 3);
	machine_reboot(HOURS(1));
	run_for(MINUTES(10));
	history = history_json(&machine.service.host.records->history, clock_now_us(), clock_wall_us());
	assert_in_range(json_array_size(json_object_get(history, "samples")), 22 * 60 + 30, 23 * 60 + 5);
}

static void a_full_disk_and_an_unset_clock_lose_nothing(void **state)
{
	OWNED_JSON outages = NULL, *history = NULL;

	START_WITH_RECORDS(.packs = 1, .config = NO_CTO, .orders = "load 60W; pack a charge=100%");
	host.disk_full = true;
	lose_mains_for(MINUTES(12));
	host.wall_skew_us = -DAYS(20000);
	run_for(MINUTES(10));
	host.wall_skew_us = 0;
	host.disk_full = false;
	run_for(MINUTES(5));
	machine_crash(MINUTES(1));

	outages = query_outages(&machine.service);
	history = query_history(&machine.service, 0);
	assert_int_equal(json_array_size(outages), 1);
	assert_in_range(number_at(outages, 0, "energy_wh"), 11, 13);
	assert_in_range(json_array_size(history), 23, 34);
	assert_memory_equal(text_at(history, 0, "time"), "2026", 4);
}

/* Returns how long it takes from the limit until the daemon has gone. */
static int64_t time_to_leave_us(bool keeps_records)
{
	int64_t began_us;

	START(.packs = 1, .config = NO_CTO, .keeps_records = keeps_records);
	machine.stops_daemon_first = true;
	run_for(MINUTES(1));
	host.sync_us = SECONDS(60);
	order("mains off");
	run_for(SECONDS(30));
	order("pack a charge=5%%");
	began_us = world_now_us();
	RUN_UNTIL(machine.shutdowns == 1 && !machine.daemon_runs, MINUTES(2));
	return world_now_us() - began_us;
}

static void a_slow_disk_delays_no_shutdown_for_their_sake(void **state)
{
	int64_t without_us = time_to_leave_us(false);

	assert_in_range(time_to_leave_us(true), 0, without_us);
}

static void live_a_month_at(int health_percent)
{
	order("pack a health=%d%% charge=100%%", health_percent);
	run_for(DAYS(30));
}

static void replace_soon_comes_in_time_and_not_years_early(void **state)
{
	int health = 100;

	START_WITH_RECORDS(.packs = 1, .config = NO_CTO HEALTH, .orders = "pack a self_discharge=0mA");
	machine_hurry(HOURS(1));
	while (!has_alert("replace-soon") && health > 60)
		live_a_month_at(health--);
	/* It falls below the limit so many months later. */
	assert_in_range(health + 1 - 70, 3, 15);
	assert_int_equal(find_alert("replace-soon")->severity, SMBC_SEVERITY_WARNING);
	assert_false(has_alert("capacity-fell") || has_alert("battery-worn"));
	machine_reboot(MINUTES(1));
	RUN_UNTIL(has_alert("replace-soon"), HOURS(2));
	live_a_month_at(69);
	assert_true(has_alert("battery-worn") && !has_alert("replace-soon"));
}

static void the_required_runtime_can_bring_that_date_forward(void **state)
{
	const struct replacement *replacement;

	START_WITH_RECORDS(.packs = 1, .config = NO_CTO "shutdown = { required_runtime = \"75 min\"; };",
			   .orders = "load 60W; pack a self_discharge=0mA");
	machine_hurry(HOURS(1));
	for (int health = 100; health >= 89; health--)
		live_a_month_at(health);
	replacement = &view_now()->packs[0].life->replacement;
	assert_true(replacement->for_runtime && has_alert("replace-soon") && !has_alert("runtime-short"));
	assert_int_equal(find_alert("replace-soon")->severity, SMBC_SEVERITY_INFO);

	int percent = (int)replacement->percent;

	live_a_month_at(percent + 1);
	assert_false(has_alert("runtime-short"));
	live_a_month_at(percent - 2);
	assert_true(has_alert("runtime-short"));
}

static void a_sudden_fall_is_told_at_once_and_for_a_month(void **state)
{
	START_WITH_RECORDS(.packs = 1, .config = NO_CTO HEALTH, .orders = "pack a self_discharge=0mA");
	machine_hurry(HOURS(1));
	live_a_month_at(100);
	live_a_month_at(95);
	assert_false(has_alert("capacity-fell"));
	order("pack a health=80%%");
	RUN_UNTIL(has_alert("capacity-fell"), HOURS(3));
	run_for(DAYS(25));
	assert_true(has_alert("capacity-fell"));
	run_for(DAYS(8));
	assert_false(has_alert("capacity-fell") || has_alert("replace-soon"));
	assert_int_equal(view_now()->packs[0].life->forecast.state, FORECAST_JUMPING);
}

static void runtime_short_tells_its_cause(void **state)
{
	static const struct {
		const char *orders, *keys, *remedy;
		int charged_minutes;
	} cases[] = {
		{ "load 60W; pack a charge=14%", NULL, "Let them charge.", 95 },
		{ "load 60W; pack a charge=100% health=62%", NULL, "They are worn", 59 },
		{ "load 60W; pack a charge=60%", "charge_limit = \"60%\";", "Raise charge_limit", 57 },
		{ "load 120W; pack a charge=100%", NULL, "Lower the load", 48 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		START(.packs = 1, .orders = cases[i].orders, .charger_keys = cases[i].keys,
		      .config = NO_CTO "shutdown = { required_runtime = \"1 h\"; };");
		run_for(MINUTES(1));
		assert_memory_equal(find_alert("runtime-short")->remedy, cases[i].remedy,
				    strlen(cases[i].remedy));
		assert_in_range(view_now()->charged_runtime_us / USEC_PER_MINUTE,
				cases[i].charged_minutes - 7, cases[i].charged_minutes + 7);
	}
}

static void a_step_up_in_load_shortens_the_runtime_at_once(void **state)
{
	int64_t before_us;

	START(.packs = 1, .config = NO_CTO, .orders = "load 20W; pack a charge=100%");
	order("mains off");
	run_for(MINUTES(30));
	before_us = view_now()->runtime_us;
	order("load 60W");
	run_for(SECONDS(15));
	assert_in_range(view_now()->runtime_us, before_us / 4, before_us / 2);
}

static size_t records_size(void)
{
	static const char *const names[] = { "events.json", "packs.jsonl", "outages.jsonl", "history.jsonl" };
	size_t size = 0;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		CLEANUP(freep) char *text = NULL;

		assert_int_equal(file_read_lines(HOST_STATE_DIR, names[i], &text), 0);
		size += strlen(text);
	}
	return size;
}

/* To be quick, the machine is awake for only 2 days in 28. In `./dev bench decade` it never sleeps. */
static void four_packs_for_ten_years_stay_within_the_budget(void **state)
{
	const int months = SLOW_BUILD ? 26 : 131;
	OWNED_JSON packs = NULL, *outages = NULL, *history = NULL;

	START_WITH_RECORDS(.packs = 4, .config = NO_CTO);
	for (int month = 0; month < months; month++) {
		for (int pack = 0; pack < 4; pack++)
			order("pack %c health=%d%% charge=100%% self_discharge=0mA", 'a' + pack,
			      100 - month / 4);
		machine_hurry(SECONDS(10));
		lose_mains_for(MINUTES(1));
		machine_hurry(HOURS(6));
		run_for(DAYS(2));
		machine_sleep(DAYS(26));
		assert_in_range(records_size(), 0, 2 << 20);
	}
	packs = query_packs(&machine.service);
	outages = query_outages(&machine.service);
	history = query_history(&machine.service, 0);
	print_message("%zu KiB\n", records_size() >> 10);
	assert_int_equal(json_array_size(packs), 4);
	assert_in_range(number_at(packs, 3, "watched_s") / 86400, months * 7 / 4, months * 9 / 4);
	assert_true(number_at(json_object_get(json_array_get(packs, 3), "readings"), 0, "health_percent") ==
		    100);
	assert_int_equal(json_array_size(outages), months);
	assert_memory_equal(text_at(history, 0, "time"), "2026-01-01", 10);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_record_follows_its_pack_across_bays_and_restarts),
		SCENARIO(each_outage_is_kept_once_with_its_end),
		SCENARIO(an_idle_day_takes_three_writes_and_its_history_outlasts_a_reboot),
		SCENARIO(a_full_disk_and_an_unset_clock_lose_nothing),
		SCENARIO(a_slow_disk_delays_no_shutdown_for_their_sake),
		SCENARIO(replace_soon_comes_in_time_and_not_years_early),
		SCENARIO(the_required_runtime_can_bring_that_date_forward),
		SCENARIO(a_sudden_fall_is_told_at_once_and_for_a_month),
		SCENARIO(runtime_short_tells_its_cause),
		SCENARIO(a_step_up_in_load_shortens_the_runtime_at_once),
		SCENARIO(four_packs_for_ten_years_stay_within_the_budget),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
