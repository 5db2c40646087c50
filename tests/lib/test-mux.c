/* Data never crosses between the channels of multiplexers. */
#include "rig.h"

#define LEFT_PACK "add pack left serial=1 0x0d=11 0x10=1111 device_name=left"
#define RIGHT_PACK "add pack right serial=2 0x0d=22 0x10=2222 device_name=right"
#define ONE_MUX \
	"add bus 1; add mux a; add charger left on=a:0; add charger right on=a:1;" LEFT_PACK ";" RIGHT_PACK
#define TWO_MUXES                                                                                   \
	"add bus 1; add mux a; add mux b address=0x71; add charger left on=a:0; add charger right " \
	"on=b:0;" LEFT_PACK ";" RIGHT_PACK

/* Another program, which ignores the lock and acts just before one of our transfers. */
static struct {
	const char *orders;
	unsigned countdown;
	bool acted;
	bool before_device_write;
} intruder;

static int intrude(void *userdata, int number, const struct i2c_msg *messages, size_t count,
		   bool *take_effect)
{
	*take_effect = false;
	if (!intruder.acted && intruder.countdown-- == 0) {
		intruder.acted = true;
		intruder.before_device_write = count == 1 && messages[0].len > 1;
		order("%s", intruder.orders);
	}
	return 0;
}

static void intrude_before(unsigned transfer, const char *orders)
{
	intruder.orders = orders;
	intruder.countdown = transfer;
	intruder.acted = false;
	intruder.before_device_write = false;
	sim_set_hook(rig.world, intrude, NULL);
}

static struct smbc_charger *start(const char *world, uint8_t right_address, unsigned right_channel)
{
	rig_start_world(world, "1");
	rig_add_charger("pca9544", 0x70, 0);
	return rig_add_charger("pca9544", right_address, right_channel);
}

static void assert_left_pack(void)
{
	assert_int_equal(reading(SMBC_READING_SERIAL), 1);
	assert_int_equal(reading(SMBC_READING_CHARGE_PERCENT), 11);
	assert_int_equal(reading(SMBC_READING_FULL_MAH), 1111);
	assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_DEVICE_NAME), "left");
}

static void every_type_reaches_its_last_channel(void **state)
{
	const char *type;

	for (size_t i = 0; (type = smbc_mux_type_at(i)); i++) {
		int last = smbc_mux_type_channels(type) - 1;

		rig_start_world("add bus 1", "1");
		order("add mux a model=%s interrupts=0x3; add charger left on=a:%d; %s", type, last,
		      LEFT_PACK);
		order("add charger right on=a:0; %s", RIGHT_PACK);
		rig_add_charger(type, 0x70, last);
		next_poll();
		assert_left_pack();
	}
}

static void work_lies_between_select_and_deselect(void **state)
{
	start(ONE_MUX, 0x70, 1);
	assert_int_equal(smbc_charger_identify(rig.charger), 0);
	wire_clear();
	assert_int_equal(smbc_charger_begin(rig.charger), 0);
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	read_pack();
	smbc_charger_end(rig.charger);

	assert_memory_equal(wire(), "\nE0 04\n", 7);
	assert_contains(wire(), "\nE1 04\n12 12 03 00\n");
	assert_string_equal(wire() + strlen(wire()) - 7, "\nE0 00\n");
	assert_int_equal(wire_count("E0"), 2);
}

static void groups_of_two_chargers_may_overlap(void **state)
{
	struct smbc_charger *right = start(ONE_MUX, 0x70, 1);

	assert_int_equal(smbc_charger_begin(rig.charger), 0);
	assert_int_equal(smbc_charger_begin(right), 0);
	read_pack();
	assert_left_pack();
	smbc_charger_end(rig.charger);
	smbc_charger_end(right);
}

static void read_despite_intruder(const char *world, uint8_t right_address, const char *orders)
{
	unsigned transfer = 0;

	do {
		start(world, right_address, right_address == 0x70);
		intrude_before(transfer++, orders);
		for (int poll = 0; poll < 2; poll++) {
			next_poll();
			assert_left_pack();
		}
	} while (intruder.acted);
	assert_true(transfer > 50);
}

static void readings_survive_a_move_at_any_transfer(void **state)
{
	read_despite_intruder(ONE_MUX, 0x70, "mux a control=0x05");
	read_despite_intruder(ONE_MUX, 0x70, "mux a control=0x00");
	read_despite_intruder(TWO_MUXES, 0x71, "mux b control=0x04");
}

/* No bus can join the check and the write, so a move between those two can only be reported. */
static void write_never_crosses_unnoticed(void **state)
{
	unsigned transfer = 0;

	do {
		start(ONE_MUX, 0x70, 1);
		intrude_before(transfer++, "mux a control=0x05");

		int r = set("charge_limit", "80%");
		if (intruder.before_device_write) {
			assert_fails(r, -EAGAIN, "flock");
			continue;
		}
		assert_int_equal(charger_truth("right").writes, 0);
		assert_int_equal(charger_truth("left").flash_writes, 1);
	} while (intruder.acted);
	assert_true(transfer > 5);
}

static void retried_write_checks_the_channel_again(void **state)
{
	unsigned transfer = 0;

	do {
		start(ONE_MUX, 0x70, 1);
		order("fault nack address=0x09 only=writes times=1");
		intrude_before(transfer++, "mux a control=0x05");
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
		assert_true(charger_truth("left").inhibited);
		assert_true(intruder.before_device_write || !charger_truth("right").inhibited);
	} while (intruder.acted);
}

static void second_mux_left_on_is_switched_off(void **state)
{
	start(TWO_MUXES, 0x71, 0);
	next_poll();
	order("mux b control=0x04");
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	assert_int_equal(charger_truth("right").writes, 0);
}

static void dead_parts_leave_the_rest_served(void **state)
{
	struct smbc_charger *right = start(ONE_MUX "; mux a dead=1", 0x70, 1);
	struct smbc_charger *beyond_missing_mux = rig_add_charger("pca9548", 0x75, 3);

	assert_int_equal(smbc_charger_read(right, rig.sample), -ENXIO);
	assert_int_equal(smbc_charger_read(beyond_missing_mux, rig.sample), -ENXIO);
	assert_contains(smbc_charger_error(beyond_missing_mux), "multiplexer at 0x75");
	next_poll();
	assert_left_pack();
}

static void kernel_mux_points_to_its_child_buses(void **state)
{
	start(ONE_MUX "; bus 1 hold=0x70", 0x70, 1);
	assert_fails(smbc_charger_identify(rig.charger), -EBUSY, "(chan_id 0)");
	assert_int_equal(wire_count(""), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_type_reaches_its_last_channel),
		RIG_TEST(work_lies_between_select_and_deselect),
		RIG_TEST(groups_of_two_chargers_may_overlap),
		RIG_TEST(readings_survive_a_move_at_any_transfer),
		RIG_TEST(write_never_crosses_unnoticed),
		RIG_TEST(retried_write_checks_the_channel_again),
		RIG_TEST(second_mux_left_on_is_switched_off),
		RIG_TEST(dead_parts_leave_the_rest_served),
		RIG_TEST(kernel_mux_points_to_its_child_buses),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
