/* The maps, a restore on the simulated gauges with a fault at every transfer, and the learning cycle's log.
 */
#include "gauge/gauge.h"
#include "rig.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || !defined(__OPTIMIZE__)
#define STRIDE 61
#else
#define STRIDE 1
#endif

#define AT(flash, address) ((flash) + ((address)-SMBC_GAUGE_FLASH_START))

static const struct pack {
	const char *gauge, *keys, *firmware;
	unsigned serial, cell_gain, cycle_count, lifetime, resistances;
	unsigned used; /* bytes of flash from its start */
} packs[] = {
	{ "bq40z50", "firmware=r2", "bq40z50 2.08 build 50", 0x406e, 0x4000, 0x4340, 0x4380, 0x4100, 0xaa0 },
	{ "bq28z610", "flash_mirrors=yes 0x4602=0x01", "bq28z610 0.20 build 25", 0x4069, 0x4000, 0x4240,
	  0x4280, 0x4100, 0x740 },
	{ "bq40z50", "firmware=r1", "bq40z50 1.06 build 36", 0x406e, 0x4000, 0x4340, 0x4380, 0x4100, 0x980 },
	{ "bq40z50", "firmware=r4", "bq40z50 4.02 build 79", .used = 0xf40 },
	{ "bq28z610", "firmware=0.17", "bq28z610 0.17 build 22", .used = 0x740 },
};

static struct gauge_map map;
static char why[MAP_WHY_SIZE];

static void load_map(const char *firmware)
{
	bool assumed;
	CLEANUP(json_decrefp) json_t *file = map_built_in(firmware, &assumed);

	if (!map_decode(file, &map, why))
		fail_msg("%s: %s", firmware, why);
}

static void start(const struct pack *pack)
{
	char orders[256];

	snprintf(orders, sizeof(orders),
		 "add bus 1; add charger main model=silent; add pack main model=%s %s security=unsealed",
		 pack->gauge, pack->keys);
	rig_start_model("none", orders);
	option("battery.gauge", pack->gauge);
}

static void read_flash(uint8_t *flash, size_t size)
{
	assert_int_equal(smbc_gauge_read_flash(rig.charger, SMBC_GAUGE_FLASH_START, flash, size), 0);
}

static void assign(uint8_t *flash, const char *name, const char *text)
{
	int64_t value = 0;

	if (!mapped_parse(map_find(&map, name), text, &value, why, sizeof(why)))
		fail_msg("%s: %s", name, why);
	mapped_write(map_find(&map, name), value, flash);
}

static void assert_holds(const uint8_t *flash, const char *name, const char *text)
{
	const struct mapped *mapped = map_find(&map, name);

	if (mapped)
		assert_string_equal(PARAMETER_TEXT(mapped->parameter, mapped_read(mapped, flash)), text);
}

/* The simulator has its addresses from the same manuals, but not from these maps. */
static void the_built_in_maps_read_a_factory_gauge(void **state)
{
	static const size_t counts[] = { 58, 42, 40, 39, 42 };
	static uint8_t flash[SMBC_GAUGE_FLASH_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++) {
		start(&packs[i]);
		load_map(packs[i].firmware);
		read_flash(flash, packs[i].used);
		assert_int_equal(map.count, counts[i]);
		if (!map_check_ranges(&map, flash, why) || !map_check_order(&map, flash, NULL, why))
			fail_msg("%s: %s", packs[i].firmware, why);
		assert_holds(flash, "design_capacity", "4.85 Ah");
		assert_holds(flash, "design_energy", "34.92 Wh");
		assert_holds(flash, "cells", "2");
		assert_holds(flash, "quit_current", "10 mA");
		assert_holds(flash, "t2", "12 C");
		assert_holds(flash, "rec_temp_voltage", "4.2 V");
		assert_holds(flash, "rec_temp_current_high", "2.425 A");
		assert_holds(flash, "maintenance_current", "44 mA");
		assert_holds(flash, "charging_voltage_high", "4 V");
		assert_holds(flash, "degrade_3_voltage", "70 mV");
		assert_holds(flash, "pacing", "15 s");
	}
}

static void values_become_the_bytes_of_the_manuals(void **state)
{
	static uint8_t flash[SMBC_GAUGE_FLASH_SIZE];
	int64_t value;

	load_map("bq40z50 2.08 build 50");
	*AT(flash, 0x4a7d) = 0x12;
	assign(flash, "design_capacity", "4850 mAh");
	assign(flash, "design_energy", "36.4 Wh");
	assign(flash, "design_voltage", "8.4 V");
	assign(flash, "cells", "2");
	assign(flash, "NR", "yes");
	assign(flash, "t1", "-40 C");
	assign(flash, "degradation", "Cycles");
	assert_memory_equal(AT(flash, 0x48e5), "\xf2\x12\x38\x0e\xd0\x20", 6);
	assert_int_equal(*AT(flash, 0x4a7d), 0x15);
	assert_memory_equal(AT(flash, 0x4a0a), "\x80\x1c\x09", 3);

	load_map("bq40z50 1.06 build 36");
	assign(flash, "t1", "-5 C");
	assert_int_equal(*AT(flash, 0x4917), 0xfb);
	assert_holds(flash, "t1", "-5 C");
	assert_false(mapped_parse(map_find(&map, "t1"), "2.5 C", &value, why, sizeof(why)));
	assert_false(mapped_parse(map_find(&map, "rec_temp_voltage"), "8.4 V", &value, why, sizeof(why)));
	assert_contains(why, "one cell");
	assert_false(mapped_parse(map_find(&map, "taper_current"), "100", &value, why, sizeof(why)));
}

