/* Any level 2 or level 3 charger after the Smart Battery Charger Specification 1.1. */
#include "chargers/standard/smart-charger.h"

#define SPEC_INFO_VERSION 0x000f
#define SPEC_INFO_RESERVED 0xffe0

#define STATUS_LEVEL_3 0x0020
#define STATUS_THERMISTOR_COLD 0x0200
#define STATUS_THERMISTOR_HOT 0x0400
#define STATUS_THERMISTOR_UNDER_RANGE 0x0800

/* 65535 would lift the limit altogether. */
#define MAX_SETPOINT 65534

/* The wake-up charge is 100 mA at most, and a gauge that is awake broadcasts within a minute. */
#define CHARGING_FROM_MA 10
#define WAKE_UP_MAX_MA 110
#define STUCK_AFTER_US (2 * USEC_PER_MINUTE)
#define TAPERS_FROM_PERCENT 97 /* of the requested voltage */

struct sbs_charger {
	struct register_state status;
	int64_t waking_since_us; /* while the pack gets only the wake-up charge; else 0 */
};

static const struct register_spec status_spec = { .command = CHARGER_STATUS };

static const struct smbc_flag current_over_range = {
	"current-over-range", SMBC_SEVERITY_INFO,
	"The pack asks for more current than the charger can give, so it charges more slowly."
};
static const struct smbc_flag input_too_low = {
	"input-too-low", SMBC_SEVERITY_WARNING, "The supply's voltage is too low to charge. Check the supply."
};
static const struct smbc_flag thermistor_hot = {
	"thermistor-hot", SMBC_SEVERITY_WARNING,
	"The pack's safety signal says hot, so it is not charged. Let it cool."
};
static const struct smbc_flag thermistor_cold = {
	"thermistor-cold", SMBC_SEVERITY_INFO, "The pack's safety signal says cold, so it may not be charged."
};

static const struct smbc_flag stuck_waking = {
	"charge-stalled", SMBC_SEVERITY_WARNING,
	"The charger gives only its wake-up current, since it does not poll the pack and no broadcast "
	"reaches "
	"it. Set mode = \"relay\", or turn the pack's broadcasts on."
};

static struct register_state *status_of(const struct smbc_charger *charger)
{
	return &((struct sbs_charger *)charger->state)->status;
}

static int refuse_chip(struct smbc_charger *charger, const char *finding)
{
	return charger_refuse_chip(charger, charger->model->title, finding, "a BQ25710 has the same address");
}

/* A chip that refuses a register while it answers ChargingVoltage is there, but is another chip. */
static int read_required(struct smbc_charger *charger, uint8_t command, const char *finding)
{
	int r = device_read_steady_word(&charger->device, command);

	if (r != -ENXIO)
		return r;
	r = device_read_word(&charger->device, CHARGING_VOLTAGE, 1);
	if (r < 0)
		return r;
	r = device_read_steady_word(&charger->device, command);
	return r == -ENXIO ? refuse_chip(charger, finding) : r;
}

static int identify(struct smbc_charger *charger)
{
	int info = read_required(charger, CHARGER_SPEC_INFO, "it has no ChargerSpecInfo");

	if (info < 0)
		return info;

	unsigned version = info & SPEC_INFO_VERSION;
	if (info & SPEC_INFO_RESERVED || version == 0 || version > SPEC_INFO_1_1_WITH_PEC)
		return refuse_chip(charger, "its ChargerSpecInfo names no version of the standard");

	int status = read_required(charger, CHARGER_STATUS, "it has no ChargerStatus");
	if (status < 0)
		return status;
	if (!(status & STATUS_LEVEL_2))
		return refuse_chip(charger, "its ChargerStatus names neither level 2 nor level 3");
	return version == SPEC_INFO_1_1_WITH_PEC ? device_prove_pec(&charger->device, CHARGER_SPEC_INFO, info)
						 : 0;
}

static int poll_status(struct smbc_charger *charger)
{
	struct register_state *state = status_of(charger);
	int r = register_poll(&charger->device, &status_spec, state);

	if (r < 0)
		return r;
	return state->known && state->value & STATUS_LEVEL_2
		       ? 0
		       : smart_charger_refuse_silence(charger, "charger");
}

static int read_mains(struct smbc_charger *charger)
{
	const struct register_state *state = status_of(charger);
	int r = poll_status(charger);

	return r < 0 ? r : !!(state->value & STATUS_AC_PRESENT);
}

