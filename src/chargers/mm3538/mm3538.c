/* The MM3538's board options, and everything that is written to it. */
#include "chargers/mm3538/mm3538.h"

#define MM3538_ADDRESS 0x4a
#define MILLIOHM_PER_OHM 1000

/* A reading of the registers serves the rest of the caller's group of operations. */
#define FRESH_US USEC_PER_SEC

/* The ranges are the recommended operating conditions. */
static const struct charger_option options[] = {
	{ "r_iset", NULL, SMBC_UNIT_MILLIOHM, 53330 * MILLIOHM_PER_OHM, 400000 * MILLIOHM_PER_OHM,
	  offsetof(struct mm3538_config, iset_milliohm) },
	{ "r_ilim", NULL, SMBC_UNIT_MILLIOHM, 40000 * MILLIOHM_PER_OHM, 400000 * MILLIOHM_PER_OHM,
	  offsetof(struct mm3538_config, ilim_milliohm) },
	{ "c_tmr", NULL, SMBC_UNIT_PF, 5000, 50000, offsetof(struct mm3538_config, timer_pf) },
};

static int check_options(struct smbc_charger *charger)
{
	if (charger->device.pec_mode == PEC_ON)
		return charger_fail(charger, -EINVAL, "the MM3538 has no PEC: remove pec");
	return 0;
}

static int write_register(struct smbc_charger *charger, enum mm3538_register address, uint8_t byte)
{
	struct mm3538 *mm3538 = charger->state;
	struct transfer transfer = { .kind = TRANSFER_WRITE_BYTE, .command = address, .value = byte };

	mm3538->read_us = 0;
	return device_write(&charger->device, &transfer, 0);
}

/* Writes what differs from the registers as just loaded. The one that can start a charge goes last. */
static int store(struct smbc_charger *charger, const struct mm3538_registers *wanted)
{
	static const enum mm3538_register order[] = { REGISTER_TIMERS, REGISTER_VOLTAGES, REGISTER_USB,
						      REGISTER_CONTROL };
	const struct mm3538 *mm3538 = charger->state;
	int r = 0;

	for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(order); i++)
		if (wanted->bytes[order[i]] != mm3538->registers.bytes[order[i]])
			r = write_register(charger, order[i], wanted->bytes[order[i]]);
	return r;
}

static int read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			struct smbc_quantity *ret)
{
	const struct mm3538 *mm3538 = charger->state;
	bool fresh = charger_in_group(charger) && mm3538->read_us && os_now_us() - mm3538->read_us < FRESH_US;
	int r = fresh ? 0 : mm3538_load(charger);

	if (r >= 0)
		*ret = mm3538_decode(charger, &mm3538->registers, setting->id);
	return r;
}

static int write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			 const struct smbc_quantity *value)
{
	const struct mm3538 *mm3538 = charger->state;
	int r = mm3538_load(charger);

	if (r < 0)
		return r;

	struct mm3538_registers wanted = mm3538->registers;
	mm3538_encode(charger, &wanted, setting->id, value);
	return store(charger, &wanted);
}

/* It reads no more than it must, so that no other register can keep a charge going. */
static int stop_charging(struct smbc_charger *charger)
{
	struct mm3538 *mm3538 = charger->state;
	struct mm3538_registers registers = { { 0 } };
	int r = mm3538_load_control(charger, &registers);

	if (r < 0)
		return r;

	/* After a time-out nothing charges, and clearing Charge Enable would clear the fault too. */
	uint8_t control = registers.bytes[REGISTER_CONTROL];
	mm3538->held = registers.bytes[REGISTER_STATUS] & STATUS_TIME_OUT;
	if (mm3538->held || !(control & CONTROL_CHARGE_ENABLE))
		return 0;
	return write_register(charger, REGISTER_CONTROL, control & ~CONTROL_CHARGE_ENABLE);
}

