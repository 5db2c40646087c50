/* Machines that live on battery: hot swap, levels, the grace and hibernation. */
#include "pins.h"

#define PORTABLE "usage = \"portable\";"
#define GRACE "shutdown = { grace = \"60 s\"; };"
#define HIBERNATE "shutdown = { action = \"hibernate\"; };"
#define LEVELS                                                    \
	"levels = ({ name = \"half\"; charge_below = \"40%\"; }," \
	"          { name = \"urgent\"; runtime_below = \"10 min\"; });"

static struct answer answer;

static void undock(void)
{
	order("mains off");
	run_for(SECONDS(4));
}

static const char *swap_reason(size_t pack)
{
	return view_now()->packs[pack].removable_reason_id;
}

static void a_pulled_pack_is_seen_within_two_seconds_whatever_it_gave(void **state)
{
	static const char *const charges[] = { "90%", "61%", "60%", "30%" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(charges); i++) {
		char orders[64];

		SET_TEXT(orders, "pack a charge=60%%; pack b charge=60%%; pack %c charge=%s", "ab"[i % 2],
			 charges[i / 2]);
		SET_TEXT(machine.context, "With %s.", orders);
		START(.packs = 2, .orders = orders, .config = NO_CTO PORTABLE);
		undock();
		run_for((int64_t)i * 130 * USEC_PER_MS);
		order("pack %c remove", "ab"[i % 2]);
		RUN_UNTIL(machine.events[EVENT_BATTERY_REMOVED] == 1, SECONDS(2));
		assert_in_range(view_now()->permille, 580, 610);
		run_for(MINUTES(1));
		assert_true(view_now()->chargers[i % 2].unpowered && view_now()->is_protected);
		assert_int_equal(view_now()->alert_count, 1);
		assert_int_equal(view_now()->alerts[0]->severity, SMBC_SEVERITY_INFO);

		order("pack %c serial=90 insert", "ab"[i % 2]);
		RUN_UNTIL(machine.events[EVENT_BATTERY_INSERTED] == 1, SECONDS(3));
		assert_int_equal(POLICY->packs[i % 2].serial, 90);
	}
}

static void an_empty_bay_is_no_fault_from_the_start_or_through_docking(void **state)
{
	START(.packs = 2, .orders = "pack a remove; mains off", .config = NO_CTO PORTABLE);
	for (int i = 0; i < 3; i++) {
		run_for(SECONDS(30));
		order("mains %s", i % 2 ? "off" : "on");
	}
	run_for(SECONDS(30));
	assert_true(has_alert("battery-lost"));
	assert_int_equal(alert_events(), 1);
}

static void docking_is_no_fault_while_an_empty_bay_s_charger_starts(void **state)
{
	for (int64_t i = 0; i < 8; i++) {
		START(.packs = 2, .orders = "pack a remove; mains off", .config = NO_CTO PORTABLE);
		SET_TEXT(machine.context, "In case %d.", (int)i);
		run_for(SECONDS(10) + i * 270 * USEC_PER_MS);
		order("fault nack on=mux:0 for=1s; mains on");
		run_for(SECONDS(20));
		require(alert_events() == 1, "the docking raised an alert");
		assert_false(view_now()->chargers[0].unpowered);
	}
}

static void the_pack_that_came_last_is_the_one_of_the_wrong_type(void **state)
{
	START(.packs = 2, .config = NO_CTO PORTABLE);
	undock();
	order("pack a remove serial=90 device_name=OTHER insert");
	RUN_UNTIL(has_alert("unequal-type"), SECONDS(20));
	assert_string_equal(view_now()->alerts[0]->subject, "a");
}

