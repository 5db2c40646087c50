/* Smart batteries: units, distrust of readings, swaps and silence. */
#include "batteries/pack.h"
#include "rig.h"

static void start_pack(const char *keys)
{
	rig_start(SIM_DEFAULT_WORLD);
	order("pack main %s", keys);
	next_poll();
}

static void every_unit_and_scale_gives_the_same_values(void **state)
{
	static const char *const variants[] = {
		"pec=yes",  "pec=no",    "capacity_mode=10mwh",
		"vscale=1", "ipscale=1", "ipscale=1 capacity_mode=10mwh",
	};

	for (size_t i = 0; i < ARRAY_SIZE(variants); i++) {
		start_pack(variants[i]);
		order("mains off");
		next_poll();

		struct sim_pack_truth truth = pack_truth("main");
		assert_float_equal(reading(SMBC_READING_VOLTAGE_MV), truth.voltage_mv, 15);
		assert_float_equal(reading(SMBC_READING_CURRENT_MA), truth.current_ma, 15);
		assert_int_equal(reading(SMBC_READING_DESIGN_VOLTAGE_MV), 25200);
		assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 4000);
		assert_int_equal(reading(SMBC_READING_DESIGN_MWH), 100800);
		assert_int_equal(reading(SMBC_READING_REQUESTED_VOLTAGE_MV), 29400);
		assert_int_equal(reading(SMBC_READING_HEALTH_PERCENT), 100);
		assert_int_equal(reading(SMBC_READING_CELL_COUNT), 7);
		assert_int_equal(truth.writes, 0);
	}
}

static void voltage_scale_leaves_energies_alone(void **state)
{
	start_pack("capacity_mode=10mwh 0x1a=0x2131 0x18=1000 0x19=2500");
	assert_int_equal(reading(SMBC_READING_DESIGN_MWH), 1000000);
	assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 40000);
}

static void change_of_capacity_mode_mixes_no_units(void **state)
{
	start_pack("capacity_mode=mah");
	order("pack main capacity_mode=10mwh");
	next_poll();
	assert_int_equal(reading(SMBC_READING_FULL_MWH), 100800);
}

static void glitches_without_pec_are_read_again(void **state)
{
	static const char *const glitches[] = { "value value=0xffff", "flip bit=15" };
	static const struct {
		unsigned command;
		enum smbc_reading reading;
	} words[] = {
		{ 0x09, SMBC_READING_VOLTAGE_MV },     { 0x0a, SMBC_READING_CURRENT_MA },
		{ 0x0d, SMBC_READING_CHARGE_PERCENT }, { 0x0f, SMBC_READING_REMAINING_MAH },
		{ 0x08, SMBC_READING_TEMPERATURE },    { 0x16, SMBC_READING_BATTERY_STATUS },
		{ 0x1c, SMBC_READING_SERIAL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(glitches) * ARRAY_SIZE(words); i++) {
		size_t word = i / ARRAY_SIZE(glitches);

		start_pack("pec=no frozen=yes");
		int64_t truth = reading(words[word].reading);
		for (int first_sight = 0; first_sight < 2; first_sight++) {
			order("fault %s address=0x0b register=0x%02x times=1",
			      glitches[i % ARRAY_SIZE(glitches)], words[word].command);
			read_pack();
			assert_int_equal(reading(words[word].reading), truth);
			smbc_charger_forget(rig.charger);
		}
	}
}

static void all_ones_is_a_current_but_no_request(void **state)
{
	start_pack("pec=no 0x0a=65535 0x14=65535 0x15=65535 0x11=65535 0x16=65535");
	assert_int_equal(reading(SMBC_READING_CURRENT_MA), -1);
	assert_int_equal(reading(SMBC_READING_REQUESTED_CURRENT_MA), UNKNOWN);
	assert_int_equal(reading(SMBC_READING_REQUESTED_VOLTAGE_MV), UNKNOWN);
	assert_int_equal(reading(SMBC_READING_TIME_TO_EMPTY_MIN), UNKNOWN);
	assert_int_equal(reading(SMBC_READING_FAILED), UNKNOWN);
}

static void odd_packs_are_flagged(void **state)
{
	static const struct {
		const char *keys;
		const char *flag;
	} cases[] = {
		{ "0x16=0x48c0", "permanent-failure" },   { "0x16=0x0040", "not-initialised" },
		{ "0x0c=101", "wants-learning" },         { "0x03=0x6080", "wants-learning" },
		{ "0x10=65336", "implausible-capacity" }, { "0x18=0 0x10=0 0x19=0", "implausible-capacity" },
		{ "0x0d=250", "implausible-reading" },    { "0x16=0x10c0", "over-temperature" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start_pack("0x16=0x40e0");
		assert_false(has_flag(cases[i].flag));
		assert_int_equal(reading(SMBC_READING_FAILED), 0);
		start_pack(cases[i].keys);
		assert_true(has_flag(cases[i].flag));
		assert_int_equal(reading(SMBC_READING_FAILED), i == 0);
	}
}

static void zeros_give_unknown_and_no_division(void **state)
{
	start_pack("capacity_mode=10mwh 0x18=0 0x19=0 0x1b=0");
	assert_int_equal(reading(SMBC_READING_DESIGN_MWH), 0);
	assert_int_equal(reading(SMBC_READING_FULL_MAH), UNKNOWN);
	assert_int_equal(reading(SMBC_READING_HEALTH_PERCENT), UNKNOWN);
	assert_null(smbc_sample_text(rig.sample, SMBC_READING_MANUFACTURE_DATE));
}

static void names_become_printable(void **state)
{
	start_pack("manufacturer=\"AB  \\x00CD\" device_name=\"\\xff\\x1b[2J\"");
	assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_MANUFACTURER), "AB");
	assert_int_equal(strcasecmp(smbc_sample_text(rig.sample, SMBC_READING_DEVICE_NAME), "\\xff\\x1b[2J"),
			 0);
}

