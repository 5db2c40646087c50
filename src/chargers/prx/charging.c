/* A bay's error has no bit in the table. It shows only as a charge that has not ended, and has no current. */
#include "chargers/prx/prx.h"

/* Its wake-up may take 3 minutes. */
#define STALLED_AFTER_US (200 * USEC_PER_SEC)
#define HEADROOM_MV 4000
#define CHARGING_FROM_MA 10
#define CHARGING_FROM_COUNTS 3 /* less may be an offset of the converter */

static const struct smbc_flag charge_done = { "charge-done", SMBC_SEVERITY_NONE, "The charge has ended." };
static const struct smbc_flag constant_current = { "constant-current", SMBC_SEVERITY_NONE,
						   "The bay's charger regulates the current." };
static const struct smbc_flag constant_voltage = { "constant-voltage", SMBC_SEVERITY_NONE,
						   "The bay's charger regulates the voltage." };
static const struct smbc_flag charge_stalled = {
	"charge-stalled", SMBC_SEVERITY_WARNING,
	"The bay gives no current: it has latched an error (the pack did not wake, refused the charge or "
	"could "
	"not be read), the supply is not 4 V above the pack's charging voltage, or a nickel pack is outside "
	"0 to "
	"45 degrees Celsius. Check the supply, then take the pack out and put it back while mains is on."
};
static const struct smbc_flag input_too_low = { "input-too-low", SMBC_SEVERITY_WARNING,
						"The supply is less than 4 V above this pack's charging "
						"voltage, so the PRX cannot fill it. Use a supply "
						"of a higher voltage, up to 42 V." };

static bool takes_current(const struct smbc_sample *pack)
{
	return sample_value_or(pack, SMBC_READING_CHARGE_CURRENT_COUNTS, 0) >= CHARGING_FROM_COUNTS ||
	       sample_value_or(pack, SMBC_READING_CURRENT_MA, 0) >= CHARGING_FROM_MA;
}

static bool wants_current(const struct smbc_sample *pack)
{
	return sample_value_or(pack, SMBC_READING_REQUESTED_CURRENT_MA, 1) > 0 &&
	       !(sample_value_or(pack, SMBC_READING_BATTERY_STATUS, 0) & SMBC_BATTERY_FULLY_CHARGED);
}

/* A dumb pack tells no charging voltage, so its own stands in once the current has stopped. */
static bool lacks_headroom(const struct smbc_charger *charger, const struct smbc_sample *pack)
{
	const struct prx_config *config = charger->config;
	const struct prx *prx = charger->state;
	int64_t input_mv = prx_scaled(prx_word(prx->table, BUS_VOLTAGE), config->scales[SCALE_INPUT_VOLTAGE]);
	int64_t own_mv = takes_current(pack) ? 0 : sample_value_or(pack, SMBC_READING_VOLTAGE_MV, 0);
	int64_t needed_mv = sample_value_or(pack, SMBC_READING_REQUESTED_VOLTAGE_MV, own_mv);

	return input_mv > 0 && needed_mv > 0 && input_mv < needed_mv + HEADROOM_MV;
}

void prx_judge_charging(struct smbc_charger *charger, size_t bay, struct smbc_sample *pack)
{
	struct prx *prx = charger->state;
	uint8_t state = prx_state(prx->table, bay);
	bool is_due = (state & (STATE_PRESENT | STATE_MAINS | STATE_DONE)) == (STATE_PRESENT | STATE_MAINS);
	bool too_low = is_due && lacks_headroom(charger, pack);

	if (state & STATE_PRESENT && state & STATE_DONE)
		sample_add_flag(pack, &charge_done);
	else if (is_due && takes_current(pack))
		sample_add_flag(pack, state & STATE_CONSTANT_CURRENT ? &constant_current : &constant_voltage);
	if (too_low)
		sample_add_flag(pack, &input_too_low);

	if (!is_due || too_low || takes_current(pack) || !wants_current(pack))
		prx->idle_since_us[bay] = 0;
	else if (!prx->idle_since_us[bay])
		prx->idle_since_us[bay] = prx->read_us;
	else if (prx->read_us - prx->idle_since_us[bay] >= STALLED_AFTER_US)
		sample_add_flag(pack, &charge_stalled);
}