static void the_event_waits_for_a_sleeping_pack_s_serial_but_not_for_ever(void **state)
{
	START(.packs = 2, .orders = "pack a remove; pack b remove", .config = NO_CTO);
	order("fault nack pack=a for=6s; fault nack pack=b; pack a serial=90 insert; pack b insert");
	RUN_UNTIL(machine.events[EVENT_BATTERY_INSERTED] > 0, SECONDS(12));
	assert_int_equal(POLICY->packs[0].serial, 90);
	RUN_UNTIL(machine.events[EVENT_BATTERY_INSERTED] == 2, SECONDS(10));
}

static void a_fault_of_the_bus_is_no_removal(void **state)
{
	static const char *const faults[] = { "fault nack on=mux:0", "fault garbage on=mux:1",
					      "fault nack bus=1", "fault nack charger=b" };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		SET_TEXT(machine.context, "With %s.", faults[i]);
		START(.packs = 2, .orders = "pack a charge=90%; pack b charge=50%", .config = NO_CTO);
		undock();
		order("%s", faults[i]);
		run_for(SECONDS(30));
		require(has_alert("charger-offline"), "nothing tells of the fault");
		assert_int_equal(machine.events[EVENT_BATTERY_REMOVED], 0);
	}
}

static void a_broken_wire_to_an_idle_pack_shows_at_the_dock(void **state)
{
	START(.packs = 2, .orders = "pack a charge=90%; pack b charge=50%", .config = NO_CTO);
	undock();
	order("fault nack on=mux:1; mains on");
	RUN_UNTIL(has_alert("charger-offline"), SECONDS(10));
}

static void each_pack_says_whether_it_may_be_pulled(void **state)
{
	START(.packs = 2, .orders = "pack a charge=8%; pack b charge=80%; load 100W",
	      .charger_keys = "battery = { max_discharge_current = \"6 A\"; };", .config = NO_CTO);
	assert_string_equal(swap_reason(1), "mains");
	undock();
	assert_string_equal(swap_reason(0), "other-packs");
	assert_string_equal(swap_reason(1), "low-reserve");
	assert_string_equal(view_now()->swap_next, "a");

	order("pack a remove");
	run_for(SECONDS(3));
	assert_string_equal(swap_reason(0), "no-pack");
	assert_string_equal(swap_reason(1), "only-source");
	assert_null(view_now()->swap_next);

	order("pack a charge=80%% insert; load 170W");
	run_for(SECONDS(40));
	assert_true(view_now()->is_protected);
	assert_string_equal(swap_reason(0), "overload");
	assert_null(view_now()->swap_next);
}

static void the_only_pack_must_stay_during_a_test(void **state)
{
	START(.packs = 1, .orders = "pack a charge=80%", .config = NO_CTO);
	run_for(SECONDS(10));
	assert_string_equal(swap_reason(0), "mains-only");
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	assert_false(view_now()->packs[0].removable);
}

static void a_current_alone_lets_no_pack_be_pulled(void **state)
{
	START(.model = "none", .config = NO_CTO);
	order("pack main 0x0a=500; mains off");
	run_for(SECONDS(10));
	assert_false(view_now()->packs[0].removable);

	START(.model = "pmm240", .orders = "pack main 0x0a=2000", .config = NO_CTO);
	run_for(SECONDS(3));
	assert_true(view_now()->packs[0].removable);
	order("mains off");
	run_for(SECONDS(7));
	assert_false(view_now()->packs[0].removable);
}

static void a_pin_that_may_be_stuck_lets_no_pack_be_pulled(void **state)
{
	START(.packs = 1, .orders = MAINS_WIRE, .config = MAINS_PIN NO_CTO);
	run_for(SECONDS(40));
	assert_string_equal(swap_reason(0), "pin-unproven");
	assert_false(view_now()->packs[0].removable);
	have_outage(SECONDS(10));
	assert_string_equal(swap_reason(0), "mains-only");

	START(.packs = 2, .orders = MAINS_WIRE, .config = MAINS_PIN NO_CTO);
	run_for(SECONDS(40));
	assert_string_equal(swap_reason(0), "mains");
}

