/* What the PMM35 does by itself: the power path, polling and charging. */
#include "pmm35.h"

#include <math.h>

#define INPUT_LOST_BELOW_MV 12000           /* 3.6.2 */
#define LOW_POWER_PATH_MA 20                /* 5.2 */
#define WAKE_UP_US (210 * SIM_SECOND)       /* Table 11 */
#define CHARGING_TIMEOUT_US (24 * SIM_HOUR) /* Table 11 */
#define DERATE_FROM_C 75                    /* Table 11 */
#define TOO_HOT_C 115                       /* Table 11 */
#define SETPOINT_LIFE_US (175 * SIM_SECOND) /* the charger standard gives 140 to 210 s */
/* Assumed: how far below its limit a pack falls before it is recharged, when no threshold is set. */
#define RECHARGE_BELOW_LIMIT_PERCENT 1
#define RECHARGE_BELOW_LIMIT_CELL_MV 40

static const struct sim_key keys[] = {
	SIM_KEY("input_step", SIM_MA, struct pmm35, input_step_ma, 1, 1000),
	SIM_KEY("input_error", SIM_PERCENT, struct pmm35, input_error_percent, -25, 25), /* 3.3 */
	SIM_KEY("current_floor", SIM_MA, struct pmm35, current_floor_ma, 0, PMM35_MAX_CHARGE_MA),
	SIM_CHOICE_KEY("rounding", struct pmm35, rounding, "down|nearest|example"),
	SIM_SWITCH_KEY("ac_present_when_open", struct pmm35, ac_present_when_open),
	SIM_SWITCH_KEY("path_readback", struct pmm35, path_readback),
	SIM_SWITCH_KEY("open_survives_outage", struct pmm35, open_survives_outage),
	SIM_SWITCH_KEY("inhibit_survives_outage", struct pmm35, inhibit_survives_outage),
	SIM_SWITCH_KEY("sees_shipped", struct pmm35, sees_shipped),
	SIM_SWITCH_KEY("flash_fails", struct pmm35, flash_fails),
	SIM_SWITCH_KEY("strict_reads", struct pmm35, strict_reads),
	SIM_KEY("power_loss_limit", SIM_WATT, struct pmm35, power_loss_limit_w, 0.1, 100),
	SIM_KEY("contact_loss", SIM_WATT, struct pmm35, contact_loss_w, 0, 100),
	SIM_KEY("max_voltage", SIM_MV, struct pmm35, max_voltage_mv, 10000, 34800),
	SIM_KEY("temperature", SIM_CELSIUS, struct pmm35, temperature_c, -40, 125),
	SIM_KEY("errors", SIM_NUMBER, struct pmm35, forced_errors, 0, 0xffff),
	SIM_KEY("break_pairs", SIM_NUMBER, struct pmm35, pairs_to_break, 0, 1e9),
	SIM_TIME_KEY("switch_back", struct pmm35, switch_back_us),
	SIM_KEY("poll", SIM_TIME, struct pmm35, poll_period_us, SIM_MS, SIM_MINUTE),
	SIM_TIME_KEY("boot", struct pmm35, boot_us),
	SIM_SWITCH_KEY("boot_fails", struct pmm35, boot_fails),
	SIM_KEY("led_pattern", SIM_NUMBER, struct pmm35, led_pattern, 1, 3),
	SIM_KEY("ext_address", SIM_NUMBER, struct pmm35, flash.extended_address, 1, PMM35_EXTENDED_OFF),
	SIM_KEY("input_limit", SIM_NUMBER, struct pmm35, flash.input_limit_ma, 1, 20000),
	SIM_KEY("charge_current_limit", SIM_NUMBER, struct pmm35, flash.charge_current_limit_ma, 0, 6000),
	SIM_KEY("charge_limit", SIM_NUMBER, struct pmm35, flash.charge_limit, 0, 34800),
	SIM_KEY("recharge_threshold", SIM_NUMBER, struct pmm35, flash.recharge_threshold, 0, 34800),
	SIM_SWITCH_KEY("power_loss_detection", struct pmm35, flash.power_loss_detection),
	SIM_SWITCH_KEY("pullups", struct pmm35, flash.pullups),
	SIM_SWITCH_KEY("inhibited", struct pmm35, ram.inhibited),
	SIM_SWITCH_KEY("polling", struct pmm35, ram.polling),
	SIM_SWITCH_KEY("input_open", struct pmm35, ram.input_open),
	{ 0 },
};

