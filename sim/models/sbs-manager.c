/*
 * A Smart Battery System Manager: one charger for several packs, each on a wire of its own, of which the host
 * reaches the selected one. The behaviour is the LTC1760's (1760fc, sections 2 and 3).
 */
#include "charger.h"

#include <errno.h>
#include <math.h>

#define ADDRESS 0x0a
#define BATTERY_STATUS 0x16
#define CHARGE_ALARMS 0xf000
#define WAKE_MA 80
#define WAKE_TIMEOUT_US (175 * SIM_SECOND)

enum command {
	STATE = 0x01,
	CONTROL = 0x02,
	INFO = 0x04,
	LTC = 0x3c,
};

enum {
	AC_PRESENT = 0x0001,
	POWER_NOT_GOOD = 0x0002,
	CALIBRATE_REQUEST_SUPPORT = 0x0004,
	CHARGING_INHIBIT = 0x0010,
	CHARGER_POR = 0x0020,
	CALIBRATE = 0x0040,

	REVISION_1_0 = 0x0080,

	LTC_VERSION_1 = 0x0101,
	LTC_TURBO = 0x0080,
	LTC_POWER_OFF = 0x8000,
};

struct slot {
	struct sim_request request;
	bool alarmed;
	bool may_wake; /* it has not answered since it went in, or since a reset */
	struct sim_stopwatch waking;
	unsigned insertions;
};

struct manager {
	struct sim_device device;
	double max_ma;
	double max_mv;
	uint64_t poll_period_us;
	unsigned thermistor_is_ideal;
	unsigned info; /* 0 for the genuine word */
	unsigned refuses_reselection;
	bool selects_empty;
	bool inhibit_survives_outage;
	bool mode_pin;
	bool power_not_good;

	/* Another master, which selects the next bay before one of the host's transfers. */
	unsigned rival_in;
	unsigned rival_every;
	bool moved_unseen; /* since the host last read the state */

	unsigned selected; /* these two count from 1, and are 0 for none */
	unsigned calibrating;
	bool inhibited;
	bool turbo;
	bool powered_off;
	bool powered;
	bool had_input;
	bool poll_at_once;
	uint64_t next_poll_us;
	unsigned resets;
	struct slot slots[SIM_MAX_BAYS];
};

static const struct sim_key keys[] = {
	SIM_KEY("max_current", SIM_MA, struct manager, max_ma, 1000, 4000),
	SIM_KEY("max_voltage", SIM_MV, struct manager, max_mv, 8432, 32768),
	SIM_KEY("poll", SIM_TIME, struct manager, poll_period_us, SIM_MS, SIM_MINUTE),
	SIM_CHOICE_KEY("thermistor", struct manager, thermistor_is_ideal, "under_range|ideal"),
	SIM_KEY("info", SIM_NUMBER, struct manager, info, 0, 0xffff),
	SIM_CHOICE_KEY("reselection", struct manager, refuses_reselection, "taken|refused"),
	SIM_SWITCH_KEY("selects_empty", struct manager, selects_empty),
	SIM_SWITCH_KEY("inhibit_survives_outage", struct manager, inhibit_survives_outage),
	SIM_SWITCH_KEY("mode_pin", struct manager, mode_pin),
	SIM_SWITCH_KEY("power_not_good", struct manager, power_not_good),
	SIM_KEY("rival_in", SIM_NUMBER, struct manager, rival_in, 0, 1e9),
	SIM_KEY("rival_every", SIM_NUMBER, struct manager, rival_every, 0, 1e9),
	SIM_KEY("selected", SIM_NUMBER, struct manager, selected, 0, SIM_MAX_BAYS),
	SIM_KEY("calibrating", SIM_NUMBER, struct manager, calibrating, 0, SIM_MAX_BAYS),
	SIM_SWITCH_KEY("inhibited", struct manager, inhibited),
	{ 0 },
};

static bool is_ltc1760(const struct sim_device *device)
{
	return *(const bool *)device->model->data;
}

static bool has_input(const struct sim_device *device)
{
	return sim_supply_mv(device->world) > 0;
}

static void connect_host(struct manager *manager)
{
	for (size_t i = 0; i < SIM_MAX_BAYS; i++)
		manager->device.bays[i].on_host_bus = manager->selected == i + 1;
}

/* As if every pack were taken out and put in again. */
static void reset_charger(struct manager *manager)
{
	for (size_t i = 0; i < SIM_MAX_BAYS; i++)
		manager->slots[i] =
			(struct slot){ .may_wake = true, .insertions = manager->slots[i].insertions };
	manager->poll_at_once = true;
}