static void pulling_the_full_pack_warns_at_once(void **state)
{
	START(.packs = 2, .orders = "pack a charge=100%; pack b charge=4%", .config = NO_CTO);
	undock();
	order("pack a remove");
	RUN_UNTIL(view_now()->low, SECONDS(2));
}

static void fresh_packs_call_off_an_order(void **state)
{
	START(.packs = 2, .orders = "pack a charge=8%; pack b charge=8%", .config = NO_CTO);
	machine.ignores_shutdown = true;
	order("mains off");
	RUN_UNTIL(view_now()->shutdown, SECONDS(10));
	order("pack a remove serial=90 charge=100%% insert");
	RUN_UNTIL(!view_now()->shutdown && !view_now()->low, SECONDS(6));
	run_for(MINUTES(3));
	assert_int_equal(machine.requests[POWEROFF_LOGIND], 1);
	assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 1);
}

static void the_end_of_a_peak_calls_off_an_order_but_not_each_time(void **state)
{
	START(.packs = 1, .orders = "pack a charge=60%; load 15W",
	      .config = NO_CTO "shutdown = { runtime_below = \"30 min\"; retry = \"1 h\"; };");
	machine.ignores_shutdown = true;
	undock();
	for (unsigned peaks = 1; peaks <= 2; peaks++) {
		order("load 200W");
		RUN_UNTIL(view_now()->shutdown, MINUTES(1));
		order("load 15W");
		run_for(MINUTES(1));
		assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 1);
		assert_int_equal(view_now()->low, peaks == 2);
	}
	RUN_UNTIL(!view_now()->shutdown && !view_now()->low, MINUTES(2));
}

static void a_gauge_that_leaps_calls_nothing_off(void **state)
{
	START(.packs = 1, .orders = "pack a charge=6%", .config = NO_CTO "shutdown = { retry = \"1 h\"; };");
	machine.ignores_shutdown = true;
	order("mains off");
	RUN_UNTIL(view_now()->shutdown, SECONDS(10));
	order("pack a 0x0d=90 0x0f=3600");
	run_for(SECONDS(40));
	assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 0);
}

static void a_unit_shipped_for_transport_wakes_however_fast_it_boots(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	allowed.shutdown_on_mains = true;
	assert_int_equal(COMMAND(ship_start(policy, NULL, true, &answer)), 0);
	RUN_UNTIL(machine.state == MACHINE_HALTED, MINUTES(3));
	order("mains off");
	run_for(DAYS(1));
	order("mains on");
	RUN_UNTIL(machine.state == MACHINE_UP, SECONDS(10));
	assert_true(pack_truth(0).shipped);
	RUN_UNTIL(view_now()->is_protected && !pack_truth(0).shipped && !pack_truth(1).shipped, MINUTES(1));
}

static void unlike_charge_warns_a_cart_only_of_an_overload(void **state)
{
	START(.packs = 2, .orders = "pack a charge=100%; pack b charge=30%; load 100W",
	      .charger_keys = "battery = { max_discharge_current = \"6 A\"; };", .config = NO_CTO PORTABLE);
	undock();
	assert_int_equal(alert_events(), 0);
	order("load 170W");
	RUN_UNTIL(has_alert("imbalance"), MINUTES(1));
}

static void maintenance_waits_for_the_dock(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100%; load 20W",
	      .config = PORTABLE "self_test = { every = \"1 d\"; };");
	RUN_UNTIL(!procedure_is_over(), HOURS(2));
	undock();
	run_for(MINUTES(70));
	assert_int_equal(POLICY->last_procedure.result, RESULT_CANCELLED);
	assert_int_equal(machine.events[EVENT_PROCEDURE_STARTED], 1);
	assert_int_equal(alert_events(), 0);
	order("mains on");
	RUN_UNTIL(POLICY->saved->last_test.passed, MINUTES(62));
}

