#include "device/device.h"

#include <errno.h>

#include "base/clock.h"

#define QUICK_RETRY_US USEC_PER_SEC
#define QUICK_RETRIES 3
#define SECOND_LOOK_US (3 * USEC_PER_SEC)
#define SECOND_LOOKS 2
#define MIN_VALIDITY_US (15 * USEC_PER_SEC)
#define SLOW_START_US (3 * USEC_PER_SEC)
#define SLOW_MAINS_PERIOD_US (8 * USEC_PER_SEC)
#define SLOW_PASS_US (5 * USEC_PER_SEC)
#define MAX_SLOWNESS_US (2 * USEC_PER_MINUTE)
#define OVERSLEPT_US (30 * USEC_PER_SEC)

int device_init(struct device *device, const struct charger_config *config, struct smbc_bus *bus)
{
	int r;

	*device = (struct device){ .bus = bus };
	r = charger_config_instantiate(config, &device->charger);
	if (r < 0)
		return r;
	if (bus) {
		r = smbc_charger_attach(device->charger, bus);
		if (r < 0)
			return r;
	}
	device->abilities = smbc_charger_abilities(device->charger);

	r = report_init(&device->report, device->charger);
	if (r < 0)
		return r;
	device->progress = calloc(device->report.setting_count + 1, sizeof(*device->progress));
	return device->progress ? 0 : -ENOMEM;
}

void device_done(struct device *device)
{
	free(device->progress);
	report_done(&device->report);
	smbc_charger_free(device->charger);
}

/* Whether a running relay is only given more time, which can wait for its next pass. */
static bool only_renews_relay(const struct device *device, const struct desired *desired)
{
	struct desired renewed = device->desired;

	renewed.relay.until_us = desired->relay.until_us;
	return desired->relay.action == RELAY_PASS && device->desired.relay.until_us > device->pass_due_us &&
	       desired->relay.until_us > device->desired.relay.until_us &&
	       desired_equal(&renewed, desired, device->report.setting_count);
}

void device_set_desired(struct device *device, const struct desired *desired)
{
	if (desired->generation == device->desired.generation)
		return;

	for (size_t i = 0; i < device->report.setting_count; i++) {
		struct setting_progress *progress = &device->progress[i];

		if (wanted_setting_equal(&desired->settings[i], &device->desired.settings[i]))
			continue;
		progress->read_due_us = progress->write_due_us = 0;
		progress->failures = 0;
		progress->demanded |= device->desired.generation > 0 &&
				      desired->settings[i].request != device->desired.settings[i].request;
	}
	if (!only_renews_relay(device, desired))
		device->mains_due_us = device->pass_due_us = clock_now_us();
	device->desired = *desired;
}

void device_take_over(struct device *device, const struct report *report, const struct desired *desired)
{
	report_copy(&device->report, report);
	memcpy(device->orders_taken, desired->orders, sizeof(device->orders_taken));
	device_set_desired(device, desired);
}

/* All devices share one grid of times, so that they are read together and the daemon wakes seldom. */
static int64_t next_tick(int64_t now_us, int64_t period_us)
{
	return (now_us / period_us + 1) * period_us;
}

static void doubt_everything(struct device *device)
{
	if (device->report.input == INPUT_CLOSED)
		device->report.input = INPUT_UNKNOWN;
	settings_doubt(device);
}

/* After a sleep of the machine, anything may have been swapped or reset. */
static void notice_sleep(struct device *device, int64_t now_us)
{
	unsigned sleeps = clock_sleeps();

	if (device->active_us &&
	    (sleeps != device->sleeps ||
	     now_us - device->active_us > device->desired.status_period_us + OVERSLEPT_US)) {
		smbc_charger_forget(device->charger);
		doubt_everything(device);
		device->report.pass_us = 0;
		device->pass_due_us = min64(device->pass_due_us, now_us);
	}
	device->sleeps = sleeps;
	device->active_us = now_us;
}

void device_note_wait(struct device *device, int64_t waited_us)
{
	if (device->active_us)
		device->active_us =
			min64(device->active_us + min64(waited_us, MAX_SLOWNESS_US), clock_now_us());
}

