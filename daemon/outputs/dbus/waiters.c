/* Calls that are answered only once the device and the disk have worked on them, with what really came of it.
 */
#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/words.h"
#include "format/origins.h"
#include "outputs/dbus/server.h"

/* Within the 25 s that D-Bus clients wait by default. */
#define DEADLINE_US (20 * USEC_PER_SEC)

/* A write that fails is tried again in the next pass, before the caller hears of it. */
#define PATIENT_PASSES 2

void waiters_add(struct call *call)
{
	call->wait = call->method->wait;
	call->deadline_us = clock_now_us() + DEADLINE_US;
	call->procedure_id = command_procedure_id(call->policy);
	/* So that the answer rests on a pass made after the call, even if nothing changed. */
	if (call->unit)
		command_look(call->unit, clock_now_us());
}

/* A reset through a pin does not wait for the bus, which may be stuck. */
static const struct pin_report *reset_pin(const struct call *call, const struct charger_view *charger,
					  bool *ret_pulsing)
{
	return call->wait == WAIT_RESET ? view_reset_pin(call->server->host->view, charger, ret_pulsing)
					: NULL;
}

/* Why the change is not in force; NULL when it is. */
static const char *obstacle(const struct call *call, const struct charger_view *charger)
{
	const struct report *report = charger->report;
	const struct setting_report *setting = &report->settings[call->setting];
	bool pulsing;
	const struct pin_report *pin = reset_pin(call, charger, &pulsing);

	if (pin)
		return pin->error[0] ? pin->error : pulsing ? "the GPIO chip hangs" : NULL;
	if (report->generation < call->generation)
		return "the bus is hanging, or very slow";
	if (call->wait == WAIT_RESET)
		return report->order_results[ORDER_RESET] < 0 ? "the charger did not take the command" : NULL;
	if (call->wait == WAIT_SETTING && setting->state != SETTING_PENDING &&
	    setting->state != SETTING_FAILED)
		return NULL;
	if (call->wait == WAIT_SETTING)
		return setting->note;
	return !report->online ? report->error_text : report->control_error[0] ? report->control_error : NULL;
}

static void answer_setting(const struct call *call, const struct charger_view *charger)
{
	const struct setting_report *report = &charger->report->settings[call->setting];
	const struct smbc_setting *setting = charger->settings[call->setting].setting;
	json_t *object = setting_json(charger, call->setting);
	char message[2 * MESSAGE_SIZE];

	if (report->state == SETTING_VERIFIED)
		SET_TEXT(message, "%s; the device has %s", call->answer.text,
			 SETTING_VALUE(setting, &report->actual));
	else
		SET_TEXT(message, "%s%s", call->answer.text,
			 report->state == SETTING_SENT ? "; it was sent, and cannot be read back" : "");
	json_put(object, "charger", json_string(charger->name));
	json_put(object, "message", json_text(message));
	dbus_reply_json(call->message, object);
}

static bool awaits_disk(const struct call *call)
{
	return (call->wait == WAIT_SETTING || call->wait == WAIT_CONTROL) &&
	       call->server->host->tried_revision < call->revision;
}

/* Returns whether it has answered. */
static bool answer_failed_reload(const struct call *call)
{
	const struct reload_outcome *outcome = &call->server->host->last_reload;

	if (outcome->number < call->reload)
		return dbus_reply_error(call->message, -EIO,
					"The config file is still being read, and takes effect after that; "
					"check its disk");
	/* The mistakes of a config may not fit in an answer. */
	return outcome->error < 0 &&
	       dbus_reply_error(call->message, outcome->error,
				outcome->text ? outcome->text : strerror(-outcome->error));
}

static void answer(const struct call *call, const struct charger_view *charger)
{
	const char *why = charger ? obstacle(call, charger) : NULL;
	bool is_saved = call->wait == WAIT_SETTING || call->wait == WAIT_CONTROL;
	char message[3 * MESSAGE_SIZE];

	if (call->wait == WAIT_RELOAD && answer_failed_reload(call))
		return;
	if (call->wait == WAIT_RECORDS)
		SET_TEXT(message, "The records are still being read; check the disk, and try again");
	else if (why && !is_saved)
		SET_TEXT(message, "Not done: %s", why);
	else if (why && awaits_disk(call))
		SET_TEXT(message, "The change is still being saved, and not in force yet: %s", why);
	else if (why)
		SET_TEXT(message, "The change is saved but not in force yet: %s", why);
	else if (is_saved && call->server->host->unsaved)
		SET_TEXT(message, "The change is in force but not saved: %s", call->server->host->unsaved);
	else if (awaits_disk(call))
		SET_TEXT(message, "The change is in force but not saved yet: the disk is very slow");
	else
		message[0] = '\0';

	if (message[0])
		dbus_reply_error(call->message, -EIO, message);
	else if (call->wait == WAIT_SETTING)
		answer_setting(call, charger);
	else if (call->wait == WAIT_RELOAD)
		dbus_reply_json(call->message, reload_json(call->server->host->view, call->answer.text));
	else if (call->wait == WAIT_PROCEDURE)
		dbus_reply_json(call->message,
				json_pack("{s:o, s:o}", "message", json_text(call->answer.text),
					  "procedure_id", json_known(call->procedure_id)));
	else
		dbus_reply_json(call->message, json_pack("{s:o}", "message", json_text(call->answer.text)));
}

static bool reload_is_through(const struct call *call)
{
	const struct reload_outcome *outcome = &call->server->host->last_reload;
	const struct view *view = call->server->host->view;

	if (outcome->number < call->reload || outcome->error < 0)
		return outcome->number >= call->reload;
	FOREACH_CHARGER(view, charger)
		if (charger->report->generation != charger->generation)
			return false;
	return !view->leaving && view->ready;
}

static bool is_ripe(struct call *call, const struct charger_view *charger)
{
	bool pulsing;

	if (!charger)
		return call->wait == WAIT_PROCEDURE || (call->wait == WAIT_RELOAD && reload_is_through(call));
	if (reset_pin(call, charger, &pulsing))
		return !pulsing;
	if (!call->generation) {
		call->generation = charger->generation;
		call->revision = call->server->host->revision;
	}
	if (charger->report->generation < call->generation || awaits_disk(call))
		return false;
	if (!call->last_pass)
		call->last_pass = charger->report->passes + PATIENT_PASSES - 1;
	return !obstacle(call, charger) || call->wait == WAIT_RESET ||
	       charger->report->passes >= call->last_pass;
}

void waiters_step(struct dbus_server *server)
{
	for (struct call *call = server->calls, *next; call; call = next) {
		const struct charger_view *charger;

		next = call->next;
		if (call->wait < WAIT_PROCEDURE)
			continue;
		charger = view_of_unit(server->host->view, call->unit);
		if (call->wait == WAIT_RECORDS && records_answer_call(call)) {
			call_free(call);
		} else if (is_ripe(call, charger) || clock_now_us() >= call->deadline_us) {
			answer(call, charger);
			call_free(call);
		} else {
			output_wake_at(server->host, call->deadline_us);
		}
	}
}