static void power_on(struct manager *manager)
{
	reset_charger(manager);
	manager->inhibited = manager->turbo = manager->powered_off = false;
	manager->calibrating = 0;
	manager->selected = 1;
}

static void manager_init(struct sim_device *device)
{
	struct manager *manager = (struct manager *)device;

	device->bay_count = is_ltc1760(device) ? 2 : SIM_MAX_BAYS;
	device->selected_bay = device->bays;
	device->smbus.pec = SIM_PEC_NO;
	manager->max_ma = 4000;
	manager->max_mv = 16864;
	manager->poll_period_us = SIM_SECOND;
	manager->selects_empty = manager->inhibit_survives_outage = manager->powered = true;
	manager->had_input = has_input(device);
	manager->next_poll_us = sim_time_of(device) + sim_random(device->world, manager->poll_period_us);
	power_on(manager);
}

static int order_bays(struct sim_device *device, const struct sim_word *word)
{
	double bays;

	if (sim_parse(device->world, word, SIM_NUMBER, 2, SIM_MAX_BAYS, &bays) < 0)
		return -EINVAL;
	for (size_t i = (size_t)bays; i < device->bay_count; i++)
		if (device->bays[i].insertions > 0)
			return sim_fail(device->world, "bay %zu has a pack: give bays before adding packs",
					i);
	device->bay_count = (size_t)bays;
	return 0;
}

static int manager_order(struct sim_device *device, const struct sim_word *word)
{
	struct manager *manager = (struct manager *)device;

	if (sim_is_key(word, "bays") && !is_ltc1760(device))
		return order_bays(device, word);
	if (!sim_is_action(word, "reset"))
		return SIM_UNKNOWN_KEY;
	power_on(manager);
	manager->resets++;
	return 0;
}

static bool manager_owns(const struct sim_device *device, uint8_t address)
{
	return address == ADDRESS;
}

static bool manager_awake(struct sim_device *device)
{
	return ((struct manager *)device)->powered;
}

static int manager_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	bool known = command == STATE || command == CONTROL || (command == LTC && is_ltc1760(device));

	if (sim_host_is_writing(device->world) && ((struct manager *)device)->info)
		sim_breach(device, "register 0x%02x was written, but the IDs are another chip's", command);
	else if (sim_host_is_writing(device->world) && !known)
		sim_breach(device, "register 0x%02x takes no write, but was written", command);
	return known || command == INFO ? 2 : SIM_REFUSED;
}

static unsigned state_word(const struct manager *manager)
{
	unsigned word = manager->selected ? 0x0800U << manager->selected : 0;

	for (size_t i = 0; i < manager->device.bay_count; i++) {
		const struct sim_bay *bay = &manager->device.bays[i];

		if (bay->pack)
			word |= (0x001U | (bay->offer_ma > 0 ? 0x010 : 0) |
				 (bay->pack->battery.current_ma < 0 ? 0x100 : 0))
				<< i;
	}
	return word;
}

static unsigned control_word(const struct manager *manager)
{
	return CALIBRATE_REQUEST_SUPPORT | (has_input(&manager->device) ? AC_PRESENT : 0) |
	       (manager->power_not_good ? POWER_NOT_GOOD : 0) |
	       (manager->inhibited || manager->mode_pin ? CHARGING_INHIBIT : 0) |
	       (manager->calibrating ? CALIBRATE | 0x0080U << manager->calibrating : 0);
}

static int manager_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	struct manager *manager = (struct manager *)device;

	manager->moved_unseen &= command != STATE;
	if (command == STATE)
		return sim_put_word(reply, state_word(manager));
	if (command == CONTROL)
		return sim_put_word(reply, control_word(manager));
	if (command == LTC)
		return sim_put_word(reply, LTC_VERSION_1 | (manager->turbo ? LTC_TURBO : 0));
	return sim_put_word(reply,
			    manager->info ? manager->info : REVISION_1_0 | ((1U << device->bay_count) - 1));
}

/* Anything but one existing bay is acknowledged and ignored. */
static void write_state(struct manager *manager, unsigned word)
{
	struct sim_device *device = &manager->device;

	for (unsigned i = 0; i < device->bay_count; i++) {
		if (word >> 12 != 1U << i)
			continue;
		if (manager->selected == i + 1 && manager->refuses_reselection && !manager->moved_unseen)
			sim_breach(device, "the selected pack was selected again, which hangs this manager");
		if (device->bays[i].pack || manager->selects_empty)
			manager->selected = i + 1;
	}
	connect_host(manager);
}