static bool watches_mains(const struct device *device)
{
	/* A charger that has stopped answering is left to the passes: each try can cost a timeout. */
	return (device->abilities & SMBC_CAN_REPORT_MAINS) && device->report.online;
}

static bool pack_gives(const struct report *report)
{
	for (size_t bay = 0; bay < report->bays; bay++)
		if (known_below(reading(report->batteries[bay], SMBC_READING_CURRENT_MA),
				DISCHARGING_BELOW_MA))
			return true;
	return false;
}

static bool read_mains(struct device *device)
{
	struct mains_report *mains = &device->report.mains;
	int64_t began_us = clock_now_us();
	int64_t asked_us = began_us;
	int present =
		smbc_charger_read_mains_since(device->charger, device->desired.look_after_us, &asked_us);

	device->mains_answers = present >= 0;
	if (present == -ENODATA) {
		bool was_known = known(mains->present);

		mains->present = UNKNOWN;
		return was_known;
	}
	if (present < 0) {
		device->pass_due_us = min64(device->pass_due_us, began_us + QUICK_RETRY_US);
		return false;
	}
	mains->read_us = min64(asked_us, began_us);
	if (present == mains->present)
		return false;

	mains->present = present;
	mains->changed_us = device->pass_due_us = clock_now_us();
	if (present)
		settings_doubt(device);
	return true;
}

/* A charger that was seen without its supply, and left in order, has nothing to tell until that is back. */
static bool charger_can_wait(const struct device *device)
{
	const struct report *report = &device->report;

	return device_bus_is_slow(device) && device_watches_reserve(device) && watches_mains(device) &&
	       report->mains.present == 0 && reading(report->charger, SMBC_READING_MAINS) == 0 &&
	       device->mains_answers && report->generation == device->desired.generation && report->pass_us &&
	       report->input < INPUT_MAYBE_OPEN && !report->in_flux && !report->control_error[0] &&
	       reading(report_battery(report), SMBC_READING_ANSWERING) == 1;
}

/* A pack that still gives says the same, so every other slow pass does without the question. */
static bool mains_can_wait(const struct device *device, int64_t now_us)
{
	return charger_can_wait(device) && pack_gives(&device->report) &&
	       now_us - device->report.mains.read_us < SLOW_MAINS_PERIOD_US;
}

bool device_watch_mains(struct device *device)
{
	int64_t now_us = clock_now_us();
	bool changed;

	if (!watches_mains(device) || now_us < device->mains_due_us)
		return false;

	notice_sleep(device, now_us);
	changed = !mains_can_wait(device, now_us) && read_mains(device);
	device->mains_due_us = next_tick(clock_now_us(), device->desired.mains_period_us);
	return changed;
}

static void set_online(struct device *device, int error)
{
	struct report *report = &device->report;

	if (error >= 0 && !report->online)
		doubt_everything(device);
	report->online = error >= 0;
	report->error = report->online ? 0 : error;
	SET_TEXT(report->error_text, "%s", report->online ? "" : smbc_charger_error(device->charger));
	if (!report->online) {
		smbc_sample_clear(report->charger);
		report->mains.present = UNKNOWN;
	}
}

bool device_is_asleep(const struct device *device)
{
	return reading(device->report.charger, SMBC_READING_CHARGER_ANSWERING) == 0;
}

static void read_charger(struct device *device)
{
	struct report *report = &device->report;
	int64_t began_us = clock_now_us();
	bool was_asleep = device_is_asleep(device);

	set_online(device, smbc_charger_read(device->charger, report->charger));
	if (known(reading(report->charger, SMBC_READING_INHIBITED)))
		device->surely_allowed = !reading(report->charger, SMBC_READING_INHIBITED);
	if (was_asleep && !device_is_asleep(device))
		settings_doubt(device);
	if (!watches_mains(device))
		return;
	if (known(report->mains.present) &&
	    reading(report->charger, SMBC_READING_MAINS) == report->mains.present)
		report->mains.read_us =
			max64(report->mains.read_us,
			      min64(began_us, smbc_sample_time_us(report->charger, SMBC_READING_MAINS)));
	else
		read_mains(device);
}

bool device_bus_is_slow(const struct device *device)
{
	return device->bus && smbc_bus_is_slow(device->bus);
}

