/* Adapters, multiplexers, faults and orders. */
#include "bench.h"

static int read_chemistry(struct bench *bench, union i2c_smbus_data *data)
{
	*data = (union i2c_smbus_data){ .block = { 0 } };
	return smbus(bench, PACK,
		     (struct i2c_smbus_ioctl_data){ I2C_SMBUS_READ, 0x22, I2C_SMBUS_BLOCK_DATA, data });
}

static void adapters_have_their_quirks(void **state)
{
	static const struct {
		const char *kind;
		int nack;
		bool plain_i2c;
		bool checks_pec;
		const char *block;
	} cases[] = {
		{ "plain", ENXIO, true, true, "\4LION" },
		{ "i801", ENXIO, false, true, "\4LION" },
		{ "piix4", ENXIO, false, false, "\4LION" },
		{ "bcm2835", EREMOTEIO, true, true, "\4" },
		{ "designware", EREMOTEIO, true, true, "\4LION" },
		{ "cp2112", ETIMEDOUT, true, false, "\4LION" },
		{ "mcp2221", ENXIO, true, false, "" },
		{ "ft260", EIO, true, false, "\4" },
		{ "tiny-usb", ENXIO, true, true, "\4" },
	};
	union i2c_smbus_data data;
	struct bench bench;

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		build(&bench, SIM_DEFAULT_WORLD "; fault pec");
		assert_int_equal(sim_orderf(bench.world, "bus 1 adapter=%s", cases[i].kind), 0);
		assert_int_equal(read_word(&bench, 0x50, 0), -cases[i].nack);
		read_chemistry(&bench, &data);
		assert_string_equal((char *)data.block, cases[i].block);
		assert_int_equal(sim_read(bench.file, data.block, 1), cases[i].plain_i2c ? 1 : -EOPNOTSUPP);
		sim_ioctl(bench.file, I2C_PEC, 1);
		assert_int_equal(read_word(&bench, PACK, 0x0d), cases[i].checks_pec ? -EBADMSG : 80);
		finish(&bench, 0);
	}
}

static void a_counted_read_grows_its_message(void **state)
{
	uint8_t command = 0x21;
	uint8_t reply[2 + I2C_SMBUS_BLOCK_MAX];
	struct i2c_msg msgs[] = { { PACK, 0, 1, &command }, { PACK, I2C_M_RD | I2C_M_RECV_LEN, 1, reply } };
	struct sim_adapter_info adapter;
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " device_name=\"a\\x00;\\xff\" # a comment");
	assert_int_equal(sim_transfer(bench.world, 1, msgs, 2), 2);
	assert_int_equal(msgs[1].len, 5);
	assert_memory_equal(reply, "\4a\0;\xff", 5);
	assert_true(sim_adapter_at(bench.world, 0, &adapter));
	assert_int_equal(adapter.bits, 8 * 9 + 3);
	order(&bench, "pack main device_name=\"\"");
	msgs[1].len = 1;
	assert_int_equal(sim_transfer(bench.world, 1, msgs, 2), -EPROTO);
	finish(&bench, 0);
}

static void select_channels(struct bench *bench, uint8_t control)
{
	assert_int_equal(
		smbus(bench, MUX,
		      (struct i2c_smbus_ioctl_data){ I2C_SMBUS_WRITE, control, I2C_SMBUS_BYTE, NULL }),
		0);
}

static void channels_connect_and_collide(void **state)
{
	struct bench bench;

	build(&bench, "add bus 1; add mux m model=pca9546; add pack a on=m:0 charge=12%; add pack b on=m:2 "
		      "charge=10%");
	assert_int_equal(read_word(&bench, PACK, 0x0d), -ENXIO);
	select_channels(&bench, 0x04);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 10);
	order(&bench, "mux m control=0x01; fault nack on=m:2");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 12);
	order(&bench, "fault clear; mux m control=0x05");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 12 & 10);
	write_word(&bench, PACK, 0x02, 5);
	order(&bench, "mux m dead=2");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 12);
	finish(&bench, 1);
}

static void faults_end_when_told(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; fault value value=0xffff register=0x0d skip=1 times=1");
	sim_ioctl(bench.file, I2C_PEC, 1);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 80);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 0xffff);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 80);
	order(&bench, "fault flip bit=15 pack=main for=4s; fault block time=1s times=1");
	assert_int_equal(read_word(&bench, PACK, 0x0d), -EBADMSG);
	assert_int_equal(read_word(&bench, CHARGER, 0x11), 3);
	assert_int_equal(sim_take_stall_us(bench.world), SIM_SECOND);
	order(&bench, "advance 4s; fault drop times=1");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 80);
	assert_int_equal(write_word(&bench, CHARGER, 0x12, 3), 0);
	assert_false(charger(&bench).inhibited);
	order(&bench, "fault error errno=EAGAIN late=yes");
	assert_int_equal(write_word(&bench, CHARGER, 0x12, 3), -EAGAIN);
	assert_true(charger(&bench).inhibited);
	finish(&bench, 0);
}

static int drop_mains_and_fail_late(void *bench, int number, const struct i2c_msg *msgs, size_t count,
				    bool *take_effect)
{
	order(bench, "mains off");
	*take_effect = msgs[0].buf[0] == 0x12;
	return -EIO;
}

