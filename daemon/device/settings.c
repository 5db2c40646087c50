/* Reconciles settings, and spares flash: it is written only when the wanted or the stored value changed. */
#include <errno.h>

#include "base/clock.h"
#include "device/device.h"

#define MANAGED_READ_PERIOD_US USEC_PER_MINUTE
#define UNMANAGED_READ_PERIOD_US (10 * USEC_PER_MINUTE)

/* One setting of one device, for the length of a pass. */
struct slot {
	struct device *device;
	const struct smbc_setting *setting;
	const struct wanted_setting *wanted;
	struct setting_report *report;
	struct setting_progress *progress;
	enum smbc_storage storage;
};

void settings_doubt(struct device *device)
{
	for (size_t i = 0; i < device->report.setting_count; i++) {
		device->progress[i].read_due_us = 0;
		device->progress[i].refresh = true;
	}
}

void settings_announce(struct device *device)
{
	for (size_t i = 0; i < device->report.setting_count; i++) {
		const struct wanted_setting *wanted = &device->desired.settings[i];

		smbc_charger_intend_setting(device->charger, smbc_charger_setting_at(device->charger, i),
					    wanted->managed ? &wanted->value : NULL);
	}
}

static void set_state(struct slot *slot, enum setting_state state, const char *note)
{
	slot->report->state = state;
	if (note)
		SET_TEXT(slot->report->note, "%s", note);
}

static const char *last_error(const struct slot *slot)
{
	return smbc_charger_error(slot->device->charger);
}

/* A chip that will not take a value must not be worn out with it. */
static void back_off(struct slot *slot, const char *note)
{
	static const int64_t waits_us[] = { 0, USEC_PER_MINUTE, USEC_PER_HOUR, USEC_PER_DAY };
	struct setting_progress *progress = slot->progress;
	int64_t wait_us = waits_us[min64(progress->failures, ARRAY_SIZE(waits_us) - 1)];

	progress->failures++;
	progress->write_due_us = slot->storage == SMBC_STORAGE_VOLATILE ? 0 : clock_now_us() + wait_us;
	progress->read_due_us = progress->write_due_us;
	set_state(slot, progress->failures > 1 ? SETTING_FAILED : SETTING_PENDING, note);
}

static void accept(struct slot *slot, const struct smbc_quantity *written,
		   const struct smbc_quantity *read_back)
{
	slot->report->record = (struct write_record){ true, *written, *read_back };
	slot->progress->failures = 0;
}

static void confirm_write(struct slot *slot)
{
	struct setting_progress *progress = slot->progress;
	const struct smbc_quantity *actual = &slot->report->actual;
	char sent[SMBC_QUANTITY_TEXT_SIZE], took[SMBC_QUANTITY_TEXT_SIZE], note[MESSAGE_SIZE];
	bool arrived = progress->acknowledged || !same_quantity(actual, &progress->before);

	progress->unconfirmed = false;
	if (arrived &&
	    smbc_charger_setting_took(slot->device->charger, slot->setting, &progress->sent, actual)) {
		accept(slot, &progress->sent, actual);
		return;
	}
	SET_TEXT(note, "%s was sent, but the charger has %s; check the bus and the charger's faults",
		 smbc_setting_format(slot->setting, &progress->sent, sent, sizeof(sent)),
		 smbc_setting_format(slot->setting, actual, took, sizeof(took)));
	back_off(slot, note);
}

static int read_actual(struct slot *slot)
{
	bool managed = slot->wanted->managed;
	int r = smbc_charger_read_setting(slot->device->charger, slot->setting, &slot->report->actual);

	slot->report->actual_known = r >= 0;
	if (managed && (r < 0 || slot->storage == SMBC_STORAGE_VOLATILE))
		slot->progress->read_due_us = 0;
	else
		slot->progress->read_due_us =
			clock_now_us() + (managed ? MANAGED_READ_PERIOD_US : UNMANAGED_READ_PERIOD_US);

	if (r >= 0 && slot->progress->unconfirmed)
		confirm_write(slot);
	return r;
}

static bool was_written(const struct slot *slot, const struct smbc_quantity *target)
{
	return slot->report->record.valid && same_quantity(&slot->report->record.written, target);
}

static bool is_in_force(const struct slot *slot, const struct smbc_quantity *target)
{
	const struct setting_report *report = slot->report;

	if (!report->actual_known)
		return false;
	/* On a read-only root each start is without a record, and must not cost a write. */
	if (!report->record.valid && slot->storage != SMBC_STORAGE_VOLATILE)
		return smbc_charger_setting_holds(slot->device->charger, slot->setting, target,
						  &report->actual);
	return same_quantity(&report->actual, target) ||
	       (was_written(slot, target) && same_quantity(&report->actual, &report->record.read_back));
}

static int write_and_read_back(struct slot *slot, const struct smbc_quantity *target)
{
	struct setting_progress *progress = slot->progress;

	progress->before = slot->report->actual;
	progress->sent = *target;
	progress->unconfirmed = true;
	progress->acknowledged =
		smbc_charger_write_setting(slot->device->charger, slot->setting, target) >= 0;
	return read_actual(slot);
}