static uint64_t now_us(const struct pmm35 *pmm)
{
	return sim_now_us(pmm->device.world);
}

bool pmm35_has_input(const struct pmm35 *pmm)
{
	return sim_supply_mv(pmm->device.world) >= INPUT_LOST_BELOW_MV;
}

struct sim_battery *pmm35_battery(const struct pmm35 *pmm)
{
	struct sim_device *pack = pmm->device.bays[0].pack;

	return pack ? &pack->battery : NULL;
}

static void clear_ram(struct pmm35 *pmm)
{
	pmm->ram = (struct pmm35_ram){
		.polling = true,
		.poll_at_once = true,
		.charging_since_us = SIM_NEVER,
		.waking_since_us = SIM_NEVER,
	};
}

void pmm35_reset(struct pmm35 *pmm)
{
	clear_ram(pmm);
	pmm->booted_at_us = now_us(pmm) + pmm->boot_us;
	pmm->resets++;
}

static void pmm35_init(struct sim_device *device)
{
	struct pmm35 *pmm = (struct pmm35 *)device;

	device->bay_count = 1;
	pmm->input_step_ma = 240;
	pmm->current_floor_ma = 612; /* where the range in 3.3 begins */
	pmm->ac_present_when_open = pmm->open_survives_outage = pmm->inhibit_survives_outage = true;
	pmm->sees_shipped = pmm->strict_reads = true;
	pmm->power_loss_limit_w = 6;
	pmm->max_voltage_mv = 34800;
	pmm->temperature_c = 35;
	pmm->switch_back_us = 4 * SIM_SECOND;
	pmm->poll_period_us = 5 * SIM_SECOND;
	pmm->boot_us = 100 * SIM_MS;
	pmm->led_pattern = 1;
	pmm->flash = (struct pmm35_flash){
		.extended_address = 0x33,
		.input_limit_ma = 8000,
		.power_loss_detection = true,
		.pullups = true,
	};
	clear_ram(pmm);
	/* It joins the world as if it had been running for a while. */
	pmm->powered = pmm->had_input = pmm->input_usable = pmm35_has_input(pmm);
	pmm->next_poll_us = now_us(pmm) + sim_random(device->world, pmm->poll_period_us);
}

static int pmm35_order(struct sim_device *device, const struct sim_word *word)
{
	if (!sim_is_action(word, "reset"))
		return SIM_UNKNOWN_KEY;
	pmm35_reset((struct pmm35 *)device);
	return 0;
}

static bool pmm35_owns(const struct sim_device *device, uint8_t address)
{
	const struct pmm35 *pmm = (const struct pmm35 *)device;

	return !pmm->held_in_reset && !pmm->boot_fails &&
	       (address == SIM_CHARGER_ADDRESS || address == pmm->flash.extended_address);
}

unsigned pmm35_errors(const struct pmm35 *pmm)
{
	return pmm->ram.errors | pmm->forced_errors |
	       (pmm->temperature_c >= DERATE_FROM_C ? PMM35_POWER_REDUCED : 0) |
	       (pmm->temperature_c >= TOO_HOT_C ? PMM35_TOO_HOT : 0);
}

void pmm35_refresh_setpoints(struct pmm35 *pmm)
{
	pmm->ram.setpoints_expire_us = now_us(pmm) + SETPOINT_LIFE_US;
}

static bool is_running(const struct pmm35 *pmm)
{
	return pmm->powered && !pmm->ram.low_power && now_us(pmm) >= pmm->booted_at_us &&
	       !pmm->held_in_reset && !pmm->boot_fails;
}

static void forget_charge(struct pmm35_ram *ram)
{
	ram->alarm_awaits_current = ram->alarm_awaits_voltage = false;
	ram->errors &= PMM35_FLASH_WRITE_ERROR;
	ram->waking_since_us = SIM_NEVER;
}

