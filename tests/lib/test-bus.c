/* Adapters, their errors, and locks. */
#include "rig.h"

static void every_adapter_reads_and_writes(void **state)
{
	static const struct {
		const char *kind;
		bool pec;
	} adapters[] = {
		{ "plain", true },   { "i801", true },       { "piix4", false },
		{ "bcm2835", true }, { "designware", true }, { "cp2112", true },
		{ "mcp2221", true }, { "ft260", true },      { "tiny-usb", true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(adapters); i++) {
		rig_start_world("", "1");
		order("add bus 1 adapter=%s; add mux mux; add charger main on=mux:2", adapters[i].kind);
		order("add pack main device_name=ABCDEFGHIJKLMNOPQRSTUVWXYZ012345 0x0d=55");
		rig_add_charger("pca9544", 0x70, 2);

		next_poll();
		assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_DEVICE_NAME),
				    "ABCDEFGHIJKLMNOPQRSTUVWXYZ012345");
		assert_int_equal(reading(SMBC_READING_BATTERY_PEC), adapters[i].pec);
		assert_int_equal(!!(smbc_bus_features(rig.bus) & SMBC_BUS_PEC), adapters[i].pec);

		/* Either way the error is caught. Only PEC counts it, which shows that it is really checked.
		 */
		uint64_t retries = smbc_charger_counter(rig.charger, SMBC_COUNTER_RETRIES);
		order("fault flip bit=0 address=0x0b register=0x0d times=1");
		next_poll();
		assert_int_equal(reading(SMBC_READING_CHARGE_PERCENT), 55);
		assert_int_equal(smbc_charger_counter(rig.charger, SMBC_COUNTER_RETRIES) - retries,
				 adapters[i].pec);

		assert_int_equal(set("charge_limit", "80%"), 0);
		assert_int_equal(charger_truth("main").charge_limit, 80);

		order("pack main remove");
		next_poll();
		assert_int_equal(reading(SMBC_READING_PRESENT), 0);
	}
}

static void forced_pec_is_refused_where_impossible(void **state)
{
	rig_start("add bus 1 adapter=piix4; add charger main");
	option("pec", "on");
	assert_fails(smbc_charger_identify(rig.charger), -EOPNOTSUPP, "cannot do PEC");
}

static int refuse_repeated_start(void *userdata, int number, const struct i2c_msg *messages, size_t count,
				 bool *take_effect)
{
	*take_effect = false;
	sim_set_hook(rig.world, NULL, NULL);
	return -EOPNOTSUPP;
}

static void adapter_without_repeated_start_falls_back_to_smbus(void **state)
{
	rig_start("add bus 1 adapter=cp2112; add charger main");
	sim_set_hook(rig.world, refuse_repeated_start, NULL);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	assert_int_equal(smbc_bus_features(rig.bus), SMBC_BUS_BLOCK_READ);
}

static void passing_faults_are_retried(void **state)
{
	static const char *const faults[] = {
		"error errno=EAGAIN", "error errno=ENXIO",     "error errno=EREMOTEIO",
		"error errno=EIO",    "error errno=ETIMEDOUT", "pec",
	};

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		rig_start(SIM_DEFAULT_WORLD);
		next_poll();
		order("fault %s address=0x0b times=2", faults[i]);
		next_poll();
		assert_int_equal(reading(SMBC_READING_ANSWERING), 1);
		assert_int_not_equal(reading(SMBC_READING_SERIAL), UNKNOWN);
		assert_int_equal(smbc_charger_counter(rig.charger, SMBC_COUNTER_RETRIES), 2);
	}
}

static void each_obstacle_has_its_remedy(void **state)
{
	rig_start("add bus 2");
	assert_fails(smbc_charger_identify(rig.charger), -ENOENT, "i2c-dev");

	rig_start("add bus 1 denied=yes");
	assert_fails(smbc_charger_identify(rig.charger), -EACCES, "group");

	rig_start(SIM_DEFAULT_WORLD "; bus 1 hold=0x0b");
	assert_fails(smbc_charger_read_battery(rig.charger, 0, rig.sample), -EBUSY, "unbind");

	rig_start("add bus 1 adapter=bcm2835");
	assert_fails(smbc_charger_identify(rig.charger), -ENXIO, "wiring");
}

static void adapter_is_found_again_by_name(void **state)
{
	rig_start_world(SIM_DEFAULT_WORLD "; bus 1 name=\"USB bridge\"", "USB bridge");
	rig_add_charger(NULL, 0, 0);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);

	order("bus 1 unplug");
	assert_fails(smbc_charger_read_mains(rig.charger), -ENOENT, "USB bridge");
	assert_null(smbc_bus_path(rig.bus));
	order("bus 1 replug=7");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);

	order("bus 1 unplug replug=9");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	assert_string_equal(smbc_bus_path(rig.bus), "/dev/i2c-9");
}

static void ambiguous_name_is_refused(void **state)
{
	rig_start_world("add bus 1 name=twin; add bus 2 name=twin", "twin");
	assert_int_equal(smbc_bus_open(rig.bus), -ENOTUNIQ);
}

