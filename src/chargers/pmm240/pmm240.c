/* The PMM240's two limits, and everything else that is sent to it. */
#include "chargers/pmm240/pmm240.h"

#include <inttypes.h>

#define PMM240_ADDRESS 0x10

#define WRITE_PAUSE_US (100 * USEC_PER_MS) /* none is specified */
#define BUSY_POLLS 10                      /* nor how long it is busy with its EEPROM */

enum memory {
	MEMORY_RAM = 0x00,
	MEMORY_EEPROM = 0x01,
};

static const uint8_t commands[LIMIT_COUNT] = { [LIMIT_INPUT] = 0x3d, [LIMIT_CHARGE] = 0x3c };

static const struct smbc_setting settings[] = {
	{
		INPUT_LIMIT_SETTING,
		.zero_hint = "a lower limit would stop charging for good",
		.min = 286,
		.max = 16128,
		.rounding = MOST_ROUNDING_MA,
		.overshoot = TOLERANCE_MA,
		.storage = SMBC_STORAGE_FLASH_AND_RAM,
		.traits = SMBC_SETTING_WRITE_ONLY,
		.id = LIMIT_INPUT,
	},
	{
		CURRENT_LIMIT_SETTING,
		.zero_hint = "a PMM240 cannot be told to stop charging",
		.min = 256,
		.max = 6200,
		.rounding = MOST_ROUNDING_MA,
		.overshoot = TOLERANCE_MA,
		.storage = SMBC_STORAGE_FLASH_AND_RAM,
		.traits = SMBC_SETTING_WRITE_ONLY,
		.id = LIMIT_CHARGE,
	},
};

static int check_options(struct smbc_charger *charger)
{
	if (charger->device.pec_mode == PEC_OFF)
		return charger_fail(charger, -EINVAL, "every command to a PMM240 ends in a PEC: remove pec");
	if (charger->gauge->address != BATTERY_DEFAULT_ADDRESS)
		return charger_fail(charger, -EINVAL,
				    "a PMM240 charges only SMBus packs and tells nothing itself: remove "
				    "battery.gauge");
	return 0;
}

/* Equations 6 and 7 */
static int fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		       struct smbc_quantity *value)
{
	int64_t least_ma = max64(value->value - MOST_ROUNDING_MA - TOLERANCE_MA, 0);

	return charger_fail(
		charger, 1,
		"the real limit is between %" PRId64 " mA and %" PRId64 " mA%s, and cannot be read back",
		least_ma, value->value + TOLERANCE_MA, least_ma == 0 ? ", so charging may stop" : "");
}

static bool can_send_frames(const struct smbc_bus *bus)
{
	const unsigned long block_with_pec = I2C_FUNC_SMBUS_WRITE_BLOCK_DATA | I2C_FUNC_SMBUS_PEC;

	return bus->functions & (I2C_FUNC_I2C | I2C_FUNC_SMBUS_WRITE_I2C_BLOCK) ||
	       (bus->functions & block_with_pec) == block_with_pec;
}

static int refuse_adapter(struct smbc_charger *charger)
{
	return charger_fail(
		charger, -EOPNOTSUPP,
		"the adapter of %s (%s) cannot send the PMM240's command, a block write with PEC: "
		"set the limits through another, such as a USB adapter with plain I2C",
		charger->bus->path, charger->bus->name);
}

static void wait_for_turn(const struct pmm240 *pmm240)
{
	int64_t wait_us = pmm240->written_us + WRITE_PAUSE_US - os_now_us();

	if (pmm240->written_us && wait_us > 0)
		os_sleep_us(wait_us);
}

static int send_limit(struct smbc_charger *charger, enum pmm240_limit limit, enum memory memory,
		      uint16_t current_ma)
{
	struct pmm240 *pmm240 = charger->state;
	uint8_t data[] = { memory, current_ma >> 8, current_ma & 0xff };
	struct transfer transfer = {
		.kind = TRANSFER_WRITE_BLOCK,
		.command = commands[limit],
		.pec = true,
		.value = sizeof(data),
		.block = data,
	};

	wait_for_turn(pmm240);
	int r = device_write(&charger->device, &transfer, memory == MEMORY_EEPROM ? WRITE_FLASH : 0);
	pmm240->written_us = os_now_us();
	return r == -EOPNOTSUPP ? refuse_adapter(charger) : r;
}