static void add_flags(uint16_t status, struct smbc_sample *sample)
{
	/* Power Fail is also set without any supply, and an empty bay reads as cold. */
	if (status & STATUS_AC_PRESENT && status & STATUS_POWER_FAIL)
		sample_add_flag(sample, &input_too_low);
	if (!(status & STATUS_BATTERY_PRESENT))
		return;
	if (status & STATUS_THERMISTOR_COLD)
		sample_add_flag(sample, &thermistor_cold);
	/* Lithium packs have a fixed resistor below the range, which may set both bits and allows charging.
	 */
	if (status & STATUS_THERMISTOR_HOT && !(status & STATUS_THERMISTOR_UNDER_RANGE))
		sample_add_flag(sample, &thermistor_hot);
}

static int read_charger(struct smbc_charger *charger, struct smbc_sample *sample)
{
	const struct register_state *state = status_of(charger);
	int r = poll_status(charger);

	if (r < 0)
		return r;

	uint16_t status = state->value;
	int64_t time_us = state->time_us;

	sample_set(sample, SMBC_READING_MAINS, !!(status & STATUS_AC_PRESENT), time_us);
	sample_set(sample, SMBC_READING_CHARGER_LEVEL, status & STATUS_LEVEL_3 ? 3 : 2, time_us);
	sample_set(sample, SMBC_READING_CHARGER_STATUS, status, time_us);
	sample_set(sample, SMBC_READING_CHARGER_PEC, device_checks_pec(&charger->device), time_us);
	smart_charger_decode_status(charger, state, &current_over_range, sample);
	add_flags(status, sample);
	return 0;
}

static bool gets_only_wake_up_charge(const struct smbc_charger *charger, const struct smbc_sample *pack)
{
	const struct register_state *status = status_of(charger);

	return !charger->relays && status->known && status->value & STATUS_AC_PRESENT &&
	       !(status->value & (CHARGER_POLLING | CHARGER_INHIBITED)) &&
	       within(sample_value_or(pack, SMBC_READING_CURRENT_MA, 0), CHARGING_FROM_MA, WAKE_UP_MAX_MA) &&
	       sample_value_or(pack, SMBC_READING_REQUESTED_CURRENT_MA, 0) > 2 * WAKE_UP_MAX_MA &&
	       (sample_value_or(pack, SMBC_READING_BROADCASTING, true) == false ||
		sample_value_or(pack, SMBC_READING_VOLTAGE_MV, UINT16_MAX) * 100 <
			sample_value_or(pack, SMBC_READING_REQUESTED_VOLTAGE_MV, 0) * TAPERS_FROM_PERCENT);
}

static void review_battery(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct sbs_charger *state = charger->state;

	if (!gets_only_wake_up_charge(charger, sample))
		state->waking_since_us = 0;
	else if (!state->waking_since_us)
		state->waking_since_us = os_now_us();
	else if (os_now_us() - state->waking_since_us >= STUCK_AFTER_US)
		sample_add_flag(sample, &stuck_waking);
}

static int relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma)
{
	return smart_charger_relay(charger, min64(voltage_mv, MAX_SETPOINT), min64(current_ma, MAX_SETPOINT));
}

static bool fits(struct look *look, const struct smbc_model *model)
{
	return smart_charger_look(look) &&
	       look_found(look, SMBC_CONFIDENCE_LIKELY,
			  "It has the standard's ChargerSpecInfo and ChargerStatus, and is no PMM35.");
}

static const struct dump_register map[] = {
	MAP_BITS(0x11, "ChargerSpecInfo"),
	MAP_BITS(0x13, "ChargerStatus"),
	{ 0 },
};

const struct smbc_model model_sbs = {
	.name = "sbs",
	.title = "standard smart charger",
	.address = SMART_CHARGER_ADDRESS,
	.probe = { .fits = fits, .turn = PROBE_STANDARD },
	.map = map,
	.bays = 1,
	/* No shipping: the standard promises a wake-up charge only for a pack that has just been inserted. */
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT,
	.usual_mode = "autonomous",
	.relay_abilities = SMBC_CAN_RELAY | SMBC_CAN_PAUSE_POLLING,
	.write_flags = WRITE_PROVEN_PEC,
	.state_size = sizeof(struct sbs_charger),
	.review_battery = review_battery,
	.identify = identify,
	.read_mains = read_mains,
	.read = read_charger,
	.inhibit = smart_charger_inhibit,
	.set_polling = smart_charger_set_polling,
	.relay = relay,
};
