/* Calls that are answered only once the device has worked on the change, with what it really took. */
#include <errno.h>

#include "base/clock.h"
#include "base/words.h"
#include "format/json.h"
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

/* Why the change is not in force; NULL when it is. */
static const char *obstacle(const struct call *call, const struct charger_view *charger)
{
	const struct report *report = charger->report;
	const struct setting_report *setting = &report->settings[call->setting];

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

static void answer(const struct call *call, const struct charger_view *charger)
{
	const char *why = charger ? obstacle(call, charger) : NULL;
	bool is_saved = call->wait == WAIT_SETTING || call->wait == WAIT_CONTROL;
	char message[3 * MESSAGE_SIZE];

	if (why && !is_saved)
		SET_TEXT(message, "Not done: %s", why);
	else if (why)
		SET_TEXT(message, "The change is saved but not in force yet: %s", why);
	else if (is_saved && call->server->host->unsaved)
		SET_TEXT(message, "The change is in force but not saved: %s", call->server->host->unsaved);
	else
		message[0] = '\0';

	if (message[0])
		dbus_reply_error(call->message, -EIO, message);
	else if (call->wait == WAIT_SETTING)
		answer_setting(call, charger);
	else if (call->wait == WAIT_PROCEDURE)
		dbus_reply_json(call->message,
				json_pack("{s:o, s:o}", "message", json_text(call->answer.text),
					  "procedure_id", json_known(call->procedure_id)));
	else
		dbus_reply_json(call->message, json_pack("{s:o}", "message", json_text(call->answer.text)));
}

static bool reload_is_through(const struct view *view)
{
	FOREACH_CHARGER(view, charger)
		if (charger->report->generation != charger->generation)
			return false;
	return !view->leaving && view->ready;
}

static bool is_ripe(struct call *call, const struct charger_view *charger)
{
	if (!charger)
		return call->wait == WAIT_PROCEDURE || reload_is_through(call->server->host->view);
	if (!call->generation)
		call->generation = charger->generation;
	if (charger->report->generation < call->generation)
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
		if (is_ripe(call, charger) || clock_now_us() >= call->deadline_us) {
			answer(call, charger);
			call_free(call);
		} else {
			output_wake_at(server->host, call->deadline_us);
		}
	}
}
