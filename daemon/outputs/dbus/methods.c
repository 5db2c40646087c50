/* The manager's methods. They translate, and leave every decision to the policy. */
#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "format/json.h"
#include "outputs/dbus/gauge.h"
#include "outputs/dbus/parts.h"
#include "outputs/dbus/reply.h"
#include "tasks/inspect.h"

#define MAX_ARGUMENT_LENGTH 256
#define STATUS_CACHE_US (100 * USEC_PER_MS)

static int read_text(sd_bus_message *call, const char **ret, struct answer *answer)
{
	if (sd_bus_message_read(call, "s", ret) <= 0)
		return reply(answer, -EINVAL, "An argument is missing");
	if (strnlen(*ret, MAX_ARGUMENT_LENGTH + 1) > MAX_ARGUMENT_LENGTH)
		return reply(answer, -EINVAL, "An argument is longer than the limit of %d bytes; shorten it",
			     MAX_ARGUMENT_LENGTH);
	return 0;
}

/* Leaves the call to be read from its start. */
static int check_lengths(sd_bus_message *call, struct answer *answer)
{
	const char *text;
	char type;
	int r = 0;

	while (r >= 0 && sd_bus_message_peek_type(call, &type, NULL) > 0) {
		if (type == SD_BUS_TYPE_STRING)
			r = read_text(call, &text, answer);
		else if (sd_bus_message_skip(call, NULL) < 0)
			r = reply(answer, -EINVAL, "An argument cannot be read");
	}
	sd_bus_message_rewind(call, true);
	return r;
}

static bool read_flag(sd_bus_message *call)
{
	int flag = false;

	sd_bus_message_read(call, "b", &flag);
	return flag;
}

static int read_unit(sd_bus_message *call, struct manager *manager, struct unit **ret, struct answer *answer)
{
	const char *name = "";
	int r = read_text(call, &name, answer);

	return r < 0 ? r : command_find_unit(&manager->engine.policy, name, ret, answer);
}

static int read_pack(sd_bus_message *call, struct manager *manager, struct pack **ret, struct answer *answer)
{
	const char *name = "";
	int r = read_text(call, &name, answer);

	return r < 0 ? r : command_find_pack(&manager->engine.policy, name, ret, answer);
}

/* Returns the setting's index. */
static int read_setting(sd_bus_message *call, struct manager *manager, struct unit **ret,
			struct answer *answer)
{
	const char *name = "";
	int r = read_unit(call, manager, ret, answer);

	if (r >= 0)
		r = read_text(call, &name, answer);
	return r < 0 ? r : command_find_setting(*ret, name, answer);
}

static int get_status(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	struct manager *manager = userdata;
	struct dbus_service *service = &manager->dbus;
	int64_t now_us = clock_now_us();

	if (!service->status_text || now_us - service->status_us > STATUS_CACHE_US) {
		free(service->status_text);
		service->status_text = status_text(&manager->engine.policy, now_us, clock_wall_us());
		service->status_us = now_us;
	}
	return service->status_text ? sd_bus_reply_method_return(call, "s", service->status_text) : -ENOMEM;
}

static int get_settings(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	struct unit *unit = NULL;
	struct answer answer;
	int r = read_unit(call, userdata, &unit, &answer);

	return r < 0 ? dbus_reply_error(call, r, answer.text) : dbus_reply_json(call, settings_json(unit));
}

static int get_charge_timers(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	const struct manager *manager = userdata;

	return dbus_reply_json(call, charge_timers_json(&manager->engine.policy));
}

static int get_balance(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	const struct manager *manager = userdata;

	return dbus_reply_json(call, balance_json(&manager->engine.policy));
}

static int get_history(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	const struct manager *manager = userdata;

	return dbus_reply_json(call, history_json(&manager->history, clock_now_us(), clock_wall_us()));
}

static int get_events(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	const struct manager *manager = userdata;

	return dbus_reply_json(call, json_pack("{s:o, s:o}", "events", event_log_json(&manager->event_log),
					       "packs", capacities_json(&manager->engine.saved)));
}

static int answer_after_device(sd_bus_message *call, struct manager *manager, int result, enum wait_kind kind,
			       struct unit *unit, int setting, const struct answer *answer)
{
	if (result < 0)
		return dbus_reply_error(call, result, answer->text);
	return waiters_add(&manager->dbus, call, kind, unit, setting, answer->text);
}

static int set(sd_bus_message *call, struct manager *manager)
{
	const char *value = "";
	struct unit *unit = NULL;
	struct answer answer;
	int index = read_setting(call, manager, &unit, &answer);
	int r = index < 0 ? index : read_text(call, &value, &answer);

	if (r >= 0)
		r = command_set(&manager->engine.policy, unit, index, value, read_flag(call), &answer);
	return answer_after_device(call, manager, r, WAIT_SETTING, unit, index, &answer);
}