static void reconcile_readable(struct slot *slot, const struct smbc_quantity *target, const char *caution)
{
	struct setting_progress *progress = slot->progress;
	bool may_write = clock_now_us() >= progress->write_due_us;
	int r = 0;

	if (clock_now_us() >= progress->read_due_us || (may_write && !is_in_force(slot, target)))
		r = read_actual(slot);

	if (r >= 0 && !is_in_force(slot, target) && clock_now_us() >= progress->write_due_us) {
		struct smbc_quantity first = slot->report->actual;

		/* One garbled reading must not cost a write to flash. */
		if (slot->storage != SMBC_STORAGE_VOLATILE)
			r = read_actual(slot);
		if (r >= 0 && same_quantity(&first, &slot->report->actual))
			r = write_and_read_back(slot, target);
	}

	if (r < 0)
		set_state(slot, SETTING_PENDING, last_error(slot));
	else if (is_in_force(slot, target))
		set_state(slot, SETTING_VERIFIED, caution);
	else if (progress->failures == 0)
		set_state(slot, SETTING_PENDING, "the charger's answers disagree");
}

static void reconcile_write_only(struct slot *slot, const struct smbc_quantity *target, const char *caution)
{
	struct smbc_charger *charger = slot->device->charger;
	struct setting_progress *progress = slot->progress;
	/* Only the operator can know that the board has been swapped. */
	bool stored = was_written(slot, target) && !progress->demanded;
	int r = 0;

	if (slot->device->report.mains.present == 0 || device_is_asleep(slot->device)) {
		/* Such a charger is dead without its supply. */
		set_state(slot, stored ? SETTING_SENT : SETTING_PENDING,
			  stored ? caution : "waiting for mains");
		return;
	}
	if (!stored && clock_now_us() < progress->write_due_us)
		return;

	if (!stored || (progress->refresh && slot->storage == SMBC_STORAGE_VOLATILE))
		r = smbc_charger_write_setting(charger, slot->setting, target);
	else if (progress->refresh && slot->storage == SMBC_STORAGE_FLASH_AND_RAM)
		r = smbc_charger_refresh_setting(charger, slot->setting, target);

	if (r < 0) {
		back_off(slot, last_error(slot));
		return;
	}
	progress->refresh = progress->demanded = false;
	accept(slot, target, target);
	set_state(slot, SETTING_SENT, caution);
}

static void reconcile_managed(struct slot *slot)
{
	struct device *device = slot->device;
	char caution[MESSAGE_SIZE] = "";
	struct smbc_quantity target;
	int r;

	r = smbc_charger_fit_setting(device->charger, slot->setting, &slot->wanted->value,
				     report_battery(&device->report), &target);
	if (r < 0) {
		/* A pack that is briefly silent takes nothing away from a value that is in force. */
		if (r != -EAGAIN || slot->progress->read_due_us == 0)
			set_state(slot, r == -EAGAIN ? SETTING_PENDING : SETTING_FAILED, last_error(slot));
		return;
	}
	if (r > 0)
		SET_TEXT(caution, "%s", last_error(slot));

	if (slot->storage == SMBC_STORAGE_HOST) {
		slot->report->actual = target;
		slot->report->actual_known = true;
		set_state(slot, SETTING_ENFORCED, caution);
	} else if (!device->report.online) {
		set_state(slot, SETTING_PENDING, device->report.error_text);
	} else if (smbc_setting_traits(slot->setting) & SMBC_SETTING_WRITE_ONLY) {
		reconcile_write_only(slot, &target, caution);
	} else if (device_is_asleep(device)) {
		slot->report->actual_known = false;
		set_state(slot, SETTING_PENDING, "the charger does not answer; waiting for mains");
	} else {
		reconcile_readable(slot, &target, caution);
	}
}

/* A limit that someone else has stored in the charger has the same side effects as one of ours. */
static void caution_on_stored_limit(struct slot *slot)
{
	struct device *device = slot->device;
	struct smbc_quantity fitted;

	if (slot->report->actual_known && slot->storage == SMBC_STORAGE_FLASH &&
	    strcmp(smbc_setting_name(slot->setting), "charge_limit") == 0 &&
	    smbc_charger_fit_setting(device->charger, slot->setting, &slot->report->actual,
				     device->report.batteries[0], &fitted) > 0)
		set_state(slot, SETTING_UNMANAGED, last_error(slot));
}

/* Returns whether it read. */
static bool observe_unmanaged(struct slot *slot, bool has_time)
{
	bool due = has_time && slot->device->report.online && !device_is_asleep(slot->device) &&
		   clock_now_us() >= slot->progress->read_due_us;

	set_state(slot, SETTING_UNMANAGED, "");
	if (slot->storage == SMBC_STORAGE_HOST ||
	    (smbc_setting_traits(slot->setting) & SMBC_SETTING_WRITE_ONLY)) {
		slot->report->actual_known = false;
		return false;
	}
	if (due)
		read_actual(slot);
	caution_on_stored_limit(slot);
	return due;
}

void settings_reconcile(struct device *device)
{
	/* A slow bus has time for one setting that is only shown, and in an outage for none. */
	bool has_had_enough = device_watches_reserve(device);

	/* While the load runs from the packs on our account, passes must stay short. */
	if (device->desired.input_open_until_us)
		return;

	for (size_t i = 0; i < device->report.setting_count; i++) {
		struct slot slot = {
			.device = device,
			.setting = smbc_charger_setting_at(device->charger, i),
			.wanted = &device->desired.settings[i],
			.report = &device->report.settings[i],
			.progress = &device->progress[i],
		};

		slot.storage = smbc_charger_setting_storage(
			device->charger, slot.setting, slot.wanted->managed ? &slot.wanted->value : NULL);
		if (slot.wanted->managed)
			reconcile_managed(&slot);
		else
			has_had_enough |=
				observe_unmanaged(&slot, !has_had_enough || !device_bus_is_slow(device));
	}
}