static void assert_level_at(const char *orders, const char *level)
{
	order("%s", orders);
	run_for(SECONDS(40));
	assert_string_equal(view_now()->level ? view_now()->level : "", level);
}

static void levels_have_hysteresis_and_end_at_the_dock(void **state)
{
	START(.packs = 1, .orders = "load 20W", .config = NO_CTO LEVELS);
	assert_level_at("pack a charge=30%", "");
	assert_level_at("mains off; pack a charge=42%", "");
	assert_level_at("pack a charge=39%", "half");
	assert_level_at("pack a charge=42%", "half");
	assert_level_at("pack a charge=35%; load 230W", "urgent");
	assert_level_at("load 170W", "urgent");
	assert_level_at("load 20W", "half");
	assert_level_at("mains flap off=3s on=2s", "half");
	assert_level_at("mains on", "");
	assert_int_equal(machine.events[EVENT_LEVEL_CHANGED], 4);
}

static void the_time_to_full_is_near_the_truth(void **state)
{
	static const char *const limits[] = { "", "charge_limit = \"80%\";",
					      "charge_limit = \"4.0 V/cell\";" };

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		int64_t told_us, began_us;

		START(.packs = 1, .orders = "pack a charge=30%; load 10W", .charger_keys = limits[i],
		      .config = NO_CTO);
		run_for(SECONDS(20));
		told_us = view_now()->time_to_full_us;
		began_us = world_now_us();
		RUN_UNTIL(pack_truth(0).current_ma < 1, HOURS(6));
		assert_in_range(told_us, (world_now_us() - began_us) * 3 / 4,
				(world_now_us() - began_us) * 5 / 4);
		run_for(SECONDS(20));
		assert_int_equal(view_now()->time_to_full_us, 0);
		undock();
		assert_false(known(view_now()->time_to_full_us));
	}
}

static void the_time_limit_warns_ahead(void **state)
{
	START(.packs = 1, .config = NO_CTO "shutdown = { after = \"10 min\"; };");
	order("mains off");
	run_for(MINUTES(7));
	assert_in_range(view_now()->shutdown_in_us, SECONDS(179), SECONDS(182));
	assert_false(view_now()->low);
	run_for(SECONDS(62));
	assert_true(view_now()->low && !view_now()->critical);
	assert_int_equal(machine.events[EVENT_SHUTDOWN_PENDING], 1);
	run_for(SECONDS(115));
	assert_int_equal(machine.shutdowns, 0);
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(5));
	assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 0);
}

static void begin_grace_with(const char *orders, const char *config)
{
	START(.packs = 2, .orders = orders, .config = config);
	order("mains off");
	RUN_UNTIL(machine.events[EVENT_SHUTDOWN_PENDING] == 1, SECONDS(10));
	assert_true(view_now()->low && !view_now()->critical);
}

static void begin_grace(const char *config)
{
	begin_grace_with("pack a charge=8%; pack b charge=8%", config);
}

static void the_grace_runs_its_time_through_restarts_and_blinks(void **state)
{
	int64_t began_us;

	begin_grace(NO_CTO GRACE);
	began_us = world_now_us();
	run_for(SECONDS(15));
	daemon_kill();
	daemon_start();
	run_for(SECONDS(15));
	order("mains on");
	run_for(SECONDS(2));
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
	assert_in_range(world_now_us() - began_us, SECONDS(58), SECONDS(62));
	assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 0);
}

/* On a real bus the packs are read one after the other, and the load is known only after the last. */
static void a_restart_that_reads_the_packs_in_turn_leaves_the_grace_its_time(void **state)
{
	static const char *const worlds[] = { "pack a charge=8%; pack b charge=9%",
					      "pack a charge=9%; pack b charge=8%",
					      "pack a charge=1%; pack b charge=16%" };
	static const int transfer_ms[] = { 1, 10, 40 };

	for (size_t i = 0; i < ARRAY_SIZE(worlds) * ARRAY_SIZE(transfer_ms); i++) {
		int64_t began_us;

		begin_grace_with(worlds[i % ARRAY_SIZE(worlds)], NO_CTO GRACE);
		SET_TEXT(machine.context, "In case %zu.", i);
		began_us = world_now_us();
		run_for(SECONDS(10));
		order("fault block time=%dms", transfer_ms[i / ARRAY_SIZE(worlds)]);
		daemon_kill();
		daemon_start();
		RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
		require(world_now_us() - began_us >= SECONDS(58), "the grace was cut short");
	}
}