static int send_working_copy(struct smbc_charger *charger, enum pmm240_limit limit)
{
	struct pmm240 *pmm240 = charger->state;
	int r = send_limit(charger, limit, MEMORY_RAM, pmm240->limits_ma[limit]);

	pmm240->owed[limit] = r < 0;
	return r;
}

int pmm240_settle(struct smbc_charger *charger)
{
	const struct pmm240 *pmm240 = charger->state;

	for (enum pmm240_limit limit = 0; limit < LIMIT_COUNT; limit++) {
		int r = pmm240->owed[limit] ? send_working_copy(charger, limit) : 0;

		if (r < 0 && !is_wire_error(r))
			return r;
	}
	return 0;
}

static int answer_of(int result)
{
	if (result >= 0)
		return ANSWER_YES;
	return is_wire_error(result) ? ANSWER_NO : result;
}

/*
 * Every command begins with the address, so that alone is the shortest question. Where the adapter cannot
 * send it, RAM is given the value that it has. The last resort is a read, which the chip may refuse even when
 * awake.
 */
int pmm240_ask(struct smbc_charger *charger)
{
	struct pmm240 *pmm240 = charger->state;

	wait_for_turn(pmm240);
	int answer = answer_of(device_read(&charger->device, TRANSFER_QUICK, 0, TRANSFER_TRIES));
	if (answer != -EOPNOTSUPP)
		return answer;

	for (enum pmm240_limit limit = 0; limit < LIMIT_COUNT; limit++)
		if (pmm240->limits_ma[limit])
			return answer_of(send_limit(charger, limit, MEMORY_RAM, pmm240->limits_ma[limit]));

	answer = answer_of(device_read(&charger->device, TRANSFER_RECEIVE_BYTE, 0, TRANSFER_TRIES));
	pmm240->answers_reads |= answer == ANSWER_YES;
	return answer == -EOPNOTSUPP || (answer == ANSWER_NO && !pmm240->answers_reads) ? ANSWER_UNKNOWN
											: answer;
}

static int explain_silence(struct smbc_charger *charger, int error)
{
	if (error != -ENXIO)
		return error;
	return charger_fail(charger, error,
			    "no answer from the PMM240 at 0x%02x on %s, which answers only while it has its "
			    "supply: check that and the wiring",
			    charger->device.address, charger->bus->path);
}

static int write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			 const struct smbc_quantity *value)
{
	struct pmm240 *pmm240 = charger->state;

	if (!can_send_frames(charger->bus))
		return refuse_adapter(charger);

	int r = send_limit(charger, setting->id, MEMORY_EEPROM, value->value);
	if (r < 0)
		return explain_silence(charger, r);

	/* A failure here must not cost another write to EEPROM: pmm240_settle() makes up for it. */
	pmm240->limits_ma[setting->id] = value->value;
	for (int i = 0; i < BUSY_POLLS && is_wire_error(send_working_copy(charger, setting->id)); i++)
		continue;
	return 0;
}

static int refresh_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			   const struct smbc_quantity *value)
{
	struct pmm240 *pmm240 = charger->state;

	if (!can_send_frames(charger->bus))
		return refuse_adapter(charger);
	pmm240->limits_ma[setting->id] = value->value;
	return explain_silence(charger, send_working_copy(charger, setting->id));
}

/* Any byte would begin a command, and some refuse reads, so the last resort is its address alone. */
static bool fits(struct look *look, const struct smbc_model *model)
{
	return (look_simple(look, TRANSFER_RECEIVE_BYTE, 0) >= 0 ||
		look_simple(look, TRANSFER_QUICK, 0) >= 0) &&
	       look_found(look, SMBC_CONFIDENCE_POSSIBLE,
			  "It answers at the address of a PMM240, which has nothing to read.");
}

const struct smbc_model model_pmm240 = {
	.name = "pmm240",
	.pins = pmm240_pins,
	.title = "RRC PMM240",
	.address = PMM240_ADDRESS,
	.traits = SMBC_MODEL_NEEDS_INPUT_LIMIT | SMBC_MODEL_NEEDS_OWN_BUS | SMBC_MODEL_NEEDS_PEC,
	.probe = { .fits = fits },
	.bays = 1,
	.takes_rrc_packs = true,
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_SHIP,
	.settings = settings,
	.setting_count = ARRAY_SIZE(settings),
	.state_size = sizeof(struct pmm240),
	.check_options = check_options,
	.fit_setting = fit_setting,
	.review_battery = pmm240_review_battery,
	.read_mains = pmm240_read_mains,
	.read = pmm240_read,
	.write_setting = write_setting,
	.refresh_setting = refresh_setting,
};