static void refused_register_is_unknown_and_seldom_asked(void **state)
{
	start_pack("0x08=nack");
	next_poll();
	wire_clear();
	for (int poll = 0; poll < 120; poll++) {
		next_poll();
		assert_int_equal(reading(SMBC_READING_TEMPERATURE), UNKNOWN);
		assert_int_not_equal(reading(SMBC_READING_VOLTAGE_MV), UNKNOWN);
		assert_true(has_flag("missing-registers"));
	}
	assert_in_range(wire_count("16 08"), 1, 15);

	order("pack main 0x08=auto; advance 1min");
	next_poll();
	assert_int_not_equal(reading(SMBC_READING_TEMPERATURE), UNKNOWN);
	assert_false(has_flag("missing-registers"));
}

static void any_one_register_may_start_failing(void **state)
{
	for (unsigned command = 0x01; command <= 0x1c; command++) {
		start_pack("serial=9");
		order("pack main 0x%02x=nack", command);
		for (int poll = 0; poll < 14; poll++) {
			next_poll();
			assert_int_equal(reading(SMBC_READING_ANSWERING), 1);
			assert_int_equal(reading(SMBC_READING_SERIAL), command == 0x1c ? UNKNOWN : 9);
		}
	}
}

static void swap_between_polls_is_noticed(void **state)
{
	static const char *const differences[] = { "serial=6", "date=2001-02-03", "0x1c=nack" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(differences); i++) {
		bool pec = i % 2;

		start_pack(pec ? "serial=5 pec=no" : "serial=5 pec=yes");
		order("pack main remove %s device_name=new capacity=6000mAh ipscale=1 pec=%s insert",
		      differences[i / 2], pec ? "yes" : "no");
		next_poll();
		assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_DEVICE_NAME), "new");
		assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 6000);
		assert_int_equal(reading(SMBC_READING_BATTERY_PEC), pec);
	}
}

static void pec_must_be_proved(void **state)
{
	start_pack("pec=no 0x1a=0x0031");
	assert_int_equal(reading(SMBC_READING_BATTERY_PEC), 0);
	assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 4000);
	assert_int_equal(smbc_charger_counter(rig.charger, SMBC_COUNTER_RETRIES), 0);
}

static void lasting_noise_does_not_switch_pec_off(void **state)
{
	start_pack("pec=yes");
	order("fault flip bit=12 address=0x0b");
	for (int poll = 0; poll < 3; poll++) {
		next_poll();
		assert_int_equal(reading(SMBC_READING_CURRENT_MA), UNKNOWN);
		assert_int_equal(reading(SMBC_READING_PRESENT), 1);
	}
	order("fault clear");
	next_poll();
	assert_int_equal(reading(SMBC_READING_BATTERY_PEC), 1);
}

static void a_pack_keeps_the_pec_that_it_has_proved(void **state)
{
	start_pack("pec=yes serial=5");
	order("fault pec address=0x0b");
	for (int poll = 0; poll < 3; poll++) {
		uint64_t retries = smbc_charger_counter(rig.charger, SMBC_COUNTER_RETRIES);

		next_poll();
		assert_int_equal(reading(SMBC_READING_REQUESTED_CURRENT_MA), UNKNOWN);
		assert_true(smbc_charger_counter(rig.charger, SMBC_COUNTER_RETRIES) > retries);
	}
	order("fault clear");
	next_poll();
	assert_int_equal(reading(SMBC_READING_BATTERY_PEC), 1);

	order("pack main remove serial=6 pec=no 0x1a=0x0031 insert");
	next_poll();
	assert_int_equal(reading(SMBC_READING_SERIAL), 6);
}