static void a_change_by_hand_ends_the_grace_whenever_it_is_advised(void **state)
{
	static const char *const worlds[] = { "pack a charge=8%; pack b charge=8%",
					      "pack a charge=8%; pack b charge=9%; load 100W",
					      "pack a charge=1%; pack b charge=16%" };
	static const int gaps_ms[] = { 200, 700, 1300, 2100, 4000, 10000 };

	for (size_t i = 0; i < ARRAY_SIZE(worlds) * ARRAY_SIZE(gaps_ms); i++) {
		begin_grace_with(worlds[i % ARRAY_SIZE(worlds)], NO_CTO GRACE);
		SET_TEXT(machine.context, "In case %zu.", i);
		run_for(SECONDS(3) + (int64_t)i * 170 * USEC_PER_MS);
		assert_string_equal(view_now()->swap_next, "a");
		order("pack a remove");
		run_for(gaps_ms[i / ARRAY_SIZE(worlds)] * USEC_PER_MS);
		order("pack a serial=90 charge=100%% insert");
		run_for(MINUTES(1));
		require(machine.events[EVENT_SHUTDOWN_STARTED] == 0, "a shutdown was ordered");
		assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 1);
	}
}

static void a_restart_that_learns_no_runtime_ends_the_grace(void **state)
{
	begin_grace(NO_CTO "shutdown = { grace = \"10 min\"; };");
	run_for(SECONDS(10));
	order("pack a 0x0a=nack 0x0b=nack 0x0f=nack; pack b 0x0a=nack 0x0b=nack 0x0f=nack");
	daemon_kill();
	daemon_start();
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(17));
}

static bool a_fresh_pack_is_advised(void)
{
	assert_true(has_alert("battery-low"));
	for (size_t i = 0; i < view_now()->alert_count; i++)
		if (strstr(view_now()->alerts[i]->message, "fresh pack"))
			return true;
	return false;
}

static void no_change_is_advised_that_would_end_the_grace(void **state)
{
	static const char *const config =
		NO_CTO PORTABLE "shutdown = { grace = \"10 min\"; action = \"hibernate\"; };";

	for (int wait_s = 0; wait_s <= 120; wait_s += 20) {
		bool advised;

		begin_grace_with("pack a charge=9%; pack b charge=9%; load 150W; supply current=20A", config);
		SET_TEXT(machine.context, "After %d s.", wait_s);
		run_for(SECONDS(wait_s));
		advised = view_now()->swap_next != NULL;
		assert_int_equal(a_fresh_pack_is_advised(), advised);
		require(advised ? wait_s < 120 : wait_s > 0, "the advice never changes");
		if (!advised)
			continue;
		order("pack a remove");
		run_for(SECONDS(5));
		order("pack a serial=90 charge=100%% insert");
		run_for(SECONDS(20));
		require(machine.events[EVENT_SHUTDOWN_STARTED] == 0, "the advice led to a shutdown");
	}
}

static void no_change_is_advised_of_the_only_pack_or_against_the_time_limit(void **state)
{
	START(.packs = 1, .orders = "pack a charge=12%; mains off", .config = NO_CTO PORTABLE);
	run_for(SECONDS(20));
	assert_false(a_fresh_pack_is_advised());
	START(.packs = 2, .orders = "mains off",
	      .config = NO_CTO PORTABLE "shutdown = { after = \"1 min\"; };");
	run_for(SECONDS(40));
	assert_false(a_fresh_pack_is_advised());
}

