#include "outputs/upower/devices.h"

#include <inttypes.h>
#include <strings.h>

#include "base/clock.h"
#include "util/text.h"

/* The numbers are UPower's. */
enum {
	TYPE_LINE_POWER = 1,
	TYPE_BATTERY = 2
};
enum state {
	STATE_UNKNOWN,
	STATE_CHARGING,
	STATE_DISCHARGING,
	STATE_EMPTY,
	STATE_FULL,
	STATE_PENDING_CHARGE,
	STATE_PENDING_DISCHARGE
};
enum level {
	LEVEL_UNKNOWN,
	LEVEL_NONE,
	LEVEL_LOW = 3,
	LEVEL_CRITICAL,
	LEVEL_ACTION
};
enum technology {
	UNKNOWN_CELLS,
	LITHIUM_ION,
	LITHIUM_POLYMER,
	LITHIUM_IRON,
	LEAD_ACID,
	NICKEL_CADMIUM,
	NICKEL_HYDRIDE
};

static double scaled(int64_t value, double divisor)
{
	return known(value) ? (double)value / divisor : 0;
}

static int64_t seconds(int64_t us)
{
	/* 0 would mean unknown. */
	return known(us) ? max64(1, us / USEC_PER_SEC) : 0;
}

static int64_t sooner(int64_t a_us, int64_t b_us)
{
	return known(a_us) && known(b_us) ? min64(a_us, b_us) : known(a_us) ? a_us : b_us;
}

static uint64_t time_of_day(int64_t when_us)
{
	return known(when_us) ? seconds(clock_wall_us() - (clock_now_us() - when_us)) : 0;
}

static bool state_is(const struct pack_view *pack, const char *state)
{
	return strcmp(pack->state, state) == 0;
}

/* Also while the bus keeps us from knowing. A shipped pack is switched off, and so as good as gone. */
static bool may_be_there(const struct pack_view *pack)
{
	return pack->present != 0 && !state_is(pack, "shipping");
}

static enum technology technology_of(const char *chemistry)
{
	static const struct {
		const char *start;
		enum technology technology;
	} names[] = { { "LION", LITHIUM_ION },    { "LI-ION", LITHIUM_ION }, { "LIP", LITHIUM_POLYMER },
		      { "LIFE", LITHIUM_IRON },   { "LFP", LITHIUM_IRON },   { "PBAC", LEAD_ACID },
		      { "NICD", NICKEL_CADMIUM }, { "NIMH", NICKEL_HYDRIDE } };

	for (size_t i = 0; chemistry && i < ARRAY_SIZE(names); i++)
		if (strncasecmp(chemistry, names[i].start, strlen(names[i].start)) == 0)
			return names[i].technology;
	return UNKNOWN_CELLS;
}

static enum level warning_level(const struct view *view)
{
	if (view->shutdown)
		return LEVEL_ACTION;
	if (view->critical || view->shutdown_pending)
		return LEVEL_CRITICAL;
	return view->low ? LEVEL_LOW : LEVEL_NONE;
}

/* The names, and the charges at which they change, are those that icon themes expect of UPower. */
static void choose_icon(struct upower_device *device)
{
	const char *fill = device->percentage < 10   ? "caution"
			   : device->percentage < 30 ? "low"
			   : device->percentage < 60 ? "good"
						     : "full";
	bool plugged = device->state == STATE_CHARGING || device->state == STATE_PENDING_CHARGE;

	memset(device->icon_name, 0, sizeof(device->icon_name));
	if (device->state == STATE_UNKNOWN)
		SET_TEXT(device->icon_name, "battery-missing-symbolic");
	else if (device->state == STATE_FULL)
		SET_TEXT(device->icon_name, "battery-full-charged-symbolic");
	else
		SET_TEXT(device->icon_name, "battery-%s%s-symbolic", fill, plugged ? "-charging" : "");
}

static struct upower_device no_battery(void)
{
	return (struct upower_device){ .type = TYPE_BATTERY,
				       .power_supply = true,
				       .is_rechargeable = true,
				       .battery_level = LEVEL_NONE,
				       .charge_cycles = -1 };
}

/* With this BatteryLevel, `upower` says that the percentage should be ignored. */
static struct upower_device silent_battery(const struct upower_device *before)
{
	struct upower_device device = *before;

	device.state = STATE_UNKNOWN;
	device.battery_level = LEVEL_UNKNOWN;
	device.energy_rate = device.voltage = device.temperature = 0;
	device.time_to_empty = device.time_to_full = 0;
	return device;
}

static enum state pack_state(const struct view *view, const struct pack_view *pack)
{
	if (state_is(pack, "failed") || state_is(pack, "unknown"))
		return STATE_UNKNOWN;
	if (state_is(pack, "discharging"))
		return STATE_DISCHARGING;
	/* The loss of mains may be known before the pack has been read again. */
	if (view->on_battery)
		return STATE_PENDING_DISCHARGE;
	if (state_is(pack, "charging"))
		return STATE_CHARGING;
	return state_is(pack, "full") ? STATE_FULL : STATE_PENDING_CHARGE;
}

static void copy_text(char to[UPOWER_TEXT_SIZE], const struct pack_view *pack, enum smbc_reading which)
{
	const char *text = smbc_sample_text(pack->sample, which);

	text_printable(text ? text : "", to, UPOWER_TEXT_SIZE);
}

static int64_t minutes_us(const struct pack_view *pack, enum smbc_reading which)
{
	int64_t minutes = reading(pack->sample, which);

	return known(minutes) ? minutes * USEC_PER_MINUTE : UNKNOWN;
}