bool device_watches_reserve(const struct device *device)
{
	const struct report *report = &device->report;
	/* Beside a supply, a relay must know what the pack asks for. */
	bool drains = !(device->abilities & SMBC_CAN_RELAY) && pack_gives(report);

	return !device->desired.reads_all && (report->mains.present == 0 || drains);
}

bool device_is_in_haste(const struct device *device)
{
	return device->desired.going_down && device->report.mains.present == 0;
}

static enum smbc_haste haste_of(const struct device *device)
{
	if (device_is_in_haste(device))
		return SMBC_HASTE_URGENT;
	return device_watches_reserve(device) ? SMBC_HASTE_RESERVE : SMBC_HASTE_ROUTINE;
}

static void read_batteries(struct device *device, bool reachable)
{
	struct report *report = &device->report;

	/* One last reading shows that the pack is still silent, before it gets a wake-up charge. */
	if (clock_now_us() < device->quiet_until_us)
		return;
	device->quiet_until_us = device->desired.packs_quiet_until_us;
	report->battery_error[0] = '\0';
	smbc_charger_set_haste(device->charger, haste_of(device));
	for (size_t bay = 0; bay < report->bays; bay++) {
		int r = reachable ? smbc_charger_read_battery(device->charger, bay, report->batteries[bay])
				  : 0;

		if (r < 0)
			SET_TEXT(report->battery_error, "%s", smbc_charger_error(device->charger));
		if (!reachable || r < 0)
			smbc_sample_clear(report->batteries[bay]);
		report->battery_read_us[bay] = clock_now_us();
	}
}

static void note_counters(struct device *device)
{
	struct report *report = &device->report;
	const char *path = device->bus ? smbc_bus_path(device->bus) : NULL;
	const char *name = path ? smbc_bus_name(device->bus) : NULL;
	const char *parent = path ? smbc_bus_parent(device->bus) : NULL;
	const char *lasting = path ? smbc_bus_lasting_specification(device->bus) : NULL;

	report->transfers = smbc_charger_counter(device->charger, SMBC_COUNTER_TRANSFERS);
	report->retries = smbc_charger_counter(device->charger, SMBC_COUNTER_RETRIES);
	report->flash_writes = smbc_charger_counter(device->charger, SMBC_COUNTER_FLASH_WRITES);
	SET_TEXT(report->adapter.path, "%s", path ? path : "");
	SET_TEXT(report->adapter.name, "%s", name ? name : "");
	SET_TEXT(report->adapter.parent, "%s", parent ? parent : "");
	SET_TEXT(report->adapter.lasting, "%s", lasting ? lasting : "");
	report->adapter.renamed = path && smbc_bus_is_renamed(device->bus);
	report->adapter.features = path ? smbc_bus_features(device->bus) : 0;
}

/* Some passes read far more than others, and the neighbours on the bus take their turns in between. */
static void note_slowness(struct device *device, int64_t began_us, int64_t now_us)
{
	int64_t waited_us = now_us - min64(began_us, device->pass_due_us);

	if (now_us - began_us < SLOW_PASS_US)
		device->slowest_us = now_us - began_us;
	else
		device->slowest_us = max64(device->slowest_us, waited_us);
}

/* A pin watches only mains, so the longer period beside it must not hide a pack's removal for longer. */
static void look_again_at_silent_packs(struct device *device, int64_t now_us)
{
	unsigned answering = 0;

	for (size_t bay = 0; bay < device->report.bays; bay++)
		if (reading(device->report.batteries[bay], SMBC_READING_ANSWERING) == 1)
			answering |= 1U << bay;
	if (device->answering_bays & ~answering)
		device->second_looks = SECOND_LOOKS;
	device->answering_bays = answering;
	if (device->second_looks == 0)
		return;
	device->second_looks--;
	if (device->desired.stretch_us)
		device->pass_due_us = min64(device->pass_due_us, now_us + SECOND_LOOK_US);
}