static void silent_pack_is_cheap_and_found_again(void **state)
{
	start_pack("serial=3");
	order("pack main remove");
	next_poll();
	assert_int_equal(reading(SMBC_READING_PRESENT), 0);
	assert_int_equal(reading(SMBC_READING_SERIAL), UNKNOWN);

	wire_clear();
	next_poll();
	assert_in_range(wire_count("16"), 1, 3);

	order("pack main 0x16=nack 0x09=nack insert");
	next_poll();
	assert_int_equal(reading(SMBC_READING_SERIAL), 3);
}

static void no_reading_gets_older_than_a_minute(void **state)
{
	start_pack("charge=20%");
	for (int poll = 0; poll < 40; poll++) {
		next_poll();

		int64_t now = (int64_t)sim_now_us(rig.world);
		assert_in_range(now - smbc_sample_time_us(rig.sample, SMBC_READING_FULL_MAH), 0,
				USEC_PER_MINUTE);
		assert_in_range(now - smbc_sample_time_us(rig.sample, SMBC_READING_CYCLE_COUNT), 0,
				USEC_PER_MINUTE);
		assert_int_equal(smbc_sample_time_us(rig.sample, SMBC_READING_CHARGE_PERCENT), now);
	}
}

static void cell_count_is_told_only_where_unambiguous(void **state)
{
	assert_int_equal(guess_cell_count("LION", 25200, 0), 7);
	assert_int_equal(guess_cell_count("Lip", 7400, 8300), 2);
	assert_int_equal(guess_cell_count("LION", 12800, 0), 4);
	assert_int_equal(guess_cell_count("NiMH", 10800, 0), 9);
	assert_int_equal(guess_cell_count("", 10800, 0), 0);
	assert_int_equal(guess_cell_count("", 10800, 12600), 3);
	assert_int_equal(guess_cell_count("LION", 25600, 29200), 0);

	start_pack("cells=7");
	option("battery.cells", "8");
	read_pack();
	assert_int_equal(reading(SMBC_READING_CELL_COUNT), 8);
}

static void every_reading_is_described(void **state)
{
	start_pack("serial=1");
	assert_int_not_equal(reading(SMBC_READING_AT_RATE_OK), UNKNOWN);
	for (enum smbc_reading i = 0; i < smbc_reading_count(); i++) {
		assert_non_null(smbc_reading_key(i));
		assert_non_null(smbc_reading_description(i));
		if (smbc_sample_offers(rig.sample, i))
			assert_true(smbc_reading_traits(i) & SMBC_READING_OF_BATTERY);
	}
	assert_null(smbc_reading_key(smbc_reading_count()));
}

static void both_alarms_mean_failure_only_on_rrc_packs_with_no_other_cause(void **state)
{
	static const struct {
		const char *model, *keys;
		bool failed;
	} cases[] = {
		{ "pmm35", "failed=yes", true },
		{ "none", "0x16=0x48c0 manufacturer=RRC", true },
		{ "none", "0x16=0x48c0 manufacturer=Other", false },
		{ "pmm35", "0x16=0x48d0", false },
		{ "pmm35", "0x16=0x48c0 0x0d=0", false },
		{ "pmm35", "0x16=0x58c0", false },
		{ "pmm35", "0x16=0x48c0 temperature=-20C", false },
		{ "pmm35", "0x16=0x48c0 temperature=55C", false },
		{ "pmm35", "0x16=0x08c0", false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		rig_start_model(cases[i].model, SIM_DEFAULT_WORLD);
		order("pack main %s", cases[i].keys);
		next_poll();
		assert_int_equal(reading(SMBC_READING_FAILED), cases[i].failed);
		assert_int_equal(has_flag("permanent-failure"), cases[i].failed);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_unit_and_scale_gives_the_same_values),
		RIG_TEST(voltage_scale_leaves_energies_alone),
		RIG_TEST(change_of_capacity_mode_mixes_no_units),
		RIG_TEST(glitches_without_pec_are_read_again),
		RIG_TEST(all_ones_is_a_current_but_no_request),
		RIG_TEST(odd_packs_are_flagged),
		RIG_TEST(zeros_give_unknown_and_no_division),
		RIG_TEST(names_become_printable),
		RIG_TEST(refused_register_is_unknown_and_seldom_asked),
		RIG_TEST(any_one_register_may_start_failing),
		RIG_TEST(swap_between_polls_is_noticed),
		RIG_TEST(pec_must_be_proved),
		RIG_TEST(a_pack_keeps_the_pec_that_it_has_proved),
		RIG_TEST(lasting_noise_does_not_switch_pec_off),
		RIG_TEST(silent_pack_is_cheap_and_found_again),
		RIG_TEST(no_reading_gets_older_than_a_minute),
		RIG_TEST(cell_count_is_told_only_where_unambiguous),
		RIG_TEST(every_reading_is_described),
		RIG_TEST(both_alarms_mean_failure_only_on_rrc_packs_with_no_other_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