static void mains_or_a_fresh_pack_cancels_the_grace_at_its_last_moment(void **state)
{
	static const char *const rescues[] = { "mains on", "pack a remove serial=90 charge=100% insert" };

	for (size_t i = 0; i < ARRAY_SIZE(rescues); i++) {
		begin_grace(NO_CTO GRACE);
		RUN_UNTIL(view_now()->shutdown_in_us <= SECONDS(2), MINUTES(1));
		order("%s", rescues[i]);
		run_for(MINUTES(1));
		assert_int_equal(machine.events[EVENT_SHUTDOWN_STARTED], 0);
		assert_int_equal(machine.events[EVENT_SHUTDOWN_CANCELLED], 1);
		assert_false(view_now()->low || known(view_now()->shutdown_in_us));
	}
}

static void the_floor_or_an_alarm_cuts_the_grace_short(void **state)
{
	static const char *const ends[] = { "pack a 0x09=20900; pack b 0x09=20900",
					    "pack a 0x16=0x08c0; pack b 0x16=0x08c0" };

	for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
		begin_grace(NO_CTO GRACE);
		order("%s", ends[i]);
		RUN_UNTIL(machine.shutdowns == 1, SECONDS(3));
	}
}

static void a_grace_does_not_run_out_on_a_supply_that_has_recovered(void **state)
{
	for (int weak_again = 0; weak_again < 2; weak_again++) {
		START(.packs = 1, .orders = "pack a charge=40%; charger a input_limit=1920; load 100W",
		      .config = NO_CTO "shutdown = { grace = \"60 s\"; charge_below = \"50%\"; };");
		allowed.shutdown_on_mains = weak_again;
		RUN_UNTIL(machine.events[EVENT_SHUTDOWN_PENDING] == 1, MINUTES(1));
		run_for(SECONDS(54));
		order("load 20W");
		run_for(SECONDS(7));
		assert_true(POLICY->drain.draining);
		assert_int_equal(machine.events[EVENT_SHUTDOWN_STARTED], 0);
		if (weak_again)
			order("load 100W");
		run_for(SECONDS(weak_again ? 10 : 120));
		assert_int_equal(machine.events[EVENT_SHUTDOWN_STARTED], weak_again);
	}
}

static void no_grace_outlasts_the_packs(void **state)
{
	begin_grace(NO_CTO "shutdown = { grace = \"1 h\"; };");
	machine.shutdown_takes_us = SECONDS(90);
	assert_true(view_now()->shutdown_in_us < view_now()->runtime_us);
	RUN_UNTIL(machine.state == MACHINE_DARK, HOURS(1));
	assert_int_equal(machine.shutdowns, 1);
}

static void run_low(enum hibernation_outcome outcome, const char *orders)
{
	START(.packs = 1, .orders = orders, .config = NO_CTO HIBERNATE);
	machine.sleeper.outcome = outcome;
	order("mains off");
	RUN_UNTIL(machine.events[EVENT_SHUTDOWN_STARTED] == 1, SECONDS(20));
}

static void a_machine_that_has_hibernated_is_judged_anew(void **state)
{
	run_low(HIBERNATION_WORKS, "pack a charge=9%; load 20W");
	RUN_UNTIL(machine.sleeper.asleep, MINUTES(1));
	run_for(MINUTES(5));
	assert_false(pack_truth(0).shipped);
	machine_boot();
	RUN_UNTIL(machine.sleeper.hibernations == 2, MINUTES(1));

	order("mains on");
	run_for(HOURS(1));
	machine_boot();
	run_for(MINUTES(1));
	assert_true(view_now()->is_protected && !view_now()->shutdown && !POLICY->saved->shutdown_ordered);
	assert_int_equal(view_now()->last_shutdown->trigger, TRIGGER_CHARGE);
	assert_int_equal(machine.requests[POWEROFF_LOGIND], 0);
}

