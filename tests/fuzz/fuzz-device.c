/*
 * Whatever the devices reply, the library and the policy give whole answers and a state that can be read
 * again. The first three bytes choose the model, the gauge and the adapter; the rest is a list of steps.
 */
#include <errno.h>

#include "answers.h"
#include "fuzz.h"
#include "lying-adapter.h"
#include "policy/commands.h"
#include "virtual_daemon.h"

#define MAX_RUNS 12
#define CONFIG_FORMAT "chargers = ({ name = \"main\"; model = \"%s\"; %s %s });"

static const struct board {
	const char *model;
	const char *keys;
	const char *simulated;
	unsigned cells;
} boards[] = {
	{ "pmm35", "bus = 1; charge_limit = \"80%\"; input_current_limit = \"3 A\";", "pmm35", 2 },
	{ "pmm240", "bus = 1; charge_current_limit = \"2 A\";", "pmm240", 2 },
	{ "prx", "bus = 1;", "prx", 2 },
	{ "prx", "serial = \"/dev/ttyUSB0\";", "prx serial=/dev/ttyUSB0", 2 },
	{ "mm3538", "bus = 1; r_iset = \"160 kOhm\"; r_ilim = \"80 kOhm\"; charge_limit = \"4.2 V\";",
	  "mm3538", 1 },
	{ "sbs", "bus = 1; charge_limit = \"80%\";", "sbs", 2 },
	{ "bq25710", "bus = 1; mode = \"broadcast\"; sense_resistor = \"10 mOhm\";", "bq25710", 2 },
	{ "bq25710", "bus = 1; mode = \"relay\"; sense_resistor = \"10 mOhm\";", "bq25710", 2 },
	{ "bq25730", "bus = 1; mode = \"broadcast\"; sense_resistor = \"5 mOhm\";", "bq25730", 2 },
	{ "bq25730", "bus = 1; mode = \"relay\"; sense_resistor = \"5 mOhm\";", "bq25730", 2 },
	{ "none", "bus = 1;", "silent", 2 },
	{ "bq25713", "bus = 1; mode = \"relay\";", "bq25713", 2 },
	{ "bq24735", "bus = 1; mode = \"relay\"; input_current_limit = \"3 A\";", "bq24735", 2 },
	{ "ltc1760", "bus = 1; turbo = true; charge_limit = \"80%\";", "ltc1760", 2 },
	{ "sbs-manager", "bus = 1;", "sbs-manager", 2 },
	{ "bq25713b", "bus = 1;", "bq25713b", 2 },
	{ "bq25703a", "bus = 1;", "bq25703a", 2 },
	{ "bq24780s", "bus = 1;", "bq24780s", 2 },
	{ "bq24725a", "bus = 1;", "bq24725a", 2 },
};

static const char *const gauges[] = { "sbs", "bq40z50", "bq28z610", "none" };

/* Plain I2C, SMBus with block reads, and SMBus without PEC. */
static const char *const adapters[] = { "plain", "i801", "piix4" };

struct script {
	const uint8_t *next;
	size_t left;
	unsigned runs;
};

static uint8_t take(struct script *script)
{
	if (!script->left)
		return 0;
	script->left--;
	return *script->next++;
}

static const uint8_t *take_bytes(struct script *script, size_t *size)
{
	const uint8_t *bytes = script->next;

	*size = min64(*size, script->left);
	script->next += *size;
	script->left -= *size;
	return bytes;
}

static void start(const struct board *board, const char *gauge, const char *adapter, char *config,
		  size_t size)
{

	char orders[256], battery[64];

	SET_TEXT(orders,
		 "add bus 1 adapter=%s; supply voltage=%s; load 5W; add charger main model=%s;"
		 "add pack main model=%s cells=%u",
		 adapter, board->cells == 1 ? "5V" : "20V", board->simulated,
		 strcmp(gauge, "none") == 0 ? "dumb" : gauge, board->cells);
	virtual_world_build(orders);

	/* Some models take no gauge, or not this one. */
	SET_TEXT(battery, "battery = { gauge = \"%s\"; };", gauge);
	snprintf(config, size, CONFIG_FORMAT, board->model, board->keys, battery);
	if (virtual_daemon_start(config))
		return;
	snprintf(config, size, CONFIG_FORMAT, board->model, board->keys, "");
	REQUIRE(virtual_daemon_start(config));
}