static void follow_pack(struct pmm35 *pmm)
{
	const struct sim_bay *bay = &pmm->device.bays[0];
	bool changed = bay->insertions != pmm->insertions;

	if (changed || !bay->pack) {
		forget_charge(&pmm->ram);
		pmm->ram.setpoint_ma = pmm->ram.setpoint_mv = 0;
		pmm->ram.holding = false;
		pmm->ram.poll_at_once = true;
	}
	/* The pack that a world is built with does not count as a change. */
	if (changed && (now_us(pmm) > 0 || pmm->insertions > 0))
		pmm->ram.inhibited = false;
	pmm->insertions = bay->insertions;
}

static void follow_input(struct pmm35 *pmm)
{
	const struct sim_battery *battery = pmm35_battery(pmm);
	bool input = pmm35_has_input(pmm);
	bool powered = input || (battery && sim_battery_can_discharge(battery));
	bool usable;

	if (pmm->powered && !powered)
		clear_ram(pmm);
	pmm->powered = powered;
	if (input != pmm->had_input)
		forget_charge(&pmm->ram);
	if (input && !pmm->had_input) {
		pmm->ram.inhibited &= pmm->inhibit_survives_outage;
		pmm->ram.input_open &= pmm->open_survives_outage;
	}
	if (pmm->ram.low_power &&
	    ((input && !pmm->had_input) || pmm->device.bays[0].output_ma > LOW_POWER_PATH_MA))
		pmm35_reset(pmm);
	pmm->had_input = input;

	usable = input && !pmm->ram.input_open;
	if (usable && !pmm->input_usable)
		pmm->on_mains_at_us = now_us(pmm) + pmm->switch_back_us;
	pmm->input_usable = usable;
}

static void poll_pack(struct pmm35 *pmm, const struct sim_battery *battery)
{
	struct pmm35_ram *ram = &pmm->ram;
	uint16_t ma = 0;
	uint16_t mv = 0;
	bool answered = sim_master_read_word(&pmm->device, SIM_BATTERY_ADDRESS, 0x14, &ma) &&
			sim_master_read_word(&pmm->device, SIM_BATTERY_ADDRESS, 0x15, &mv);

	ram->setpoint_ma = answered ? ma : 0;
	ram->setpoint_mv = answered ? mv : 0;
	ram->host_set_current = false;
	ram->polled_ma = sim_battery_requested_ma(battery);
	ram->polled_mv = sim_battery_requested_mv(battery);
	ram->poll_at_once = false;
	ram->errors &= ~PMM35_COMMUNICATION_FAILURE;
	if (answered)
		ram->alarm_awaits_current = ram->alarm_awaits_voltage = false;
	else if (sim_battery_awake(battery))
		ram->errors |= PMM35_COMMUNICATION_FAILURE;
}

/* Of the polls that fall into one step of time only the last is played, which keeps long steps cheap. */
static void run_polling(struct pmm35 *pmm, const struct sim_battery *battery)
{
	uint64_t now = now_us(pmm);
	bool due = now >= pmm->next_poll_us;

	if (due)
		pmm->next_poll_us =
			now + pmm->poll_period_us - (now - pmm->next_poll_us) % pmm->poll_period_us;
	else if (pmm->next_poll_us > now + pmm->poll_period_us)
		pmm->next_poll_us = now + pmm->poll_period_us;
	if (pmm->ram.polling) {
		pmm35_refresh_setpoints(pmm);
		if (battery && (due || pmm->ram.poll_at_once))
			poll_pack(pmm, battery);
	} else if (now >= pmm->ram.setpoints_expire_us) {
		pmm->ram.setpoint_ma = pmm->ram.setpoint_mv = 0;
	}
}

static bool is_percent(unsigned limit)
{
	return limit >= 1 && limit <= 100;
}

static bool reached_limit(const struct pmm35 *pmm, const struct sim_battery *battery)
{
	unsigned limit = pmm->flash.charge_limit;

	if (is_percent(limit))
		return sim_battery_relative_charge(battery) >= limit;
	if (limit == 0 || limit >= battery->request_mv)
		return battery->full;
	return (limit - battery->open_mv) * 1000 / battery->resistance_mohm <= sim_battery_taper_ma(battery);
}