static void adapter_is_found_again_whatever_errno_its_driver_gives(void **state)
{
	static const char *const errors[] = { "ENXIO",      "EREMOTEIO", "EIO",       "ETIMEDOUT",
					      "EAGAIN",     "EBADMSG",   "EPROTO",    "EBUSY",
					      "EOPNOTSUPP", "EINVAL",    "ESHUTDOWN", "ENODEV" };
	static const char *const buses[] = { "1", "i2c-tiny-usb*", "/sys/bus/usb/devices/1-1",
					     "i2c-tiny-usb at bus 001 device 004" };

	for (size_t i = 0; i < ARRAY_SIZE(errors) * ARRAY_SIZE(buses); i++) {
		size_t bus = i % ARRAY_SIZE(buses);

		rig_start_world(SIM_DEFAULT_WORLD "; bus 1 adapter=tiny-usb", buses[bus]);
		rig_add_charger(NULL, 0, 0);
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		order("bus 1 unplugged_errno=%s unplug replug", errors[i / ARRAY_SIZE(buses)]);
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		assert_int_equal(smbc_bus_is_renamed(rig.bus), bus == 3);
		assert_string_equal(smbc_bus_lasting_specification(rig.bus), "i2c-tiny-usb*");

		/* The kernel cannot finish the removal while the node is open. */
		order("bus 1 unplug");
		assert_int_equal(smbc_charger_read_mains(rig.charger), -ENOENT);
		assert_null(smbc_bus_path(rig.bus));
	}
}

#define BRIDGE "CP2112 SMBus Bridge on hidraw"
#define TWO_BRIDGES SIM_DEFAULT_WORLD "; bus 1 adapter=cp2112; add bus 2 adapter=cp2112 name=\"" BRIDGE "1\""

static void an_adapter_that_was_seen_beside_ours_never_stands_in(void **state)
{
	rig_start_world(TWO_BRIDGES, BRIDGE "0");
	rig_add_charger(NULL, 0, 0);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("bus 1 unplug");
	assert_fails(smbc_charger_read_mains(rig.charger), -ENOENT, BRIDGE "1) may be another of its kind");
	order("bus 1 replug=5 name=\"" BRIDGE "2\"");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	assert_string_equal(smbc_bus_lasting_specification(rig.bus), "/sys/bus/usb/devices/1-1");
}

static void the_adapter_of_another_bus_never_stands_in(void **state)
{
	static const char *const others[] = { BRIDGE "1", BRIDGE "3", "2", "CP2112*",
					      "/sys/bus/usb/devices/1-2" };

	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		struct smbc_bus *other = NULL;

		rig_start_world(TWO_BRIDGES "; bus 1 unplug", BRIDGE "0");
		assert_int_equal(smbc_bus_new(others[i], &other), 0);
		smbc_bus_set_exclusive(rig.bus, true);
		smbc_bus_set_exclusive(other, true);
		assert_int_equal(smbc_bus_open(rig.bus), -ENOENT);
		/* Of two former names, neither has the better claim. */
		assert_int_equal(smbc_bus_open(other), i == 1 ? -ENOENT : 0);
		smbc_bus_free(other);
		assert_int_equal(smbc_bus_open(rig.bus), 0);
	}
}

static void a_silent_stand_in_gives_way_when_ours_comes(void **state)
{
	rig_start_world(TWO_BRIDGES "; bus 1 unplug", BRIDGE "0");
	rig_add_charger(NULL, 0, 0);
	assert_int_equal(smbc_charger_read_mains(rig.charger), -ENXIO);
	assert_true(smbc_bus_is_renamed(rig.bus));
	order("bus 1 replug");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	assert_false(smbc_bus_is_renamed(rig.bus));
}

static void a_second_match_does_not_end_what_works(void **state)
{
	rig_start_world(TWO_BRIDGES "; bus 2 unplug", "CP2112*");
	rig_add_charger(NULL, 0, 0);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("bus 2 replug; fault nack");
	assert_int_equal(smbc_charger_read_mains(rig.charger), -ENXIO);
	order("fault clear");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("bus 1 unplug replug");
	assert_fails(smbc_charger_read_mains(rig.charger), -ENOTUNIQ,
		     "i2c-1 (" BRIDGE "0), i2c-2 (" BRIDGE "1)");
}

static void a_twin_that_came_later_never_stands_in(void **state)
{
	static const char *const buses[] = { "CP2112*", BRIDGE "0" };

	for (size_t i = 0; i < ARRAY_SIZE(buses); i++) {
		rig_start_world(TWO_BRIDGES "; add charger other on=2; bus 2 unplug", buses[i]);
		rig_add_charger(NULL, 0, 0);
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		order("bus 2 replug; advance 10s");
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		order("bus 1 unplug");
		assert_fails(smbc_charger_read_mains(rig.charger), -ENOENT, "another of its kind");
		order("bus 2 unplug replug=1 name=\"" BRIDGE "0\"");
		assert_fails(smbc_charger_read_mains(rig.charger), -ENOENT, "another of its kind");
		order("bus 2 unplug; bus 1 replug=4 parent=usb/1-7");
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	}
}