static int unset(sd_bus_message *call, struct manager *manager)
{
	struct unit *unit = NULL;
	struct answer answer;
	int index = read_setting(call, manager, &unit, &answer);
	int r = index < 0 ? index : command_unset(&manager->engine.policy, unit, index, &answer);

	return answer_after_device(call, manager, r, WAIT_SETTING, unit, index, &answer);
}

static int charge(sd_bus_message *call, struct manager *manager)
{
	const char *action = "";
	struct unit *unit = NULL;
	struct answer answer;
	int r = read_unit(call, manager, &unit, &answer);

	if (r >= 0)
		r = read_text(call, &action, &answer);
	if (r >= 0)
		r = command_charge(&manager->engine.policy, unit, action, &answer);
	return answer_after_device(call, manager, r, WAIT_CONTROL, unit, 0, &answer);
}

static int reset(sd_bus_message *call, struct manager *manager)
{
	struct unit *unit = NULL;
	struct answer answer;
	int r = read_unit(call, manager, &unit, &answer);

	if (r >= 0)
		r = command_reset(&manager->engine.policy, unit, &answer);
	return answer_after_device(call, manager, r, WAIT_RESET, unit, 0, &answer);
}

static int reload(sd_bus_message *call, struct manager *manager)
{
	CLEANUP(freep) char *text = NULL;
	int r = lifecycle_reload(manager, &text);

	if (r < 0)
		return dbus_reply_error(call, r, text ? text : strerror(-r));
	return waiters_add(&manager->dbus, call, WAIT_RELOAD, NULL, 0, "The config was reloaded");
}

static int answer_procedure(sd_bus_message *call, struct manager *manager, int result,
			    const struct answer *answer)
{
	const struct procedure *procedure = &manager->engine.policy.procedure;
	int64_t id = procedure->kind == PROCEDURE_NONE ? UNKNOWN : (int64_t)procedure->id;

	if (result < 0)
		return dbus_reply_error(call, result, answer->text);
	manager_step(manager);
	return dbus_reply_json(call, json_pack("{s:o, s:o}", "message", json_text(answer->text),
					       "procedure_id", json_known(id)));
}

static int ship(sd_bus_message *call, struct manager *manager)
{
	struct pack *pack = NULL;
	struct answer answer;
	int r = read_pack(call, manager, &pack, &answer);

	if (r >= 0)
		r = ship_start(&manager->engine.policy, pack, read_flag(call), &answer);
	return answer_procedure(call, manager, r, &answer);
}

static int wake(sd_bus_message *call, struct manager *manager)
{
	struct pack *pack = NULL;
	struct answer answer;
	int r = read_pack(call, manager, &pack, &answer);

	if (r >= 0)
		r = wake_start(&manager->engine.policy, pack, &answer);
	return answer_procedure(call, manager, r, &answer);
}

static int reset_charge_timers(sd_bus_message *call, struct manager *manager)
{
	struct answer answer;

	return answer_procedure(call, manager, cto_reset_start(&manager->engine.policy, true, &answer),
				&answer);
}

static int self_test(sd_bus_message *call, struct manager *manager)
{
	struct answer answer;

	return answer_procedure(call, manager, self_test_start(&manager->engine.policy, &answer), &answer);
}

static int force_self_test(sd_bus_message *call, struct manager *manager)
{
	struct answer answer;

	return answer_procedure(call, manager, self_test_force(&manager->engine.policy, &answer), &answer);
}

static int cancel(sd_bus_message *call, struct manager *manager)
{
	struct answer answer;

	return answer_procedure(call, manager, command_cancel(&manager->engine.policy, &answer), &answer);
}

static int detect(sd_bus_message *call, struct manager *manager)
{
	const char *bus = "", *muxes = "";
	struct answer answer;
	int r = read_text(call, &bus, &answer);

	if (r >= 0)
		r = read_text(call, &muxes, &answer);
	if (r < 0)
		return dbus_reply_error(call, r, answer.text);
	return manager_run_task(manager, NULL, call, detect_task,
				json_pack("{s:s, s:s}", "bus", bus, "muxes", muxes));
}

static int dump(sd_bus_message *call, struct manager *manager)
{
	struct unit *unit = NULL;
	struct answer answer;
	int r = read_unit(call, manager, &unit, &answer);

	if (r < 0)
		return dbus_reply_error(call, r, answer.text);
	return manager_run_task(manager, unit, call, dump_task, dump_request(&manager->engine.policy, unit));
}

