/* Five years on mains. Packs are polled every 20 s while one charges, and every two hours while all rest. */
#include "scenario.h"

#define FIVE_YEARS DAYS(5 * 365 + 1)

static void start_on_mains(unsigned packs, bool bypass, const char *charger_keys, const char *config)
{
	START(.packs = packs, .orders = bypass ? "supply bypass=yes" : "", .charger_keys = charger_keys,
	      .config = config);
	for (unsigned i = 0; i < packs; i++)
		order("pack %c request_current=2.8A", 'a' + i);
	if (packs > 1)
		allow_shipping_of_all();
	machine_hurry(MINUTES(30));
}

static void live(unsigned packs, bool until_timeout)
{
	while (world_now_us() < FIVE_YEARS && !(until_timeout && pack_truth(0).timed_out)) {
		int64_t poll_us = HOURS(2);

		for (size_t i = 0; i < packs; i++)
			if (pack_truth(i).current_ma > 0)
				poll_us = SECONDS(20);
		if (poll_us != machine.quiet_poll_us)
			machine_hurry(poll_us);
		run_for(min64(poll_us, MINUTES(5)));
	}
}

static void live_five_years(unsigned packs, bool bypass, const char *charger_keys, const char *config)
{
	start_on_mains(packs, bypass, charger_keys, config);
	live(packs, false);
	assert_int_equal(machine.events[EVENT_MAINS_LOST] + machine.shutdowns, 0);
}

static int day_of_timeout(const char *what)
{
	live(1, true);
	assert_true(pack_truth(0).timed_out);
	print_message("%s: timed out on day %d\n", what, (int)(world_now_us() / USEC_PER_DAY));
	return (int)(world_now_us() / USEC_PER_DAY);
}

static void without_resets_the_pack_times_out(void **state)
{
	start_on_mains(1, false, NULL, NO_CTO);
	assert_in_range(day_of_timeout("No resets"), 2 * 365, 5 * 365);
	RUN_UNTIL(has_alert("charge-timed-out"), DAYS(365));
}

static void with_the_defaults_no_pack_ever_does(void **state)
{
	for (unsigned packs = 1; packs <= MAX_PACKS; packs *= 2) {
		for (int bypass = 0; bypass <= 1; bypass++) {
			live_five_years(packs, bypass, NULL, NULL);
			print_message("%u packs, %s: %u resets tried, %u disk writes, the first pack's timer "
				      "at %.1f h\n",
				      packs, bypass ? "bypass diode" : "no diode",
				      machine.events[EVENT_PROCEDURE_STARTED], host.disk_writes,
				      (double)pack_truth(0).charge_timer_us / USEC_PER_HOUR);
			for (size_t i = 0; i < packs; i++) {
				assert_false(pack_truth(i).ever_timed_out);
				assert_true(pack_truth(i).charge_percent > 60);
			}
			/* Only a single pack behind a diode cannot be reset; its timer is spared instead. */
			assert_int_equal(has_alert("cto-reset-failed"), packs == 1 && bypass);
		}
	}
}

/* Sparing the timer only buys time: at a lower current, making good the self-discharge alone takes 18 h. */
static void a_slowly_charged_single_pack_behind_a_diode_needs_shipping(void **state)
{
	static const char *const slow = "charge_current_limit = \"2 A\";";

	start_on_mains(1, true, slow, NULL);
	day_of_timeout("One pack at 2 A behind a diode");
	assert_true(has_alert("cto-reset-failed"));

	start_on_mains(1, true, slow, "cto = { method = \"shipping\"; };");
	allowed.shipping[0] = true;
	live(1, false);
	assert_false(pack_truth(0).ever_timed_out);
}

static void nor_with_a_charge_limit(void **state)
{
	live_five_years(2, false, "charge_limit = \"80%\"; recharge_below = \"70%\";", NULL);
	assert_false(pack_truth(0).ever_timed_out || pack_truth(1).ever_timed_out);
	assert_int_equal(charger_truth(0).flash_writes, 2);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(without_resets_the_pack_times_out),
		SCENARIO(with_the_defaults_no_pack_ever_does),
		SCENARIO(a_slowly_charged_single_pack_behind_a_diode_needs_shipping),
		SCENARIO(nor_with_a_charge_limit),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