static void a_bus_that_is_handed_over_keeps_to_its_port(void **state)
{
	static const char *const buses[] = { "CP2112*", BRIDGE "0", "/sys/bus/usb/devices/1-1" };

	for (size_t i = 0; i < ARRAY_SIZE(buses); i++) {
		rig_start_world(TWO_BRIDGES "; bus 1 unplug", buses[i]);
		smbc_bus_keep_to_parent(rig.bus, "/sys/bus/usb/devices/1-1");
		assert_int_equal(smbc_bus_open(rig.bus), -ENOENT);
		order("bus 2 unplug replug=1 name=\"" BRIDGE "0\"; bus 1 replug=2 name=\"" BRIDGE "1\"");
		assert_int_equal(smbc_bus_open(rig.bus), 0);
		assert_string_equal(smbc_bus_path(rig.bus), "/dev/i2c-2");
		assert_string_equal(smbc_bus_parent(rig.bus), "/sys/bus/usb/devices/1-1");
	}
}

static void second_manager_is_refused(void **state)
{
	struct smbc_bus *second = NULL;

	rig_start(SIM_DEFAULT_WORLD);
	assert_int_equal(smbc_bus_new("/dev/i2c-1", &second), 0);
	smbc_bus_set_exclusive(second, true);
	smbc_bus_set_exclusive(rig.bus, true);
	assert_int_equal(smbc_bus_open(second), 0);
	assert_fails(smbc_charger_identify(rig.charger), -EADDRINUSE, "already manages");

	smbc_bus_free(second);
	assert_int_equal(smbc_charger_identify(rig.charger), 0);
}

static void foreign_lock_keeps_us_off_the_wire(void **state)
{
	rig_start(SIM_DEFAULT_WORLD);
	sim_os_set_foreign_lock(true);
	assert_fails(smbc_charger_read_mains(rig.charger), -ETIMEDOUT, "locked");
	assert_int_equal(wire_count(""), 0);

	sim_os_set_foreign_lock(false);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
}

static void a_slow_thread_of_our_own_is_awaited_and_not_blamed_on_others(void **state)
{
	rig_start(SIM_DEFAULT_WORLD);
	sim_os_queue_for(10 * USEC_PER_SEC);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);

	sim_os_queue_for(USEC_PER_HOUR);
	assert_fails(smbc_charger_read_mains(rig.charger), -ETIMEDOUT, "this program");
}

static uint64_t bits_so_far(void)
{
	struct sim_adapter_info adapter = { 0 };

	assert_true(sim_adapter_at(rig.world, 0, &adapter));
	return adapter.bits;
}

/* The dearest way to poll: every call selects for itself, and every setting is managed. */
static void poll_for(unsigned seconds)
{
	const struct smbc_setting *setting;

	for (unsigned tick = 0; tick < 2 * seconds; tick++) {
		sim_advance(rig.world, 500 * SIM_MS);
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		if (tick % 10 == 0) {
			read_charger();
			read_pack();
		}
		for (size_t i = 0; tick % 120 == 0 && (setting = smbc_charger_setting_at(rig.charger, i));
		     i++)
			get(smbc_setting_name(setting));
	}
}

static void polling_stays_within_the_bus_budget(void **state)
{
	const unsigned seconds = 600;

	rig_start_world("add bus 1; add mux mux; add charger main on=mux:0; add pack main charge=30%", "1");
	rig_add_charger("pca9544", 0x70, 0);
	poll_for(seconds);

	assert_int_equal(reading(SMBC_READING_BATTERY_PEC), 1);
	print_message("%.0f bit/s\n", (double)bits_so_far() / seconds);
	assert_in_range(bits_so_far() / seconds, 1, 499);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_slow_thread_of_our_own_is_awaited_and_not_blamed_on_others),
		RIG_TEST(every_adapter_reads_and_writes),
		RIG_TEST(forced_pec_is_refused_where_impossible),
		RIG_TEST(adapter_without_repeated_start_falls_back_to_smbus),
		RIG_TEST(passing_faults_are_retried),
		RIG_TEST(each_obstacle_has_its_remedy),
		RIG_TEST(adapter_is_found_again_by_name),
		RIG_TEST(ambiguous_name_is_refused),
		RIG_TEST(adapter_is_found_again_whatever_errno_its_driver_gives),
		RIG_TEST(an_adapter_that_was_seen_beside_ours_never_stands_in),
		RIG_TEST(the_adapter_of_another_bus_never_stands_in),
		RIG_TEST(a_silent_stand_in_gives_way_when_ours_comes),
		RIG_TEST(a_second_match_does_not_end_what_works),
		RIG_TEST(a_twin_that_came_later_never_stands_in),
		RIG_TEST(a_bus_that_is_handed_over_keeps_to_its_port),
		RIG_TEST(second_manager_is_refused),
		RIG_TEST(foreign_lock_keeps_us_off_the_wire),
		RIG_TEST(polling_stays_within_the_bus_budget),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