static void a_faulty_map_is_refused_with_its_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "{\"version\": 2}", "later" },
		{ "{\"format\": \"smbcharger-gauge-backup\"}", "not a map" },
		{ "{\"parameter\": {}}", "unknown key" },
		{ "{\"parameters\": {\"quit_curent\": null}}", "nearest is quit_current" },
		{ "{\"parameters\": {\"t1\": {\"address\": \"0x0035\"}}}", "address of t1" },
		{ "{\"parameters\": {\"t1\": {\"address\": 18000}}}", "address of t1" },
		{ "{\"parameters\": {\"quit_current\": {\"address\": \"0x5fff\"}}}",
		  "address of quit_current" },
		{ "{\"parameters\": {\"t1\": {\"type\": \"F4\"}}}", "type of t1" },
		{ "{\"parameters\": {\"quit_current\": {\"type\": \"U1\"}}}", "cannot be of type" },
		{ "{\"parameters\": {\"quit_current\": {\"address\": \"0x462b\"}}}", "overlap" },
		{ "{\"restore\": {\"copy\": [\"0x4200-0x4100\"]}}", "each range" },
		{ "{\"restore\": {\"copy\": [\"0x4000-0x5fff\"]}}", "repeats its flash" },
		{ "{\"restore\": {\"keep\": {\"calibration\": []}}}", "own calibration" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		bool assumed;
		CLEANUP(json_decrefp) json_t *file = map_built_in("bq28z610 0.20 build 25", &assumed);
		CLEANUP(json_decrefp) json_t *change = json_loads(cases[i][0], 0, NULL);

		assert_int_equal(json_object_update_recursive(file, change), 0);
		assert_false(map_decode(file, &map, why));
		assert_contains(why, cases[i][1]);
	}
}

/* Another pack's flash: another set-up, another life, and a long run of other resistances. */
static void make_golden(const struct pack *pack, const uint8_t *own, uint8_t *golden)
{
	const unsigned others[] = { pack->serial, pack->serial - 2, pack->cell_gain, pack->cycle_count,
				    pack->lifetime };

	memcpy(golden, own, SMBC_GAUGE_FLASH_SIZE);
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		*AT(golden, others[i]) ^= 0x55;
		*AT(golden, others[i] + 0x1000) ^= 0x55;
	}
	for (unsigned i = 0; i < 30; i++)
		*AT(golden, pack->resistances + i) ^= 0xff;
	assign(golden, "design_capacity", "5 Ah");
	assign(golden, "rec_temp_voltage", "4.05 V");
	assign(golden, "bcast", "on");
	if (map_find(&map, "charger_address")) {
		mapped_write(map_find(&map, "charger_address"), 0x6b, golden);
		mapped_write(map_find(&map, "pacing"), 20000, golden);
	}
}

/* As `gauge restore` does through the daemon. It stops at the first failure. */
static int restore(const struct pack *pack, const uint8_t *golden, const char *fault)
{
	static uint8_t present[SMBC_GAUGE_FLASH_SIZE], wanted[SMBC_GAUGE_FLASH_SIZE];

	read_flash(present, pack->used);
	memcpy(wanted, present, sizeof(wanted));
	map_copy_image(&map, golden, wanted);
	wire_clear();
	if (fault)
		order("%s", fault);
	for (struct gauge_write write; map_next_write(&map, present, wanted, &write);) {
		int r = smbc_gauge_write_flash(rig.charger, write.address, write.bytes, write.size);

		if (r < 0)
			return r;
		memcpy(AT(present, write.address), write.bytes, write.size);
	}
	return 0;
}

static void expect_old_or_new(const struct pack *pack, const uint8_t *own, const uint8_t *golden)
{
	static uint8_t flash[SMBC_GAUGE_FLASH_SIZE];
	const struct mapped *target = map_find(&map, "charger_address"), *pacing = map_find(&map, "pacing");

	read_flash(flash, pack->used);
	FOREACH_MAPPED(&map, mapped)
	if (!mapped->parameter->of_broadcasts && mapped_read(mapped, flash) != mapped_read(mapped, own))
		assert_int_equal(mapped_read(mapped, flash), mapped_read(mapped, golden));
	/* Broadcasts that go to the new target carry the new request. */
	if (target && mapped_read(map_find(&map, "bcast"), flash) && mapped_read(target, flash) == 0x6b) {
		assert_int_equal(mapped_read(pacing, flash), 20000);
		assert_holds(flash, "rec_temp_voltage", "4.05 V");
	}
}