static bool wants_recharge(const struct pmm35 *pmm, const struct sim_battery *battery)
{
	unsigned threshold = pmm->flash.recharge_threshold;
	unsigned limit = pmm->flash.charge_limit;

	if (is_percent(threshold))
		return sim_battery_relative_charge(battery) < threshold;
	if (threshold > 0)
		return sim_battery_voltage_mv(battery) < threshold;
	if (is_percent(limit))
		return sim_battery_relative_charge(battery) + RECHARGE_BELOW_LIMIT_PERCENT < limit;
	return limit == 0 || battery->open_mv + battery->cells * RECHARGE_BELOW_LIMIT_CELL_MV < limit;
}

/* A pack that does not answer is offered voltage, for a limited time. */
static void run_wake_up(struct pmm35 *pmm, bool waking)
{
	struct pmm35_ram *ram = &pmm->ram;

	if (!waking) {
		ram->waking_since_us = SIM_NEVER;
		ram->errors &= ~PMM35_WAKE_UP_TIMEOUT;
	} else if (ram->waking_since_us == SIM_NEVER) {
		ram->waking_since_us = now_us(pmm);
	} else if (now_us(pmm) - ram->waking_since_us >= WAKE_UP_US) {
		ram->errors |= PMM35_WAKE_UP_TIMEOUT;
	}
}

static void watch_charging(struct pmm35 *pmm, bool charging)
{
	struct pmm35_ram *ram = &pmm->ram;

	if (!charging)
		ram->charging_since_us = SIM_NEVER;
	else if (ram->charging_since_us == SIM_NEVER)
		ram->charging_since_us = now_us(pmm);
	else if (now_us(pmm) - ram->charging_since_us >= CHARGING_TIMEOUT_US)
		ram->errors |= PMM35_CHARGING_TIMEOUT;
	if (!pmm->flash.power_loss_detection || pmm->contact_loss_w < pmm->power_loss_limit_w)
		ram->errors &= ~PMM35_HIGH_POWER_LOSS;
	else if (charging)
		ram->errors |= PMM35_HIGH_POWER_LOSS;
}

static void offer_charge(const struct pmm35 *pmm, struct sim_bay *bay)
{
	const unsigned stopping =
		PMM35_HIGH_POWER_LOSS | PMM35_TOO_HOT | PMM35_CHARGING_TIMEOUT | PMM35_COMMUNICATION_FAILURE;
	/* The specification's derating curve is only a figure; a straight line stands in for it. */
	double derating = fmin(1, (TOO_HOT_C - pmm->temperature_c) / (TOO_HOT_C - DERATE_FROM_C));
	double ma = pmm->ram.setpoint_ma;

	if (pmm35_errors(pmm) & stopping)
		return;
	if (pmm->ram.host_set_current && ma < pmm->current_floor_ma)
		ma = pmm->current_floor_ma;
	bay->offer_ma = fmin(ma, PMM35_MAX_CHARGE_MA * derating);
	bay->offer_mv = fmin(pmm->ram.setpoint_mv, pmm->max_voltage_mv);
	if (pmm->flash.charge_current_limit_ma > 0)
		bay->offer_ma = fmin(bay->offer_ma, pmm->flash.charge_current_limit_ma);
	if (pmm->flash.charge_limit > 100)
		bay->offer_mv = fmin(bay->offer_mv, pmm->flash.charge_limit);
}

static void run_charging(struct pmm35 *pmm, const struct sim_battery *battery)
{
	struct sim_bay *bay = &pmm->device.bays[0];
	struct pmm35_ram *ram = &pmm->ram;
	bool enabled = battery && bay->passes_mains && is_running(pmm) && !ram->inhibited;
	bool awake = battery && sim_battery_awake(battery);
	bool charging;

	if (awake)
		ram->holding = reached_limit(pmm, battery) || (ram->holding && !wants_recharge(pmm, battery));
	charging = enabled && awake && !ram->holding && !ram->alarm_awaits_current &&
		   !ram->alarm_awaits_voltage && ram->setpoint_ma > 0 && ram->setpoint_mv > 0;
	run_wake_up(pmm, enabled && !awake);
	watch_charging(pmm, charging);
	bay->applies_voltage = enabled && !(ram->errors & PMM35_WAKE_UP_TIMEOUT);
	bay->offer_ma = bay->offer_mv = 0;
	if (charging)
		offer_charge(pmm, bay);
}

