/* The manager's methods. They translate, and leave every decision to the policy. */
#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "format/json.h"
#include "outputs/dbus/server.h"

#define STATUS_CACHE_US (100 * USEC_PER_MS)

static const struct view *view_of(const struct call *call)
{
	return call->server->host->view;
}

static const struct charger_view *charger_of(const struct call *call)
{
	return view_of_unit(view_of(call), call->unit);
}

static bool flag(const struct call *call, const char *name)
{
	return json_is_true(json_object_get(call->arguments, name));
}

static int get_status(struct call *call)
{
	struct dbus_server *server = call->server;
	int64_t now_us = clock_now_us();

	if (!server->status_text || now_us - server->status_us > STATUS_CACHE_US) {
		free(server->status_text);
		server->status_text = status_text(view_of(call), now_us, clock_wall_us());
		server->status_us = now_us;
	}
	if (!server->status_text || sd_bus_reply_method_return(call->message, "s", server->status_text) < 0)
		return dbus_reply_json(call->message, NULL);
	return 1;
}

static int get_settings(struct call *call)
{
	return dbus_reply_json(call->message, settings_json(charger_of(call)));
}

static int get_charge_timers(struct call *call)
{
	return dbus_reply_json(call->message, charge_timers_json(view_of(call)));
}

static int get_balance(struct call *call)
{
	return dbus_reply_json(call->message, balance_json(view_of(call)));
}

static int get_pins(struct call *call)
{
	return dbus_reply_json(call->message, json_pack("{s:o, s:b}", "pins", pins_json(view_of(call)),
							"muted", view_of(call)->muted));
}

static int set(struct call *call)
{
	return command_set(call->policy, call->unit, call->setting, call_text(call, "value"),
			   flag(call, "confirmed"), &call->answer);
}

static int unset(struct call *call)
{
	return command_unset(call->policy, call->unit, call->setting, &call->answer);
}

static int charge(struct call *call)
{
	return command_charge(call->policy, call->unit, call_text(call, "action"), &call->answer);
}

static int reset(struct call *call)
{
	return command_reset(call->policy, call->unit, &call->answer);
}

static int reload(struct call *call)
{
	call->reload = call->server->host->reload(call->server->host);
	return reply(&call->answer, 0, "The config was reloaded");
}

static int ship(struct call *call)
{
	return ship_start(call->policy, call->pack, flag(call, "poweroff"), &call->answer);
}

static int64_t whole_number(const struct call *call, const char *name)
{
	return json_integer_value(json_object_get(call->arguments, name));
}

static int ship_at_most(struct call *call)
{
	return ship_for_transport(call->policy, call->pack, flag(call, "poweroff"),
				  whole_number(call, "max_percent"), &call->answer);
}

static int discharge_to(struct call *call)
{
	return discharge_to_start(call->policy, call->pack, whole_number(call, "percent"), &call->answer);
}

static int wake(struct call *call)
{
	return wake_start(call->policy, call->pack, &call->answer);
}

static int reset_charge_timers(struct call *call)
{
	return cto_reset_start(call->policy, true, &call->answer);
}

static int dump(struct call *call)
{
	json_decref(call->arguments);
	call->arguments = dump_request(view_of(call), charger_of(call));
	return 0;
}

/* The answer names the charger even if the caller did not. */
static int gauge(struct call *call)
{
	json_put(call->arguments, "charger", json_string(charger_of(call)->name));
	return 0;
}

static int log_gauge_change(struct call *call, const char *change)
{
	log_entry(LOG_NOTICE, NULL, charger_of(call)->name, "An operator asks to %s", change);
	return gauge(call);
}

static int unseal(struct call *call)
{
	return log_gauge_change(call, "unseal the gauge");
}

static int seal(struct call *call)
{
	if (!flag(call, "confirmed"))
		return reply(&call->answer, -ECANCELED,
			     "Without its key, a sealed gauge can never be set up again");
	return log_gauge_change(call, "seal the gauge");
}

static int write_flash(struct call *call)
{
	char change[MESSAGE_SIZE];

	if (!flag(call, "confirmed"))
		return reply(&call->answer, -ECANCELED,
			     "A wrong value in data flash can disable a pack's protections or cut its "
			     "output; save a backup first");
	if (command_write_gauge(call->policy, call->unit, &call->answer) < 0)
		return -EPERM;
	/* Not the bytes: on some firmware the keys lie in data flash. */
	SET_TEXT(change, "write the gauge's data flash at 0x%04x",
		 (unsigned)json_integer_value(json_object_get(call->arguments, "address")));
	return log_gauge_change(call, change);
}

static int enable_gauging(struct call *call)
{
	return log_gauge_change(call, "turn gauging on");
}

static struct learning_request learning_request_of(const struct call *call)
{
	return (struct learning_request){ call->pack, flag(call, "bench"),
					  json_integer_value(json_object_get(call->arguments, "rest_s")) *
						  USEC_PER_SEC };
}