static void expect_restored(const struct pack *pack, const uint8_t *own, const uint8_t *golden)
{
	static uint8_t flash[SMBC_GAUGE_FLASH_SIZE];
	const unsigned kept[] = { pack->serial, pack->serial - 2, pack->cell_gain, pack->cycle_count,
				  pack->lifetime };

	read_flash(flash, pack->used);
	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		assert_memory_equal(AT(flash, kept[i]), AT(own, kept[i]), 2);
	assert_memory_equal(AT(flash, pack->resistances), AT(golden, pack->resistances), 32);
	FOREACH_MAPPED(&map, mapped)
	assert_int_equal(mapped_read(mapped, flash), mapped_read(mapped, golden));
}

static void a_restore_can_be_run_again_after_a_fault_at_any_transfer(void **state)
{
	static const char *const faults[] = { "nack", "error errno=ETIMEDOUT late=yes times=1",
					      "garbage times=1" };
	static uint8_t own[SMBC_GAUGE_FLASH_SIZE], golden[SMBC_GAUGE_FLASH_SIZE];
	char fault[96];

	for (const struct pack *pack = packs; pack->serial; pack++) {
		unsigned transfers, stopped = 0;

		load_map(pack->firmware);
		start(pack);
		read_flash(own, sizeof(own));
		make_golden(pack, own, golden);
		assert_int_equal(restore(pack, golden, NULL), 0);
		transfers = wire_count("") - 1;
		expect_restored(pack, own, golden);

		for (unsigned i = 0; i < transfers * ARRAY_SIZE(faults); i += STRIDE) {
			start(pack);
			snprintf(fault, sizeof(fault), "fault %s skip=%u", faults[i % ARRAY_SIZE(faults)],
				 i / (unsigned)ARRAY_SIZE(faults));
			stopped += restore(pack, golden, fault) < 0;
			order("fault clear");
			expect_old_or_new(pack, own, golden);
			assert_int_equal(restore(pack, golden, NULL), 0);
			expect_restored(pack, own, golden);
		}
		print_message("%s: %u transfers; %u restores were cut short\n", pack->firmware, transfers,
			      stopped);
		assert_true(stopped > 0);
	}
}

static void no_write_ends_within_a_parameter_or_touches_a_kept_byte(void **state)
{
	static uint8_t present[SMBC_GAUGE_FLASH_SIZE], wanted[SMBC_GAUGE_FLASH_SIZE],
		image[SMBC_GAUGE_FLASH_SIZE];
	struct gauge_write write;

	load_map("bq40z50 2.08 build 50");
	memset(image, 0xff, sizeof(image));
	map_copy_image(&map, image, wanted);
	while (map_next_write(&map, present, wanted, &write)) {
		for (size_t i = 0; i < write.size; i++)
			assert_true(*AT(map.copied, write.address + i));
		FOREACH_MAPPED(&map, mapped)
		assert_false(mapped->size == 2 && !mapped->parameter->mask &&
			     write.address + write.size == mapped->address + 1);
		memcpy(AT(present, write.address), write.bytes, write.size);
	}
	assert_memory_equal(present, wanted, sizeof(wanted));
	assert_int_equal(write.address, 0x4889);
}

static void the_log_holds_one_rest_discharge_and_rest(void **state)
{
	static const struct {
		const char *phase;
		double elapsed_s;
		int current_ma;
	} statuses[] = {
		{ "charge", 1, 1400 },      { "rest-full", 100.2, 0 }, { "rest-full", 104.9, 0 },
		{ "discharge", 105, -970 }, { "rest-empty", 111, 0 },  { "charge", 120, 1400 },
		{ "rest-full", 130, 0 },
	};
	CLEANUP(freep) char *text = NULL;
	size_t size = 0;
	struct learning_log log = { .charger = "main", .file = open_memstream(&text, &size) };

	for (size_t i = 0; i < ARRAY_SIZE(statuses); i++) {
		CLEANUP(json_decrefp)
		json_t *status = json_pack("{s{ss sf} s[{ss s[{si si sf}]}]}", "procedure", "phase",
					   statuses[i].phase, "elapsed_s", statuses[i].elapsed_s, "chargers",
					   "name", "main", "batteries", "voltage_mv", 8300, "current_ma",
					   statuses[i].current_ma, "temperature_c", 24.95);

		learning_log_add(&log, status);
	}
	fclose(log.file);
	assert_string_equal(text, "0,8300,0,24.9\n5,8300,-970,24.9\n11,8300,0,24.9\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(the_built_in_maps_read_a_factory_gauge),
		cmocka_unit_test(values_become_the_bytes_of_the_manuals),
		cmocka_unit_test(a_faulty_map_is_refused_with_its_cause),
		RIG_TEST(a_restore_can_be_run_again_after_a_fault_at_any_transfer),
		cmocka_unit_test(no_write_ends_within_a_parameter_or_touches_a_kept_byte),
		cmocka_unit_test(the_log_holds_one_rest_discharge_and_rest),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