static void use_gauge(struct smbc_charger *charger)
{
	struct smbc_gauge_info info;
	uint8_t bytes[40] = { 0 };

	if (smbc_gauge_read_info(charger, &info) < 0)
		return;
	smbc_gauge_broadcast_address(&info);
	smbc_gauge_unseal(charger, 0x0414, 0x3672);
	smbc_gauge_read_flash(charger, SMBC_GAUGE_FLASH_START, bytes, sizeof(bytes));
	smbc_gauge_write_flash(charger, SMBC_GAUGE_FLASH_START, bytes, 2);
}

static void give_command(uint8_t choice)
{
	struct policy *policy = &virtual_daemon.service.engine.policy;
	struct answer answer;

	service_step(&virtual_daemon.service);
	if (choice % 6 == 0)
		self_test_start(policy, &answer);
	else if (choice % 6 == 1)
		cto_reset_start(policy, true, &answer);
	else if (choice % 6 == 2)
		ship_start(policy, NULL, false, &answer);
	else if (choice % 6 == 3)
		wake_start(policy, NULL, &answer);
	else if (choice % 6 == 4)
		command_charge(policy, policy->units, "stop", &answer);
	else
		use_gauge(virtual_daemon.service.engine.devices[0]->charger);
	service_step(&virtual_daemon.service);
}

static void run(struct script *script, int64_t duration_us)
{
	if (script->runs++ >= MAX_RUNS)
		return;
	virtual_daemon_run_for(duration_us);
	check_answers();
}

static void take_step(struct script *script)
{
	static const int errors[] = { 0, ENXIO, EREMOTEIO, EIO, EAGAIN, ETIMEDOUT, EBADMSG, EPROTO, ENODEV };
	uint8_t kind = take(script) % 8, argument = take(script);
	size_t size = kind <= 1   ? 2
		      : kind == 2 ? take(script) % (LIE_MAX_SIZE + 1)
		      : kind == 3 ? argument
				  : 0;
	const uint8_t *bytes = take_bytes(script, &size);

	if (kind <= 2)
		lie_about(argument, bytes, size);
	else if (kind == 3)
		lie_about_everything(bytes, size);
	else if (kind == 4)
		lie_with_error(argument, errors[take(script) % ARRAY_SIZE(errors)]);
	else if (kind == 5)
		virtual_world_order(argument % 2 ? "mains off" : "mains on");
	else if (kind == 6 && script->runs++ < MAX_RUNS)
		give_command(argument);
	else if (kind == 7 && argument >= 0xf0)
		sim_advance(virtual_daemon.world, SIM_MINUTE); /* so that the slow values are read again */
	else
		run(script, (1 + argument % 8) * USEC_PER_SEC);
}

static void require_a_board_for_each_model(void)
{
	for (size_t i = 0; smbc_model_at(i); i++) {
		size_t board = 0;

		while (smbc_model_find(boards[board].model) != smbc_model_at(i))
			REQUIRE(++board < ARRAY_SIZE(boards));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = { data, size, 0 };
	const struct board *board = &boards[take(&script) % ARRAY_SIZE(boards)];
	const char *gauge = gauges[take(&script) % ARRAY_SIZE(gauges)];
	char config[512];

	require_a_board_for_each_model();
	start(board, gauge, adapters[take(&script) % ARRAY_SIZE(adapters)], config, sizeof(config));
	while (script.left)
		take_step(&script);
	run(&script, USEC_PER_SEC);
	virtual_daemon_stop();

	/* The host aborts if this finds the state damaged. */
	REQUIRE(virtual_daemon_start(config));
	virtual_world_end();
	lies_end();
	return 0;
}