static const struct {
	const char *member;
	method_handler handler;
} changes[] = {
	{ "Set", set },
	{ "Unset", unset },
	{ "Charge", charge },
	{ "Reset", reset },
	{ "Reload", reload },
	{ "Ship", ship },
	{ "Wake", wake },
	{ "ResetChargeTimers", reset_charge_timers },
	{ "SelfTest", self_test },
	{ "ForceSelfTest", force_self_test },
	{ "Cancel", cancel },
	{ "Detect", detect },
	{ "Dump", dump },
	{ "GaugeInfo", gauge_method_info },
	{ "GaugeUnseal", gauge_method_unseal },
	{ "GaugeSeal", gauge_method_seal },
	{ "GaugeRead", gauge_method_read },
	{ "GaugeWrite", gauge_method_write },
	{ "GaugeAllowBroadcasts", gauge_method_allow_broadcasts },
};

/* Every method that changes anything comes through here. */
static int with_consent(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	struct manager *manager = userdata;
	struct answer answer;

	/* First, because a call that waits for polkit stays in memory, whoever sent it. */
	if (check_lengths(call, &answer) < 0)
		return dbus_reply_error(call, -EINVAL, answer.text);
	if (manager->dbus.waiter_count >= MAX_WAITING_CALLS)
		return dbus_reply_error(call, -EBUSY,
					"Too many requests are waiting for a device; try again");
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
		if (sd_bus_message_is_method_call(call, NULL, changes[i].member))
			return consent_require(&manager->dbus, call, changes[i].handler);
	return -EOPNOTSUPP;
}

/* sd-bus's own check knows only capabilities, so each method is open to it and checks for itself. */
#define METHOD(member, signature, names, handler)                                            \
	SD_BUS_METHOD_WITH_NAMES(member, signature, names, "s", SD_BUS_PARAM(json), handler, \
				 SD_BUS_VTABLE_UNPRIVILEGED)

const sd_bus_vtable manager_methods[] = {
	SD_BUS_VTABLE_START(0),
	METHOD("GetStatus", "", , get_status),
	METHOD("GetSettings", "s", SD_BUS_PARAM(charger), get_settings),
	METHOD("GetChargeTimers", "", , get_charge_timers),
	METHOD("GetBalance", "", , get_balance),
	METHOD("GetHistory", "", , get_history),
	METHOD("GetEvents", "", , get_events),
	METHOD("Set", "sssb",
	       SD_BUS_PARAM(charger) SD_BUS_PARAM(setting) SD_BUS_PARAM(value) SD_BUS_PARAM(confirmed),
	       with_consent),
	METHOD("Unset", "ss", SD_BUS_PARAM(charger) SD_BUS_PARAM(setting), with_consent),
	METHOD("Charge", "ss", SD_BUS_PARAM(charger) SD_BUS_PARAM(action), with_consent),
	METHOD("Reset", "s", SD_BUS_PARAM(charger), with_consent),
	METHOD("Reload", "", , with_consent),
	METHOD("Ship", "sb", SD_BUS_PARAM(battery) SD_BUS_PARAM(poweroff), with_consent),
	METHOD("Wake", "s", SD_BUS_PARAM(battery), with_consent),
	METHOD("ResetChargeTimers", "", , with_consent),
	METHOD("SelfTest", "", , with_consent),
	METHOD("ForceSelfTest", "", , with_consent),
	METHOD("Cancel", "", , with_consent),
	METHOD("Detect", "ss", SD_BUS_PARAM(bus) SD_BUS_PARAM(muxes), with_consent),
	METHOD("Dump", "s", SD_BUS_PARAM(charger), with_consent),
	METHOD("GaugeInfo", "s", SD_BUS_PARAM(charger), with_consent),
	METHOD("GaugeUnseal", "sqq", SD_BUS_PARAM(charger) SD_BUS_PARAM(first) SD_BUS_PARAM(second),
	       with_consent),
	METHOD("GaugeSeal", "sb", SD_BUS_PARAM(charger) SD_BUS_PARAM(confirmed), with_consent),
	METHOD("GaugeRead", "sqq", SD_BUS_PARAM(charger) SD_BUS_PARAM(address) SD_BUS_PARAM(size),
	       with_consent),
	METHOD("GaugeWrite", "sqssb",
	       SD_BUS_PARAM(charger) SD_BUS_PARAM(address) SD_BUS_PARAM(old_bytes) SD_BUS_PARAM(new_bytes)
		       SD_BUS_PARAM(confirmed),
	       with_consent),
	METHOD("GaugeAllowBroadcasts", "s", SD_BUS_PARAM(charger), with_consent),
	SD_BUS_SIGNAL_WITH_NAMES("Event", "sss", SD_BUS_PARAM(event) SD_BUS_PARAM(subject) SD_BUS_PARAM(json),
				 0),
	SD_BUS_VTABLE_END,
};