static int start_charging(struct smbc_charger *charger)
{
	struct mm3538 *mm3538 = charger->state;
	int r = mm3538_load(charger);

	if (r < 0)
		return r;

	/* No charge may start on what a reset or another program has left in the registers. */
	struct mm3538_registers wanted = mm3538->registers;
	mm3538_encode_intentions(charger, &wanted);
	wanted.bytes[REGISTER_CONTROL] |= CONTROL_CHARGE_ENABLE;
	mm3538->held = false;
	return store(charger, &wanted);
}

static int inhibit(struct smbc_charger *charger, bool inhibited)
{
	return inhibited ? stop_charging(charger) : start_charging(charger);
}

/* Clears a time-out, restarts both timers and releases the alarm pin. The load keeps its supply. */
static int reset(struct smbc_charger *charger)
{
	const struct mm3538 *mm3538 = charger->state;
	int r = mm3538_load(charger);

	if (r < 0)
		return r;

	uint8_t control = mm3538->registers.bytes[REGISTER_CONTROL];
	uint8_t stopped = control & ~CONTROL_CHARGE_ENABLE;

	r = write_register(charger, REGISTER_CONTROL, stopped);
	if (r < 0)
		return r;
	return write_register(charger, REGISTER_CONTROL,
			      (mm3538->held ? stopped : control) | CONTROL_RELEASE_ALARM);
}

/* Charge Enable is written as it was read, so the timers run on and a time-out stays. */
static int release_alarm(struct smbc_charger *charger)
{
	struct mm3538_registers registers = { { 0 } };
	int r = mm3538_load_control(charger, &registers);

	if (r < 0)
		return r;
	return write_register(charger, REGISTER_CONTROL,
			      registers.bytes[REGISTER_CONTROL] | CONTROL_RELEASE_ALARM);
}

static bool fits(struct look *look, const struct smbc_model *model)
{
	int control = look_simple(look, TRANSFER_READ_BYTE, REGISTER_CONTROL);
	int status = control < 0 ? control : look_simple(look, TRANSFER_READ_BYTE, REGISTER_STATUS);

	if (status < 0 || (control & CONTROL_RELEASE_ALARM) || status >> STATUS_ZONE_SHIFT == 7)
		return false;
	return look_found(look, SMBC_CONFIDENCE_POSSIBLE,
			  "Its registers would fit an MM3538, which has no ID; sensors share the address.");
}

static const struct dump_register map[] = {
	MAP_AS(BYTE, 0x01, "Voltages"), MAP_AS(BYTE, 0x02, "Control"), MAP_AS(BYTE, 0x03, "USB"),
	MAP_AS(BYTE, 0x04, "Status"),   MAP_AS(BYTE, 0x05, "Timers"),  { 0 },
};

const struct smbc_model model_mm3538 = {
	.name = "mm3538",
	.pins = mm3538_pins,
	.title = "Mitsumi MM3538",
	.address = MM3538_ADDRESS,
	.traits = SMBC_MODEL_GAUGE_OPTIONAL,
	.advice = "Add the board's r_iset, r_ilim and c_tmr.",
	.probe = { fits, PROBE_FIRST, "Its registers hold what an MM3538's never do." },
	.map = map,
	.bays = 1,
	.cells = 1,
	.abilities = SMBC_CAN_INHIBIT | SMBC_CAN_RESET | SMBC_CAN_SHIP,
	.settings = mm3538_settings,
	.setting_count = ARRAY_SIZE(mm3538_settings),
	.options = options,
	.option_count = ARRAY_SIZE(options),
	.config_size = sizeof(struct mm3538_config),
	.state_size = sizeof(struct mm3538),
	.check_options = check_options,
	.adjust_setting = mm3538_adjust_setting,
	.hide_setting = mm3538_hide_setting,
	.fit_setting = mm3538_fit_setting,
	.review_battery = mm3538_review_battery,
	.identify = mm3538_identify,
	.read = mm3538_read,
	.read_setting = read_setting,
	.write_setting = write_setting,
	.inhibit = inhibit,
	.reset = reset,
	.release_alarm = release_alarm,
};