/* A gauge knows nothing of the charge limit or of our doubts in it, so the machine's times bound its own. */
static void set_pack_times(struct upower_device *device, const struct view *view,
			   const struct pack_view *pack)
{
	if (device->state == STATE_DISCHARGING)
		device->time_to_empty =
			seconds(sooner(minutes_us(pack, SMBC_READING_TIME_TO_EMPTY_MIN), view->runtime_us));
	else if (device->state == STATE_CHARGING)
		device->time_to_full = seconds(sooner(minutes_us(pack, SMBC_READING_AVERAGE_TIME_TO_FULL_MIN),
						      view->time_to_full_us));
}

static struct upower_device read_pack(const struct view *view, const struct pack_view *pack)
{
	struct upower_device device = no_battery();
	int64_t cycles = reading(pack->sample, SMBC_READING_CYCLE_COUNT);
	int64_t serial = reading(pack->sample, SMBC_READING_SERIAL);

	device.is_present = true;
	device.state = pack_state(view, pack);
	device.percentage = scaled(pack->permille, 10);
	device.energy_full = scaled(reading(pack->sample, SMBC_READING_FULL_MWH), 1000);
	device.energy = device.energy_full * device.percentage / 100;
	device.energy_full_design = scaled(reading(pack->sample, SMBC_READING_DESIGN_MWH), 1000);
	device.energy_rate = known(pack->power_mw) ? scaled(llabs(pack->power_mw), 1000) : 0;
	device.capacity = scaled(min64(reading(pack->sample, SMBC_READING_HEALTH_PERCENT), 100), 1);
	device.voltage = scaled(reading(pack->sample, SMBC_READING_VOLTAGE_MV), 1000);
	device.temperature = scaled(reading(pack->sample, SMBC_READING_TEMPERATURE), 1000);
	device.charge_cycles = known(cycles) ? (int32_t)cycles : -1;
	device.technology = technology_of(smbc_sample_text(pack->sample, SMBC_READING_CHEMISTRY));
	device.update_time = time_of_day(pack->heard_us);
	copy_text(device.vendor, pack, SMBC_READING_MANUFACTURER);
	copy_text(device.model, pack, SMBC_READING_DEVICE_NAME);
	if (known(serial))
		SET_TEXT(device.serial, "%" PRId64, serial);
	set_pack_times(&device, view, pack);
	return device;
}

struct upower_device upower_pack(const struct view *view, const struct pack_view *pack,
				 const struct upower_device *before)
{
	struct upower_device device = no_battery();

	if (may_be_there(pack) && known(pack->permille))
		device = read_pack(view, pack);
	else if (may_be_there(pack) && before->is_present)
		device = silent_battery(before);
	/* Some desktops add the packs up themselves, and must leave out the charge of a failed one. */
	device.power_supply = !pack->failed;
	device.warning_level = device.is_present ? warning_level(view) : LEVEL_NONE;
	SET_TEXT(device.native_path, "%s", pack->name);
	choose_icon(&device);
	return device;
}

/* Maintenance that runs the load from the packs does not show as an outage. */
static enum state display_state(const struct view *view)
{
	bool all_full = true;

	if (view->running_out)
		return STATE_DISCHARGING;
	if (!known(view->permille))
		return STATE_UNKNOWN;
	FOREACH_BAY(view, pack) {
		if (pack->usable && state_is(pack, "charging"))
			return STATE_CHARGING;
		all_full &= !pack->usable || state_is(pack, "full");
	}
	return all_full ? STATE_FULL : STATE_PENDING_CHARGE;
}

static struct upower_device add_packs_up(const struct view *view)
{
	struct upower_device device = no_battery();
	int64_t power_mw = 0;

	FOREACH_BAY(view, pack) {
		if (!pack->usable)
			continue;
		device.energy_full += scaled(reading(pack->sample, SMBC_READING_FULL_MWH), 1000);
		device.energy_full_design += scaled(reading(pack->sample, SMBC_READING_DESIGN_MWH), 1000);
		power_mw += known(pack->power_mw) ? pack->power_mw : 0;
	}
	device.is_present = true;
	device.percentage = scaled(view->permille, 10);
	device.energy = device.energy_full * device.percentage / 100;
	device.energy_rate = scaled(llabs(power_mw), 1000);
	device.update_time = time_of_day(view->read_us);
	return device;
}

static bool a_pack_is_silent(const struct view *view)
{
	FOREACH_BAY(view, pack)
		if (may_be_there(pack) && !pack->failed && !known(pack->permille))
			return true;
	return false;
}

struct upower_device upower_display(const struct view *view, const struct upower_device *before)
{
	struct upower_device device = no_battery();

	if (known(view->permille))
		device = add_packs_up(view);
	else if (before->is_present && a_pack_is_silent(view))
		device = silent_battery(before);
	if (device.is_present)
		device.state = display_state(view);
	if (device.state == STATE_DISCHARGING)
		device.time_to_empty = seconds(view->runtime_us);
	else if (device.state == STATE_CHARGING)
		device.time_to_full = seconds(view->time_to_full_us);
	device.warning_level = warning_level(view);
	choose_icon(&device);
	return device;
}

struct upower_device upower_mains(const struct view *view)
{
	return (struct upower_device){ .type = TYPE_LINE_POWER,
				       .power_supply = true,
				       .online = !view->on_battery,
				       .warning_level = LEVEL_NONE,
				       .battery_level = LEVEL_NONE,
				       .charge_cycles = -1,
				       .update_time = time_of_day(view->read_us),
				       .native_path = "mains",
				       .icon_name = "ac-adapter-symbolic" };
}

const char *upower_critical_action(const struct view *view)
{
	return view->config->shutdown.action == ACTION_HIBERNATE ? "Hibernate" : "PowerOff";
}