static void schedule_next_pass(struct device *device, int64_t began_us, bool look_again)
{
	struct report *report = &device->report;
	int64_t period_us = min64(device->desired.status_period_us, relay_longest_period_us(device));
	int64_t now_us = clock_now_us();
	bool failed = !report->online || report->control_error[0];

	note_slowness(device, began_us, now_us);
	device->failed_passes = failed ? device->failed_passes + 1 : 0;
	device->pass_due_us = next_tick(now_us, period_us);
	if (look_again || (failed && device->failed_passes <= QUICK_RETRIES) ||
	    report->input >= INPUT_MAYBE_OPEN)
		device->pass_due_us = min64(device->pass_due_us, now_us + QUICK_RETRY_US);
	if (device->desired.input_open_until_us > now_us)
		device->pass_due_us = min64(device->pass_due_us, device->desired.input_open_until_us);
	look_again_at_silent_packs(device, now_us);

	/* On a slow bus the next report takes long, which does not make this one wrong. */
	report->valid_until_us = now_us +
				 max64(3 * (period_us - device->desired.stretch_us), MIN_VALIDITY_US) +
				 min64(2 * device->slowest_us, MAX_SLOWNESS_US);
	report->pass_us = device->active_us = now_us;
	report->generation = device->desired.generation;
	report->passes++;
}

static void read_reserve(struct device *device, int64_t began_us)
{
	read_batteries(device, true);
	note_counters(device);
	schedule_next_pass(device, began_us, false);
	device->pass_due_us = min64(device->pass_due_us, began_us + device->desired.status_period_us);
}

/* To get to know a pack takes a slow bus up to a minute, and the last act has less to learn of mains. */
static bool mains_is_first_news(const struct device *device, int64_t began_us)
{
	return device->report.passes == 0 && device->report.mains.present == 1 &&
	       !device->desired.reads_all && device_bus_is_slow(device) &&
	       clock_now_us() - began_us >= SLOW_START_US;
}

void device_pass(struct device *device)
{
	struct report *report = &device->report;
	bool news = report->generation != device->desired.generation;
	int64_t began_us = clock_now_us();
	uint64_t flash_writes = report->flash_writes;
	bool bus_responds = false, packs_wait;
	int selected;

	notice_sleep(device, began_us);
	if (charger_can_wait(device)) {
		read_reserve(device, began_us);
		return;
	}
	report->control_error[0] = '\0';

	selected = smbc_charger_begin(device->charger);
	if (selected < 0) {
		set_online(device, selected);
	} else {
		/* Nothing is more urgent than giving the load its supply back. */
		if (report->input >= INPUT_MAYBE_OPEN)
			controls_close_input(device);
		read_charger(device);
		bus_responds = clock_now_us() - began_us < BUS_HANGS_US;
		/* An earlier process may have left it open, and reading the packs can take a minute. */
		if (report->input == INPUT_UNKNOWN && report->online)
			device_close_input(device);
	}
	packs_wait = mains_is_first_news(device, began_us);
	if (!packs_wait)
		read_batteries(device, selected >= 0);

	settings_announce(device);
	report->in_flux = false;
	if (report->online && !device_is_asleep(device)) {
		report->in_flux = relay_reconcile(device, began_us);
		report->in_flux |= controls_reconcile(device);
	} else if (selected >= 0 &&
		   (bus_responds || reading(report_battery(report), SMBC_READING_ANSWERING) == 1)) {
		unread_reconcile(device, began_us);
	}
	controls_take_orders(device);
	if (!device_is_in_haste(device))
		settings_reconcile(device);
	if (selected >= 0)
		smbc_charger_end(device->charger);

	note_counters(device);
	/* The pack's current follows a change a moment later. */
	schedule_next_pass(device, began_us,
			   packs_wait || (news && (report->in_flux || report->flash_writes != flash_writes)));
}

void device_close_input(struct device *device)
{
	if (device->abilities & SMBC_CAN_OPEN_INPUT)
		controls_close_input(device);
}

bool device_pass_is_due(const struct device *device, int64_t now_us)
{
	/* Until the policy has spoken, a pass would undo its saved holds. */
	return device->desired.generation > 0 &&
	       (now_us >= device->pass_due_us || device->sleeps != clock_sleeps());
}

int64_t device_next_due_us(const struct device *device)
{
	return watches_mains(device) ? min64(device->mains_due_us, device->pass_due_us) : device->pass_due_us;
}