static int plan_learning(struct call *call)
{
	const struct learning_request request = learning_request_of(call);
	struct learning_plan plan;
	int r = learning_plan(call->policy, &request, &plan, &call->answer);

	if (r < 0)
		return r;
	return dbus_reply_json(call->message,
			       json_pack("{s:o, s:s, s:o, s:b}", "message", json_text(call->answer.text),
					 "charger", plan.charger, "duration_s",
					 json_seconds(plan.duration_us), "gauging", plan.gauging));
}

static int learn(struct call *call)
{
	const struct learning_request request = learning_request_of(call);

	return learning_start(call->policy, &request, &call->answer);
}

static int allow_broadcasts(struct call *call)
{
	if (charger_of(call)->abilities & SMBC_CAN_RELAY)
		return reply(&call->answer, -EPERM,
			     "%s is in relay mode, which keeps the broadcasts silent; change its mode",
			     charger_of(call)->name);
	return gauge(call);
}

#define METHOD(name, types, arguments, ...)                                                                 \
	{                                                                                                   \
		.member = (name), .signature = (types), .names = arguments "json\0", .handler = __VA_ARGS__ \
	}

const struct method dbus_methods[] = {
	METHOD("GetStatus", "", "", get_status),
	METHOD("GetSettings", "s", "charger\0", get_settings),
	METHOD("GetChargeTimers", "", "", get_charge_timers),
	METHOD("GetBalance", "", "", get_balance),
	METHOD("GetPins", "", "", get_pins),
	METHOD("GetHistory", "", "", method_get_history, WAIT_RECORDS),
	METHOD("GetLongHistory", "q", "days\0", method_get_long_history, WAIT_RECORDS),
	METHOD("GetPacks", "", "", method_get_packs, WAIT_RECORDS),
	METHOD("GetOutages", "", "", method_get_outages, WAIT_RECORDS),
	METHOD("GetEvents", "", "", method_get_events, WAIT_RECORDS),
	METHOD("Set", "sssb", "charger\0setting\0value\0confirmed\0", set, WAIT_SETTING),
	METHOD("Unset", "ss", "charger\0setting\0", unset, WAIT_SETTING),
	METHOD("Charge", "ss", "charger\0action\0", charge, WAIT_CONTROL),
	METHOD("Reset", "s", "charger\0", reset, WAIT_RESET),
	METHOD("Reload", "", "", reload, WAIT_RELOAD),
	METHOD("Ship", "sb", "battery\0poweroff\0", ship, WAIT_PROCEDURE),
	METHOD("ShipForTransport", "sbq", "battery\0poweroff\0max_percent\0", ship_at_most, WAIT_PROCEDURE),
	METHOD("Discharge", "sq", "battery\0percent\0", discharge_to, WAIT_PROCEDURE),
	METHOD("AcceptanceTest", "", "", NULL, WAIT_PROCEDURE, .command = self_test_accept),
	METHOD("Wake", "s", "battery\0", wake, WAIT_PROCEDURE),
	METHOD("ResetChargeTimers", "", "", reset_charge_timers, WAIT_PROCEDURE),
	METHOD("SelfTest", "", "", NULL, WAIT_PROCEDURE, .command = self_test_start),
	METHOD("ForceSelfTest", "", "", NULL, WAIT_PROCEDURE, .command = self_test_force),
	METHOD("Unplug", "", "", NULL, WAIT_PROCEDURE, .command = unplug_start),
	METHOD("Cancel", "", "", NULL, WAIT_PROCEDURE, .command = command_cancel),
	METHOD("Mute", "", "", NULL, WAIT_PROCEDURE, .command = command_mute),
	METHOD("Detect", "ss", "bus\0muxes\0", NULL, WAIT_TASK, detect_task),
	METHOD("Dump", "s", "charger\0", dump, WAIT_TASK, dump_task),
	METHOD("GaugeInfo", "s", "charger\0", gauge, WAIT_TASK, gauge_inspect_task),
	METHOD("GaugeUnseal", "sqq", "charger\0first\0second\0", unseal, WAIT_TASK, gauge_unseal_task),
	METHOD("GaugeSeal", "sb", "charger\0confirmed\0", seal, WAIT_TASK, gauge_seal_task),
	METHOD("GaugeRead", "sqq", "charger\0address\0size\0", gauge, WAIT_TASK, gauge_read_task),
	METHOD("GaugeWrite", "sqssb", "charger\0address\0old_bytes\0new_bytes\0confirmed\0", write_flash,
	       WAIT_TASK, gauge_write_task),
	METHOD("GaugeAllowBroadcasts", "s", "charger\0", allow_broadcasts, WAIT_TASK, gauge_broadcast_task),
	METHOD("GaugeEnableGauging", "s", "charger\0", enable_gauging, WAIT_TASK, gauge_enable_task),
	METHOD("PlanLearning", "sbq", "battery\0bench\0rest_s\0", plan_learning),
	METHOD("Learn", "sbq", "battery\0bench\0rest_s\0", learn, WAIT_PROCEDURE),
	{ 0 },
};
