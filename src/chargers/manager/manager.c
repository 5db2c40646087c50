/* A Smart Battery System Manager: it charges up to four packs by itself, and puts one at a time on the bus.
 */
#include "chargers/manager/manager.h"

#include <stdio.h>

/* Each nibble of BatterySystemState has a bit for each bay. These are the first bay's. */
#define STATE_PRESENT 0x0001
#define STATE_CHARGING 0x0010
#define STATE_FEEDING 0x0100
#define STATE_SELECTED 0x1000

#define STATE_PRESENCE 0x000f
#define STATE_SELECTION 0xf000

#define CONTROL_MAINS 0x0001
#define CONTROL_POWER_NOT_GOOD 0x0002
#define CONTROL_INHIBIT 0x0010
#define CONTROL_RESET 0x0020
#define CONTROL_CALIBRATE 0x0040

#define INFO_BAYS 0x000f
#define INFO_REVISION_1_0 0x0080
#define INFO_PEC 0x0010

static const struct flag_bits control_flags[] = {
	{ CONTROL_POWER_NOT_GOOD,
	  { "power-not-good", SMBC_SEVERITY_WARNING,
	    "The voltage that reaches the load is too low, so nothing is charged. Check the supply, or lower "
	    "the load." } },
	{ CONTROL_CALIBRATE,
	  { "calibrating", SMBC_SEVERITY_CRITICAL,
	    "Another program has begun a calibration, which runs the load from one pack until that is empty. "
	    "End it with `chargectl reset`." } },
};

static const struct flag_bits bay_flags[] = {
	{ STATE_CHARGING, { "charging", SMBC_SEVERITY_NONE, "The pack is being charged." } },
	{ STATE_FEEDING, { "feeding", SMBC_SEVERITY_NONE, "The pack feeds the load." } },
};

int manager_check_options(struct smbc_charger *charger)
{
	if (charger->device.pec_mode == PEC_ON)
		return charger_fail(
			charger, -EINVAL,
			"the %s is used without PEC: remove pec, or set battery.pec for its packs",
			charger->model->title);
	if (!charger->gauge->address)
		return charger_fail(charger, -EINVAL, "the %s takes only smart packs: remove battery.gauge",
				    charger->model->title);
	return 0;
}

static int refuse(struct smbc_charger *charger, const char *finding)
{
	return charger_refuse_chip(charger, charger->model->title, finding,
				   "other managers and the older selectors have the same address");
}

int manager_refuse_chip(struct smbc_charger *charger, uint8_t command, uint16_t word)
{
	char finding[ERROR_SIZE / 4];

	snprintf(finding, sizeof(finding), "its register 0x%02x is 0x%04x", command, word);
	return refuse(charger, finding);
}

int manager_read_identity(struct smbc_charger *charger, uint8_t command)
{
	char finding[ERROR_SIZE / 4];
	int r = device_read_steady_word(&charger->device, command);

	/* A refusal marks another chip only if that chip answers something else before and after. */
	for (int round = 0; r == -ENXIO && round < 2; round++) {
		r = device_read_word(&charger->device, MANAGER_STATE, 1);
		if (r < 0)
			return r;
		r = device_read_steady_word(&charger->device, command);
	}
	if (r != -ENXIO)
		return r;
	snprintf(finding, sizeof(finding), "it has no register 0x%02x", command);
	return refuse(charger, finding);
}

static int read_word(struct smbc_charger *charger, uint8_t command)
{
	struct manager *manager = charger->state;
	struct register_state *last = command == MANAGER_STATE ? &manager->state : &manager->control;
	int r = register_read(&charger->device, &(struct register_spec){ .command = command }, last,
			      TRANSFER_TRIES);

	if (r < 0)
		return r == -EBADMSG ? device_refuse_noise(&charger->device) : r;
	last->seen = true;
	if (last->value == WORD_UNDRIVEN)
		return charger_fail(charger, -EBADMSG,
				    "the %s gives all ones for register 0x%02x: check the wiring and the "
				    "pull-up resistors",
				    charger->model->title, command);
	return last->value;
}

int manager_read_mains(struct smbc_charger *charger)
{
	int control = read_word(charger, MANAGER_CONTROL);

	return control < 0 ? control : !!(control & CONTROL_MAINS);
}

int manager_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	int control = read_word(charger, MANAGER_CONTROL);
	int64_t now_us = os_now_us();

	if (control < 0)
		return control;
	sample_set(sample, SMBC_READING_MAINS, !!(control & CONTROL_MAINS), now_us);
	sample_set(sample, SMBC_READING_INHIBITED, !!(control & CONTROL_INHIBIT), now_us);
	sample_set(sample, SMBC_READING_CHARGER_STATUS, control, now_us);
	sample_add_flags(sample, control_flags, ARRAY_SIZE(control_flags), control);
	return 0;
}

