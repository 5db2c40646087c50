/* Garbage on a bus without PEC: it must change no reading of any model. */
#include <stdio.h>

#include "rig.h"

#define POLLS 2000 /* nearly three hours */

static const struct board {
	const char *model, *charger, *pack, *gauge;
} boards[] = {
	{ "none", "model=silent", "cells=4 pec=no", NULL },
	{ "pmm35", "", "", NULL },
	{ "pmm240", "model=pmm240", "cells=4", NULL },
	{ "sbs", "model=sbs lenient_reads=yes", "cells=4", NULL },
	{ "bq25710", "model=bq25710", "model=bq40z50 cells=2", "bq40z50" },
	{ "bq25730", "model=bq25730", "model=bq28z610 cells=2", "bq28z610" },
	{ "mm3538", "model=mm3538", "cells=1", NULL },
	{ "prx", "model=prx", "cells=4", NULL },
};

/* The pack's readings are frozen, so that any change is the noise's. The adapter has no PEC. */
static void start(const struct board *board)
{
	char orders[256];

	snprintf(orders, sizeof(orders),
		 "add bus 1 adapter=piix4; %s load 2W; add charger main %s; add pack main %s charge=100%%",
		 strcmp(board->model, "mm3538") == 0 ? "supply voltage=5V;" : "", board->charger,
		 board->pack);
	rig_start_model(board->model, orders);
	if (board->gauge)
		option("battery.gauge", board->gauge);
	order("pack main frozen=yes");
	for (int i = 0; i < 24; i++)
		next_poll();
}

static struct smbc_sample *keep_sample(void)
{
	struct smbc_sample *copy = NULL;

	assert_int_equal(smbc_sample_new(&copy), 0);
	smbc_sample_copy(copy, rig.sample);
	return copy;
}

static void assert_as_before(const struct smbc_sample *before, const char *model)
{
	const struct smbc_flag *flag;

	for (enum smbc_reading i = 0; i < smbc_reading_count(); i++) {
		int64_t value = 0;

		if (smbc_sample_get(before, i, &value) >= 0 && reading(i) != UNKNOWN && reading(i) != value)
			fail_msg("%s: %s went from %lld to %lld", model, smbc_reading_key(i),
				 (long long)value, (long long)reading(i));
	}
	for (size_t i = 0; (flag = smbc_sample_flag_at(rig.sample, i)); i++)
		if (flag != smbc_sample_flag_at(before, i) && flag->severity >= SMBC_SEVERITY_WARNING)
			fail_msg("%s: %s was raised", model, flag->id);
}

static void garbage_changes_no_reading(void **state)
{
	for (const struct board *board = boards; board < boards + ARRAY_SIZE(boards); board++) {
		start(board);

		struct smbc_sample *pack = keep_sample();
		read_charger();
		struct smbc_sample *charger = keep_sample();
		unsigned misses = 0;

		order("fault garbage share=20%%");
		for (int i = 0; i < POLLS; i++) {
			sim_advance(rig.world, 5 * SIM_SECOND);
			wire_clear();
			assert_int_not_equal(smbc_charger_read_mains(rig.charger), 0);
			if (smbc_charger_read(rig.charger, rig.sample) >= 0)
				assert_as_before(charger, board->model);
			else
				misses++;
			read_pack();
			assert_as_before(pack, board->model);
			misses += reading(SMBC_READING_CURRENT_MA) == UNKNOWN;
		}
		assert_in_range(misses, 0, POLLS / 200);
		smbc_sample_free(pack);
		smbc_sample_free(charger);
	}
}

static void a_current_that_jumps_is_reported_amid_garbage(void **state)
{
	start(&boards[0]);
	order("pack main frozen=no; fault garbage share=20%%");
	for (int i = 0; i < 200; i++) {
		int16_t current_ma = (int16_t)(i % 2 ? -3000 - i : -60);

		order("pack main 0x0a=%u", (uint16_t)current_ma);
		next_poll();
		assert_int_equal(reading(SMBC_READING_CURRENT_MA), current_ma);
	}
}

static void a_drift_costs_no_second_read(void **state)
{
	start(&boards[0]);
	order("pack main frozen=no 0x09=16000");
	next_poll();
	wire_clear();
	order("pack main 0x09=16005");
	next_poll();
	assert_int_equal(reading(SMBC_READING_VOLTAGE_MV), 16005);
	assert_int_equal(wire_count("16 09"), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(garbage_changes_no_reading),
		RIG_TEST(a_current_that_jumps_is_reported_amid_garbage),
		RIG_TEST(a_drift_costs_no_second_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
