#include "driver/asleep.h"

#include "driver/run.h"

#define DISCHARGING_BELOW_MA (-50)
#define LOAD_PAUSE_US (10 * USEC_PER_SEC)     /* a pause of the load that ends no outage */
#define SILENCE_IS_ODD_US (10 * USEC_PER_SEC) /* a gauge's current follows the supply a moment later */

static const struct smbc_flag charger_silent = {
	"charger-silent", SMBC_SEVERITY_WARNING,
	"The charger does not answer although its pack does not discharge, so it may not charge. Check its "
	"supply, its address and the wiring."
};

static int read_current(struct smbc_charger *charger, void *context)
{
	struct register_state *current = &charger->silence.current;
	int r = register_read(&charger->battery.device, charger->gauge->current, current, TRANSFER_TRIES);

	current->seen |= r >= 0;
	return r;
}

/* A gauge may refuse its current and still tell the rest. */
static int hear_pack(struct smbc_charger *charger, void *context)
{
	struct silence *silence = &charger->silence;
	int r = read_current(charger, context);

	if (r >= 0 && silence->current.value < DISCHARGING_BELOW_MA)
		silence->discharged_us = os_now_us();
	if (!is_wire_error(r))
		return r;
	r = device_answers_other(&charger->battery.device, charger->gauge->current->command);
	return r == 0 ? -ENXIO : r;
}

int asleep_explains(struct smbc_charger *charger, int result)
{
	struct silence *silence = &charger->silence;

	if (result != -ENXIO || !charger->model->silent_on_battery)
		return result;
	if (!charger->gauge->current || charger_run_on_pack(charger, 0, hear_pack, NULL) < 0)
		return charger_fail(
			charger, result,
			"no answer from the %s at 0x%02x or its pack on %s: check the bus, and the "
			"supply, without which this charger does not answer",
			charger->model->title, charger->device.address, charger->bus->path);
	if (!silence->since_us)
		silence->since_us = os_now_us();
	return 1;
}

static bool pack_discharges(const struct smbc_charger *charger)
{
	return charger->silence.discharged_us && os_now_us() - charger->silence.discharged_us < LOAD_PAUSE_US;
}

int asleep_judge_mains(struct smbc_charger *charger)
{
	if (pack_discharges(charger))
		return 0;
	return charger_fail(charger, -ENODATA,
			    "the %s does not answer and its pack does not discharge, so mains is unknown",
			    charger->model->title);
}

void asleep_complete_sample(struct smbc_charger *charger, struct smbc_sample *sample)
{
	/* What such a charger reports while it is awake. */
	static const enum smbc_reading unknown[] = { SMBC_READING_INHIBITED, SMBC_READING_INPUT_CONNECTED,
						     SMBC_READING_SETPOINT_VOLTAGE_MV,
						     SMBC_READING_SETPOINT_CURRENT_MA };
	int64_t since_us = charger->silence.since_us, now_us = os_now_us();

	if (!charger->model->silent_on_battery)
		return;
	if (since_us) {
		smbc_sample_clear(sample);
		for (size_t i = 0; i < ARRAY_SIZE(unknown); i++)
			sample_set(sample, unknown[i], 0, 0);
		sample_set(sample, SMBC_READING_MAINS, 0, pack_discharges(charger) ? now_us : 0);
		if (!pack_discharges(charger) && now_us - since_us >= SILENCE_IS_ODD_US)
			sample_add_flag(sample, &charger_silent);
	}
	sample_set(sample, SMBC_READING_CHARGER_ANSWERING, !since_us, now_us);
}