static void pmm35_tick(struct sim_device *device)
{
	struct pmm35 *pmm = (struct pmm35 *)device;
	struct sim_bay *bay = &device->bays[0];

	follow_pack(pmm);
	follow_input(pmm);
	bay->passes_mains = pmm->input_usable && now_us(pmm) >= pmm->on_mains_at_us;
	bay->passes_pack = bay->boosts = true;
	bay->input_limit_ma = pmm->flash.input_limit_ma * (1 + pmm->input_error_percent / 100);
	if (is_running(pmm))
		run_polling(pmm, pmm35_battery(pmm));
	run_charging(pmm, pmm35_battery(pmm));
}

static uint64_t pmm35_deadline(const struct sim_device *device)
{
	const struct pmm35 *pmm = (const struct pmm35 *)device;
	const struct sim_battery *battery = pmm35_battery(pmm);
	const struct pmm35_ram *ram = &pmm->ram;
	uint64_t now = now_us(pmm);
	uint64_t deadline = sim_sooner(now, SIM_NEVER, pmm->on_mains_at_us);

	deadline = sim_sooner(now, deadline, pmm->booted_at_us);
	if (ram->waking_since_us != SIM_NEVER)
		deadline = sim_sooner(now, deadline, ram->waking_since_us + WAKE_UP_US);
	if (ram->charging_since_us != SIM_NEVER)
		deadline = sim_sooner(now, deadline, ram->charging_since_us + CHARGING_TIMEOUT_US);
	if (ram->low_power && device->bays[0].output_ma > LOW_POWER_PATH_MA)
		return now + 1;
	if (!ram->polling)
		return sim_sooner(now, deadline, ram->setpoints_expire_us);
	/* A poll matters only when it would change something. */
	if (battery && (ram->polled_ma != sim_battery_requested_ma(battery) ||
			ram->polled_mv != sim_battery_requested_mv(battery) || ram->alarm_awaits_current))
		deadline = sim_sooner(now, deadline, pmm->next_poll_us);
	return deadline;
}

static void pmm35_before_transfer(struct sim_device *device)
{
	struct pmm35 *pmm = (struct pmm35 *)device;
	const struct sim_battery *battery = pmm35_battery(pmm);

	if (pmm->pairs_to_break > 0 && battery && battery->shipping_primed && pmm->ram.polling &&
	    is_running(pmm)) {
		pmm->pairs_to_break--;
		poll_pack(pmm, battery);
	}
}

static void pmm35_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct pmm35 *pmm = (const struct pmm35 *)device;

	truth->inhibited = pmm->ram.inhibited;
	truth->input_open = pmm->ram.input_open;
	truth->polling = pmm->ram.polling;
	truth->low_power = pmm->ram.low_power;
	truth->setpoint_ma = pmm->ram.setpoint_ma;
	truth->setpoint_mv = pmm->ram.setpoint_mv;
	truth->input_limit_ma = pmm->flash.input_limit_ma;
	truth->charge_current_limit_ma = pmm->flash.charge_current_limit_ma;
	truth->charge_limit = pmm->flash.charge_limit;
	truth->recharge_threshold = pmm->flash.recharge_threshold;
	truth->flash_writes = pmm->flash_writes;
	truth->resets = pmm->resets;
}

const struct sim_model sim_pmm35 = {
	.name = "pmm35",
	.kind = SIM_CHARGER,
	.size = sizeof(struct pmm35),
	.keys = keys,
	.wire = &sim_smbus_wire,
	.smbus = &pmm35_registers,
	.pins = pmm35_sim_pins,
	.init = pmm35_init,
	.order = pmm35_order,
	.owns = pmm35_owns,
	.tick = pmm35_tick,
	.deadline = pmm35_deadline,
	.before_transfer = pmm35_before_transfer,
	.truth = pmm35_truth,
};