static void a_hibernation_that_does_not_come_ends_in_a_poweroff(void **state)
{
	static const int64_t within_us[] = { [HIBERNATION_REFUSED] = SECONDS(1),
					     [HIBERNATION_FAILS] = SECONDS(20),
					     [HIBERNATION_IGNORED] = SECONDS(31) };

	for (int outcome = HIBERNATION_REFUSED; outcome <= HIBERNATION_IGNORED; outcome++) {
		run_low(outcome, "pack a charge=9%; load 20W");
		RUN_UNTIL(machine.shutdowns == 1, within_us[outcome]);
		RUN_UNTIL(pack_truth(0).shipped, MINUTES(2));
		assert_int_equal(machine.requests[POWEROFF_HIBERNATE], 1);
	}
}

static void packs_at_their_end_get_no_hibernation(void **state)
{
	run_low(HIBERNATION_IGNORED, "pack a charge=7%; load 200W; supply current=20A");
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(1));
	assert_int_equal(machine.requests[POWEROFF_HIBERNATE], 0);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_pulled_pack_is_seen_within_two_seconds_whatever_it_gave),
		SCENARIO(an_empty_bay_is_no_fault_from_the_start_or_through_docking),
		SCENARIO(docking_is_no_fault_while_an_empty_bay_s_charger_starts),
		SCENARIO(the_pack_that_came_last_is_the_one_of_the_wrong_type),
		SCENARIO(the_event_waits_for_a_sleeping_pack_s_serial_but_not_for_ever),
		SCENARIO(a_fault_of_the_bus_is_no_removal),
		SCENARIO(a_broken_wire_to_an_idle_pack_shows_at_the_dock),
		SCENARIO(each_pack_says_whether_it_may_be_pulled),
		SCENARIO(the_only_pack_must_stay_during_a_test),
		SCENARIO(a_current_alone_lets_no_pack_be_pulled),
		SCENARIO(a_pin_that_may_be_stuck_lets_no_pack_be_pulled),
		SCENARIO(pulling_the_full_pack_warns_at_once),
		SCENARIO(fresh_packs_call_off_an_order),
		SCENARIO(the_end_of_a_peak_calls_off_an_order_but_not_each_time),
		SCENARIO(a_gauge_that_leaps_calls_nothing_off),
		SCENARIO(a_unit_shipped_for_transport_wakes_however_fast_it_boots),
		SCENARIO(unlike_charge_warns_a_cart_only_of_an_overload),
		SCENARIO(maintenance_waits_for_the_dock),
		SCENARIO(levels_have_hysteresis_and_end_at_the_dock),
		SCENARIO(the_time_to_full_is_near_the_truth),
		SCENARIO(the_time_limit_warns_ahead),
		SCENARIO(the_grace_runs_its_time_through_restarts_and_blinks),
		SCENARIO(a_restart_that_reads_the_packs_in_turn_leaves_the_grace_its_time),
		SCENARIO(a_change_by_hand_ends_the_grace_whenever_it_is_advised),
		SCENARIO(a_restart_that_learns_no_runtime_ends_the_grace),
		SCENARIO(no_change_is_advised_that_would_end_the_grace),
		SCENARIO(no_change_is_advised_of_the_only_pack_or_against_the_time_limit),
		SCENARIO(mains_or_a_fresh_pack_cancels_the_grace_at_its_last_moment),
		SCENARIO(the_floor_or_an_alarm_cuts_the_grace_short),
		SCENARIO(a_grace_does_not_run_out_on_a_supply_that_has_recovered),
		SCENARIO(no_grace_outlasts_the_packs),
		SCENARIO(a_machine_that_has_hibernated_is_judged_anew),
		SCENARIO(a_hibernation_that_does_not_come_ends_in_a_poweroff),
		SCENARIO(packs_at_their_end_get_no_hibernation),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