static void a_hook_decides_each_transfer(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD);
	sim_set_hook(bench.world, drop_mains_and_fail_late, &bench);
	assert_int_equal(write_word(&bench, EXTENDED, 0x70, 0x64f8), -EIO);
	assert_int_equal(write_word(&bench, CHARGER, 0x12, 3), -EIO);
	assert_true(charger(&bench).inhibited && !charger(&bench).input_open &&
		    !sim_power(bench.world).mains);
	finish(&bench, 0);
}

static void opening_fails_in_the_kernels_ways(void **state)
{
	struct sim_file *file;
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; bus 1 hold=0x0b");
	assert_int_equal(read_word(&bench, PACK, 0x0d), -EBUSY);
	order(&bench, "bus 1 replug=5 denied=yes");
	assert_int_equal(read_word(&bench, CHARGER, 0x11), -ENODEV);
	assert_int_equal(sim_open(bench.world, 1, &file), -ENOENT);
	assert_int_equal(sim_open(bench.world, 5, &file), -EACCES);
	finish(&bench, 0);
}

static void bad_orders_are_explained(void **state)
{
	static const char *const cases[][2] = {
		{ "load 40", "0W to" },
		{ "load nanW", "0W to" },
		{ "dance", "Orders:" },
		{ "pack main colour=red", "no key \"colour\"" },
		{ "pack main charge=\"1", "quote" },
		{ "add pack second charger=main", "in the way" },
		{ "add charger x on=m:0", "no mux" },
		{ "add bus 2 adapter=x", "no adapter" },
		{ "fault value", "needs value=" },
		{ "state; mains maybe", "one of" },
	};
	struct sim_pack_truth truth;
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD);
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		assert_int_equal(sim_order(bench.world, cases[i][0]), -EINVAL);
		assert_non_null(strstr(sim_reply(bench.world), cases[i][1]));
	}
	assert_false(sim_pack(bench.world, "second", &truth));
	finish(&bench, 0);
}

/* Reads the pack's serial number, which is 7, and counts the other results. */
static unsigned count_garbled(struct bench *bench, unsigned reads, long *sum)
{
	unsigned garbled = 0;

	for (unsigned i = 0; i < reads; i++) {
		int word = read_word(bench, PACK, 0x1c);

		garbled += word != 7;
		*sum += word;
	}
	return garbled;
}

static void garbage_hits_a_share_of_the_reads(void **state)
{
	struct bench bench;
	long sums[2] = { 0 };
	long sum = 0;

	for (size_t run = 0; run < 2; run++) {
		build(&bench, SIM_DEFAULT_WORLD "; pack main serial=7; fault garbage share=20% pack=main");
		assert_in_range(count_garbled(&bench, 1000, &sums[run]), 160, 240);
		finish(&bench, 0);
	}
	assert_int_equal(sums[0], sums[1]);
	assert_in_range(sums[0], 160 * 28000, 240 * 38000);

	build(&bench, SIM_DEFAULT_WORLD "; pack main serial=7; fault garbage share=50% times=3");
	assert_int_equal(count_garbled(&bench, 100, &sum), 3);
	order(&bench, "fault garbage for=1s");
	assert_int_equal(sim_ioctl(bench.file, I2C_PEC, 1), 0);
	for (unsigned i = 0; i < 1000; i++)
		assert_int_equal(read_word(&bench, PACK, 0x1c), -EBADMSG);
	assert_int_equal(write_word(&bench, PACK, 0x02, 20), 0);
	order(&bench, "advance 1s");
	assert_int_equal(read_word(&bench, PACK, 0x02), 20);
	refuse(&bench, "fault garbage share=101%", "0% to 100%");
	finish(&bench, 0);
}

static void a_long_read_arrives_whole_or_not_at_all(void **state)
{
	uint8_t command = 0x1c;
	uint8_t reply[1000] = { 0 };
	struct i2c_msg msgs[] = { { PACK, 0, 1, &command }, { PACK, I2C_M_RD, sizeof(reply), reply } };
	struct i2c_rdwr_ioctl_data request = { msgs, 2 };
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; pack main serial=7; fault error errno=EIO late=yes times=1");
	assert_int_equal(sim_ioctl(bench.file, I2C_RDWR, (unsigned long)&request), -EIO);
	assert_int_equal(reply[0], 0);
	assert_int_equal(sim_ioctl(bench.file, I2C_RDWR, (unsigned long)&request), 2);
	assert_int_equal(reply[0], 7);
	assert_int_equal(reply[sizeof(reply) - 1], 0xff);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(adapters_have_their_quirks),
		cmocka_unit_test(a_counted_read_grows_its_message),
		cmocka_unit_test(channels_connect_and_collide),
		cmocka_unit_test(faults_end_when_told),
		cmocka_unit_test(a_hook_decides_each_transfer),
		cmocka_unit_test(opening_fails_in_the_kernels_ways),
		cmocka_unit_test(bad_orders_are_explained),
		cmocka_unit_test(garbage_hits_a_share_of_the_reads),
		cmocka_unit_test(a_long_read_arrives_whole_or_not_at_all),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