/* The pack that is selected is not selected again, since one manager is known to hang on that. */
static int put_on_bus(struct smbc_charger *charger, size_t bay)
{
	const int selected = STATE_SELECTED << bay, present = STATE_PRESENT << bay;
	int state = read_word(charger, MANAGER_STATE);

	for (int tries = 0; state >= 0 && state & present && (state & STATE_SELECTION) != selected; tries++) {
		if (tries == TRANSFER_TRIES)
			return charger_fail(
				charger, -EAGAIN,
				"the %s does not keep pack %zu selected: check the wiring, and look "
				"for another master that selects its packs",
				charger->model->title, bay + 1);

		/* A write that failed may have taken effect, so only the state tells whether to send another.
		 */
		struct transfer write = { .kind = TRANSFER_WRITE_WORD,
					  .address = charger->device.address,
					  .command = MANAGER_STATE,
					  .guarded = true,
					  .value = selected };
		int r = transfer_run(charger->bus, &write, 1);
		if (r < 0 && !is_wire_error(r))
			return r;
		state = read_word(charger, MANAGER_STATE);
	}
	return state;
}

int manager_select_bay(struct smbc_charger *charger, size_t bay)
{
	int state = put_on_bus(charger, bay);
	bool present = state & STATE_PRESENT << bay;

	if (state < 0)
		return state;
	charger->battery.sensed = present ? PRESENCE_PRESENT : PRESENCE_ABSENT;
	charger->bus->muxes.selection = (struct selection){
		.pack_address = charger->battery.device.address,
		.is_empty = !present,
		.address = charger->device.address,
		.command = MANAGER_STATE,
		.mask = STATE_SELECTION,
		.word = state,
	};
	return 0;
}

void manager_review_battery(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct manager *manager = charger->state;

	manager->answering &= ~(1U << charger->bay);
	manager->answering |= sample_value_or(sample, SMBC_READING_ANSWERING, 0) << charger->bay;
	sample_add_flags(sample, bay_flags, ARRAY_SIZE(bay_flags), manager->state.value >> charger->bay);
}

/*
 * The word is never read and written back, which could begin a calibration anew. A pack that has been shipped
 * gets a wake-up charge only after a reset, so one goes with the end of the inhibit while a pack is silent.
 */
int manager_inhibit(struct smbc_charger *charger, bool inhibit)
{
	const struct manager *manager = charger->state;
	int state = inhibit ? 0 : read_word(charger, MANAGER_STATE);

	if (state < 0)
		return state;

	bool wakes = state & STATE_PRESENCE & ~manager->answering;
	int r = device_write_word(&charger->device, MANAGER_CONTROL,
				  inhibit ? CONTROL_INHIBIT
				  : wakes ? CONTROL_RESET
					  : 0,
				  0);
	if (r < 0)
		return r;

	int control = read_word(charger, MANAGER_CONTROL);
	if (control < 0 || !!(control & CONTROL_INHIBIT) == inhibit)
		return control < 0 ? control : 0;
	return charger_fail(charger, -EIO, "the %s %s: check %s, and look for another master that sets it",
			    charger->model->title, inhibit ? "did not take the inhibit" : "stays inhibited",
			    inhibit ? "the wiring" : "whether a pin of the board (MODE) inhibits it");
}

/* Clears the alarms that it remembers, ends a calibration, and offers a silent pack a new wake-up charge. */
int manager_reset(struct smbc_charger *charger)
{
	int control = read_word(charger, MANAGER_CONTROL);

	if (control < 0)
		return control;
	return device_write_word(&charger->device, MANAGER_CONTROL,
				 CONTROL_RESET | (control & CONTROL_INHIBIT), WRITE_ONCE);
}

/* An older Smart Battery Selector has a lower revision, and takes other values in register 0x02. */
static bool is_manager_info(int info)
{
	return info >= 0 && (info & ~(INFO_BAYS | INFO_PEC)) == INFO_REVISION_1_0 && info & INFO_BAYS;
}

static int identify(struct smbc_charger *charger)
{
	int info = manager_read_identity(charger, MANAGER_INFO);

	if (info < 0)
		return info;
	return is_manager_info(info) ? 0 : manager_refuse_chip(charger, MANAGER_INFO, info);
}

static bool fits(struct look *look, const struct smbc_model *model)
{
	return is_manager_info(look_word(look, MANAGER_INFO)) && look_word(look, MANAGER_STATE) >= 0 &&
	       look_found(look, SMBC_CONFIDENCE_LIKELY,
			  "Its BatterySystemInfo names the standard for managers, and it is no LTC1760.");
}

static const struct dump_register map[] = { MANAGER_MAP, { 0 } };

const struct smbc_model model_sbs_manager = {
	.name = "sbs-manager",
	.title = "Smart Battery System Manager",
	.bays = SMBC_MAX_BAYS,
	.advice = "Only the pack that was selected has been looked at. All packs share the keys in battery.",
	.probe = { fits, PROBE_STANDARD,
		   "It is no Smart Battery System Manager, and may be an older selector." },
	.map = map,
	.identify = identify,
	MANAGER_MODEL,
};
