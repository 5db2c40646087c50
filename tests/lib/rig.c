#include "rig.h"

#include <stdio.h>

struct rig rig;

static struct smbc_charger *chargers[4];
static size_t charger_count;
static char trace[1 << 16];
static size_t trace_length;

static void record(void *userdata, int number, const char *bytes, int result)
{
	if (trace_length + strlen(bytes) + 2 <= sizeof(trace))
		trace_length += snprintf(trace + trace_length, sizeof(trace) - trace_length, "%s\n", bytes);
}

void wire_clear(void)
{
	trace_length = snprintf(trace, sizeof(trace), "\n");
}

const char *wire(void)
{
	return trace;
}

unsigned wire_count(const char *start_of_line)
{
	unsigned count = 0;

	for (const char *line = strchr(trace, '\n'); line && line[1]; line = strchr(line + 1, '\n'))
		count += strncmp(line + 1, start_of_line, strlen(start_of_line)) == 0;
	return count;
}

int rig_teardown(void **state)
{
	size_t breaches = rig.world ? sim_breach_count(rig.world) : 0;

	if (breaches > 0)
		print_error("breach: %s\n", sim_breach_text(rig.world, 0));
	while (charger_count > 0)
		smbc_charger_free(chargers[--charger_count]);
	smbc_bus_free(rig.bus);
	smbc_sample_free(rig.sample);
	if (rig.world)
		sim_world_free(rig.world);
	rig = (struct rig){ 0 };
	return breaches > 0 ? -1 : 0;
}

void rig_start_world(const char *orders, const char *bus)
{
	assert_int_equal(rig_teardown(NULL), 0);
	rig.world = sim_world_new(1);
	assert_non_null(rig.world);
	sim_os_use(rig.world);
	sim_set_tracer(rig.world, record, NULL);
	order("%s", orders);
	sim_advance(rig.world, 10 * SIM_SECOND);
	assert_int_equal(smbc_bus_new(bus, &rig.bus), 0);
	assert_int_equal(smbc_sample_new(&rig.sample), 0);
	wire_clear();
}

void rig_start(const char *orders)
{
	rig_start_world(orders, "1");
	rig_add_charger(NULL, 0, 0);
}

void rig_start_model(const char *model, const char *orders)
{
	rig_start_world(orders, "1");
	assert_int_equal(smbc_charger_new(smbc_model_find(model), &rig.charger), 0);
	chargers[charger_count++] = rig.charger;
	assert_int_equal(smbc_charger_attach(rig.charger, rig.bus), 0);
}

struct smbc_charger *rig_add_charger(const char *mux_type, uint8_t mux_address, unsigned channel)
{
	struct smbc_charger *charger = NULL;

	assert_true(charger_count < ARRAY_SIZE(chargers));
	assert_int_equal(smbc_charger_new(smbc_model_find("pmm35"), &charger), 0);
	chargers[charger_count++] = charger;
	if (mux_type)
		assert_int_equal(smbc_charger_set_mux(charger, mux_type, mux_address, channel), 0);
	assert_int_equal(smbc_charger_attach(charger, rig.bus), 0);
	if (!rig.charger)
		rig.charger = charger;
	return charger;
}

void order(const char *format, ...)
{
	char text[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (sim_order(rig.world, text) < 0)
		fail_msg("%s: %s", text, sim_reply(rig.world));
}

static void must_succeed(int result)
{
	if (result < 0)
		fail_msg("%s", smbc_charger_error(rig.charger));
}

void option(const char *name, const char *value)
{
	must_succeed(smbc_charger_set_option(rig.charger, name, value));
}

void read_charger(void)
{
	must_succeed(smbc_charger_read(rig.charger, rig.sample));
}

void read_pack(void)
{
	must_succeed(smbc_charger_read_battery(rig.charger, 0, rig.sample));
}

void next_poll(void)
{
	sim_advance(rig.world, 5 * SIM_SECOND);
	read_charger();
	read_pack();
}

int64_t reading(enum smbc_reading which)
{
	int64_t value = UNKNOWN;

	smbc_sample_get(rig.sample, which, &value);
	return value;
}

bool has_flag(const char *id)
{
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(rig.sample, i)); i++)
		if (strcmp(flag->id, id) == 0)
			return true;
	return false;
}

int set(const char *name, const char *text)
{
	const struct smbc_setting *setting = smbc_charger_find_setting(rig.charger, name);
	struct smbc_quantity value;

	if (!setting)
		return -ENOENT;

	int r = smbc_charger_parse_setting(rig.charger, setting, text, &value);
	if (r >= 0)
		r = smbc_charger_fit_setting(rig.charger, setting, &value, rig.sample, &value);
	return r < 0 ? r : smbc_charger_write_setting(rig.charger, setting, &value);
}

const char *get(const char *name)
{
	static char text[SMBC_QUANTITY_TEXT_SIZE];
	const struct smbc_setting *setting = smbc_charger_find_setting(rig.charger, name);
	struct smbc_quantity value = { 0 };

	assert_non_null(setting);
	must_succeed(smbc_charger_read_setting(rig.charger, setting, &value));
	return smbc_setting_format(setting, &value, text, sizeof(text));
}

struct sim_charger_truth charger_truth(const char *name)
{
	struct sim_charger_truth truth = { 0 };

	assert_true(sim_charger(rig.world, name, &truth));
	return truth;
}

struct sim_pack_truth pack_truth(const char *name)
{
	struct sim_pack_truth truth = { 0 };

	assert_true(sim_pack(rig.world, name, &truth));
	return truth;
}

void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		fail_msg("\"%s\" is not in \"%s\"", part, text);
}

void assert_fails(int result, int error, const char *part)
{
	if (result != error)
		fail_msg("%d instead of %d (%s)", result, error, smbc_charger_error(rig.charger));
	assert_contains(smbc_charger_error(rig.charger), part);
}
