/* Calls that are answered only once the device has worked on the change, with what it really took. */
#include <errno.h>

#include "base/clock.h"
#include "base/words.h"
#include "format/json.h"
#include "outputs/dbus/parts.h"
#include "outputs/dbus/reply.h"

/* Within the 25 s that D-Bus clients wait by default. */
#define DEADLINE_US (20 * USEC_PER_SEC)

/* A write that fails is tried again in the next pass, before the caller hears of it. */
#define PATIENT_PASSES 2

struct waiter {
	struct waiter *next;
	sd_bus_message *call;
	enum wait_kind kind;
	struct unit *unit; /* NULL for a reload */
	size_t setting;
	uint64_t generation; /* 0 until the policy has decided */
	uint64_t last_pass;  /* 0 until the device has begun on it */
	int64_t deadline_us;
	char message[MESSAGE_SIZE];
};

int waiters_add(struct dbus_service *service, sd_bus_message *call, enum wait_kind kind, struct unit *unit,
		size_t setting, const char *message)
{
	struct waiter *waiter = calloc(1, sizeof(*waiter));

	if (waiter) {
		*waiter = (struct waiter){ .next = service->waiters,
					   .call = sd_bus_message_ref(call),
					   .kind = kind,
					   .unit = unit,
					   .setting = setting,
					   .deadline_us = clock_now_us() + DEADLINE_US };
		SET_TEXT(waiter->message, "%s", message);
		service->waiters = waiter;
		service->waiter_count++;
	}
	/* So that the answer rests on a pass made after the call, even if nothing changed. */
	if (unit)
		unit->draft.look_after_us = clock_now_us();
	manager_step(service->manager);
	return waiter ? 1 : -ENOMEM;
}

static void remove_waiter(struct dbus_service *service, struct waiter **link)
{
	struct waiter *waiter = *link;

	*link = waiter->next;
	service->waiter_count--;
	sd_bus_message_unref(waiter->call);
	free(waiter);
}

void waiters_fail(struct dbus_service *service, bool also_reloads, const char *why)
{
	for (struct waiter **link = &service->waiters; *link;) {
		if (!(*link)->unit && !also_reloads) {
			link = &(*link)->next;
			continue;
		}
		dbus_reply_error((*link)->call, -EIO, why);
		remove_waiter(service, link);
	}
}

/* Why the change is not in force; NULL when it is. */
static const char *obstacle(const struct waiter *waiter)
{
	const struct report *report = &waiter->unit->report;
	const struct setting_report *setting = &report->settings[waiter->setting];

	if (report->generation < waiter->generation)
		return "the bus is hanging, or very slow";
	if (waiter->kind == WAIT_RESET)
		return report->order_results[ORDER_RESET] < 0 ? "the charger did not take the command" : NULL;
	if (waiter->kind == WAIT_SETTING && setting->state != SETTING_PENDING &&
	    setting->state != SETTING_FAILED)
		return NULL;
	if (waiter->kind == WAIT_SETTING)
		return setting->note;
	return !report->online ? report->error_text : report->control_error[0] ? report->control_error : NULL;
}

static void answer_setting(const struct waiter *waiter)
{
	const struct unit *unit = waiter->unit;
	const struct setting_report *report = &unit->report.settings[waiter->setting];
	const struct smbc_setting *setting = unit->settings[waiter->setting].setting;
	json_t *object = setting_json(unit, waiter->setting);
	char message[2 * MESSAGE_SIZE];

	if (report->state == SETTING_VERIFIED)
		SET_TEXT(message, "%s; the device has %s", waiter->message,
			 SETTING_VALUE(setting, &report->actual));
	else
		SET_TEXT(message, "%s%s", waiter->message,
			 report->state == SETTING_SENT ? "; it was sent, and cannot be read back" : "");
	json_put(object, "charger", json_string(unit->config->name));
	json_put(object, "message", json_text(message));
	dbus_reply_json(waiter->call, object);
}

static void answer(const struct manager *manager, const struct waiter *waiter)
{
	const char *why = waiter->unit ? obstacle(waiter) : NULL;
	bool is_saved = waiter->kind == WAIT_SETTING || waiter->kind == WAIT_CONTROL;
	char message[3 * MESSAGE_SIZE];

	if (why && !is_saved)
		SET_TEXT(message, "Not done: %s", why);
	else if (why)
		SET_TEXT(message, "The change is saved but not in force yet: %s", why);
	else if (is_saved && manager->engine.store.unsaved)
		SET_TEXT(message, "The change is in force but not saved: %s", manager->engine.store.error);
	else
		message[0] = '\0';

	if (message[0])
		dbus_reply_error(waiter->call, -EIO, message);
	else if (waiter->kind == WAIT_SETTING)
		answer_setting(waiter);
	else
		dbus_reply_json(waiter->call, json_pack("{s:o}", "message", json_text(waiter->message)));
}

static bool reload_is_through(const struct manager *manager)
{
	const struct policy *policy = &manager->engine.policy;

	FOREACH_UNIT(policy, unit)
		if (!unit_is_current(unit))
			return false;
	return manager->lifecycle == LIFECYCLE_RUNNING && policy->ready;
}

static bool is_ripe(const struct manager *manager, struct waiter *waiter)
{
	struct unit *unit = waiter->unit;

	if (!unit)
		return reload_is_through(manager);
	if (!waiter->generation)
		waiter->generation = unit->desired.generation;
	if (unit->report.generation < waiter->generation)
		return false;
	if (!waiter->last_pass)
		waiter->last_pass = unit->report.passes + PATIENT_PASSES - 1;
	return !obstacle(waiter) || waiter->kind == WAIT_RESET || unit->report.passes >= waiter->last_pass;
}

void waiters_step(struct dbus_service *service)
{
	for (struct waiter **link = &service->waiters; *link;) {
		struct waiter *waiter = *link;

		if (is_ripe(service->manager, waiter) || clock_now_us() >= waiter->deadline_us) {
			answer(service->manager, waiter);
			remove_waiter(service, link);
		} else {
			manager_wake_at(service->manager, waiter->deadline_us);
			link = &waiter->next;
		}
	}
}