static void write_control(struct manager *manager, unsigned word)
{
	if (word & CALIBRATE)
		sim_breach(&manager->device,
			   "a calibration was begun, which drains a pack until it is empty");
	manager->calibrating = word & CALIBRATE ? 1 + (word >> 9 & 1) : 0;
	manager->inhibited = word & CHARGING_INHIBIT;
	if (word & CHARGER_POR)
		reset_charger(manager);
}

static void manager_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct manager *manager = (struct manager *)device;
	unsigned word = sim_get_word(data);

	if (command == STATE) {
		write_state(manager, word);
	} else if (command == CONTROL) {
		write_control(manager, word);
	} else if (command == LTC) {
		if (word & LTC_POWER_OFF)
			sim_breach(device, "the power-off bit was set, which opens every power path");
		manager->powered_off |= word & LTC_POWER_OFF;
		manager->turbo = word & LTC_TURBO;
	}
}

static void let_rival_select(struct sim_device *device)
{
	struct manager *manager = (struct manager *)device;

	if (!manager->rival_in)
		manager->rival_in = manager->rival_every;
	if (!manager->rival_in || --manager->rival_in > 0)
		return;
	manager->selected = manager->selected % device->bay_count + 1;
	manager->moved_unseen = true;
	connect_host(manager);
}

static void follow_power(struct manager *manager)
{
	struct sim_device *device = &manager->device;
	bool input = has_input(device), powered = input;

	for (size_t i = 0; i < device->bay_count; i++)
		powered |= device->bays[i].pack && sim_battery_can_discharge(&device->bays[i].pack->battery);
	if (powered && !manager->powered) {
		power_on(manager);
		manager->resets++;
	}
	if (input && !manager->had_input && !manager->inhibit_survives_outage)
		manager->inhibited = false;
	manager->powered = powered;
	manager->had_input = input;
}

static void follow_calibration(struct manager *manager)
{
	const struct sim_battery *battery =
		manager->calibrating ? sim_bay_battery(&manager->device.bays[manager->calibrating - 1])
				     : NULL;

	if (!battery || !manager->had_input || manager->power_not_good || sim_battery_says_empty(battery) ||
	    sim_battery_says_stop_discharge(battery))
		manager->calibrating = 0;
}

/* An alarm is remembered while the pack is silent. */
static void poll_pack(struct manager *manager, size_t index)
{
	struct sim_device *device = &manager->device;
	struct slot *slot = &manager->slots[index];
	uint16_t status;

	device->selected_bay = &device->bays[index];
	slot->request = sim_poll_request(device, sim_bay_battery(device->selected_bay));
	slot->may_wake &= !slot->request.answered;
	if (sim_master_read_word(device, SIM_BATTERY_ADDRESS, BATTERY_STATUS, &status))
		slot->alarmed = status & CHARGE_ALARMS;
}

static void follow_packs(struct manager *manager)
{
	struct sim_device *device = &manager->device;
	uint64_t now = sim_time_of(device);
	bool due = sim_periods_due(now, manager->poll_period_us, &manager->next_poll_us) > 0;

	for (size_t i = 0; i < device->bay_count; i++) {
		const struct sim_bay *bay = &device->bays[i];
		struct slot *slot = &manager->slots[i];
		bool inserted = bay->insertions != slot->insertions;

		if (inserted || !bay->pack)
			*slot = (struct slot){ .may_wake = true, .insertions = bay->insertions };
		if (bay->pack && manager->powered && (due || inserted || manager->poll_at_once))
			poll_pack(manager, i);
	}
	manager->poll_at_once = false;
}

/* One pack at a time, and before any other charge. Returns whether one gets it. */
static bool offer_wake_charge(struct manager *manager, bool enabled)
{
	struct sim_device *device = &manager->device;
	bool taken = false;

	for (size_t i = 0; i < device->bay_count; i++) {
		struct slot *slot = &manager->slots[i];
		bool wanted = enabled && !taken && device->bays[i].pack && !slot->request.answered &&
			      (slot->may_wake || manager->thermistor_is_ideal);
		uint64_t waking_us = sim_stopwatch_run(&slot->waking, sim_time_of(device), wanted);

		if (waking_us >= WAKE_TIMEOUT_US && !manager->thermistor_is_ideal)
			slot->may_wake = wanted = false;
		if (!wanted)
			continue;
		device->bays[i].offer_ma = WAKE_MA;
		device->bays[i].offer_mv = manager->max_mv;
		taken = true;
	}
	return taken;
}

static bool wants_charge(const struct slot *slot)
{
	return slot->request.ma > 0 && slot->request.mv > 0 && !slot->alarmed;
}

/* Without turbo, all packs together get little more than the largest request. */
static void offer_charge(struct manager *manager)
{
	double total_ma = 0;
	unsigned takers = 0;

	for (size_t i = 0; i < manager->device.bay_count; i++) {
		if (!wants_charge(&manager->slots[i]))
			continue;
		takers++;
		total_ma = fmax(total_ma, manager->slots[i].request.ma + manager->max_ma / 32);
	}
	total_ma = manager->turbo ? manager->max_ma : fmin(total_ma, manager->max_ma);
	for (size_t i = 0; i < manager->device.bay_count; i++) {
		if (!wants_charge(&manager->slots[i]))
			continue;
		manager->device.bays[i].offer_ma = fmin(manager->slots[i].request.ma, total_ma / takers);
		manager->device.bays[i].offer_mv = fmin(manager->slots[i].request.mv, manager->max_mv);
	}
}

static void manager_tick(struct sim_device *device)
{
	struct manager *manager = (struct manager *)device;
	bool on_mains, enabled;

	follow_power(manager);
	follow_calibration(manager);
	follow_packs(manager);
	connect_host(manager);

	on_mains = manager->had_input && !manager->calibrating && !manager->powered_off;
	enabled = on_mains && !manager->inhibited && !manager->mode_pin && !manager->power_not_good;
	for (size_t i = 0; i < device->bay_count; i++)
		device->bays[i].offer_ma = device->bays[i].offer_mv = 0;
	if (!offer_wake_charge(manager, enabled) && enabled)
		offer_charge(manager);
	for (size_t i = 0; i < device->bay_count; i++) {
		struct sim_bay *bay = &device->bays[i];

		bay->passes_mains = on_mains && i == 0;
		bay->passes_pack =
			!manager->powered_off && (!manager->calibrating || manager->calibrating == i + 1);
		bay->applies_voltage = bay->offer_ma > 0;
	}
}

static uint64_t manager_deadline(const struct sim_device *device)
{
	const struct manager *manager = (const struct manager *)device;
	uint64_t now = sim_time_of(device), deadline = SIM_NEVER;

	for (size_t i = 0; i < device->bay_count; i++) {
		const struct sim_battery *battery = sim_bay_battery(&device->bays[i]);
		const struct slot *slot = &manager->slots[i];

		deadline = sim_sooner(now, deadline, sim_stopwatch_reaches(&slot->waking, WAKE_TIMEOUT_US));
		if (battery && manager->powered &&
		    (sim_request_is_stale(&slot->request, battery) ||
		     slot->request.answered != sim_battery_awake(battery)))
			deadline = sim_sooner(now, deadline, manager->next_poll_us);
	}
	return deadline;
}

static void manager_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct manager *manager = (const struct manager *)device;

	truth->inhibited = manager->inhibited;
	truth->input_open = manager->calibrating || manager->powered_off;
	truth->polling = true;
	truth->resets = manager->resets;
	for (size_t i = 0; i < device->bay_count; i++) {
		truth->alarm |= manager->slots[i].alarmed;
		truth->setpoint_ma += (unsigned)device->bays[i].offer_ma;
		truth->setpoint_mv = (unsigned)fmax(truth->setpoint_mv, device->bays[i].offer_mv);
	}
}

static const struct sim_smbus_ops bus = { manager_awake, manager_command, manager_read, manager_write };

#define MANAGER_MODEL(model_name, ltc1760)                                                        \
	.name = (model_name), .kind = SIM_CHARGER, .size = sizeof(struct manager),                \
	.data = &(const bool){ ltc1760 }, .keys = keys, .wire = &sim_smbus_wire, .smbus = &bus,   \
	.init = manager_init, .order = manager_order, .owns = manager_owns, .tick = manager_tick, \
	.deadline = manager_deadline, .before_transfer = let_rival_select, .truth = manager_truth

const struct sim_model sim_ltc1760 = { MANAGER_MODEL("ltc1760", true) };
const struct sim_model sim_sbs_manager = { MANAGER_MODEL("sbs-manager", false) };
