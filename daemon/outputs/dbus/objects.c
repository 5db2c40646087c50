/* The manager, chargers and packs as objects with typed properties, made from the table of readings. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "build-config.h"
#include "format/json.h"
#include "outputs/dbus/parts.h"
#include "policy/decide/protection.h"
#include "policy/explain/charging.h"
#include "util/text.h"

#define PROPERTY_NAME_SIZE 64

/* A property's value. Its type says which member counts. */
struct value {
	double number;
	char text[MESSAGE_SIZE];
};

struct property {
	char name[PROPERTY_NAME_SIZE];
	const char *type;
	int reading; /* or -1: then the class tells the value */
};

struct object_class {
	const char *interface;
	const char *prefix; /* of the objects' paths; NULL for the manager */
	void (*get)(const struct policy *policy, size_t object, size_t property, struct value *value);
	struct dbus_service *service;
	struct property *properties;
	size_t property_count;
	sd_bus_vtable *vtable;
};

enum {
	CLASS_MANAGER,
	CLASS_CHARGER,
	CLASS_BATTERY,
	CLASS_COUNT
};

enum {
	ON_BATTERY,
	POWER,
	PROTECTED,
	NOT_PROTECTED,
	BATTERY_LOW,
	CHARGE_PERCENT,
	RUNTIME,
	PROCEDURE,
	ALERTS,
	VERSION
};
static const struct property manager_properties[] = {
	{ "OnBattery", "b", -1 },      { "Power", "s", -1 },      { "Protected", "b", -1 },
	{ "NotProtected", "as", -1 },  { "BatteryLow", "b", -1 }, { "ChargePercent", "d", -1 },
	{ "RuntimeSeconds", "d", -1 }, { "Procedure", "s", -1 },  { "Alerts", "a(ssss)", -1 },
	{ "Version", "s", -1 },
};

enum {
	CHARGER_NAME,
	MODEL,
	ONLINE,
	REASON_TEXT,
	REASON_ID
};
static const struct property charger_properties[] = {
	{ "Name", "s", -1 },   { "Model", "s", -1 },    { "Online", "b", -1 },
	{ "Reason", "s", -1 }, { "ReasonId", "s", -1 },
};

enum {
	BATTERY_NAME,
	CHARGER,
	PRESENT,
	USABLE,
	STATE
};
static const struct property battery_properties[] = {
	{ "Name", "s", -1 },   { "Charger", "o", -1 }, { "Present", "b", -1 },
	{ "Usable", "b", -1 }, { "State", "s", -1 },
};

static double scaled(int64_t value, double divisor)
{
	return known(value) ? (double)value / divisor : NAN;
}

static uint32_t digest_bytes(uint32_t digest, const void *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		digest = (digest ^ ((const uint8_t *)bytes)[i]) * 16777619U; /* FNV-1a */
	return digest;
}

static uint32_t digest_alerts(uint32_t digest, const struct alert_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		if (!list->alerts[i].raised)
			continue;
		digest = digest_bytes(digest, list->alerts[i].subject, strlen(list->alerts[i].subject) + 1);
		digest = digest_bytes(digest, list->alerts[i].message, strlen(list->alerts[i].message) + 1);
	}
	return digest;
}

static void get_of_manager(const struct policy *policy, size_t object, size_t property, struct value *value)
{
	const double numbers[] = {
		[ON_BATTERY] = policy->source.last_power == POWER_BATTERY,
		[PROTECTED] = policy_protects(policy),
		[NOT_PROTECTED] = policy->not_protected,
		[BATTERY_LOW] = policy->shutdown.low,
		[CHARGE_PERCENT] = scaled(policy->reserve.stock.permille, 10),
		[RUNTIME] = scaled(policy->reserve.runtime_us, USEC_PER_SEC),
		[VERSION] = 0,
	};

	value->number = numbers[property];
	if (property == POWER) {
		SET_TEXT(value->text, "%s", power_name(policy->source.power));
	} else if (property == PROCEDURE) {
		SET_TEXT(value->text, "%s", procedure_name(policy->procedure.kind));
	} else if (property == VERSION) {
		SET_TEXT(value->text, "%s", PROJECT_VERSION);
	} else if (property == ALERTS) {
		/* Only to notice a change: append_alerts() gives the value. */
		uint32_t digest = digest_alerts(1, &policy->alerts);

		FOREACH_UNIT(policy, unit)
			digest = digest_alerts(digest, &unit->alerts);
		value->number = digest;
	}
}

static void get_of_charger(const struct policy *policy, size_t object, size_t property, struct value *value)
{
	const struct unit *unit = &policy->units[object];

	if (property == CHARGER_NAME)
		SET_TEXT(value->text, "%s", unit->config->name);
	else if (property == MODEL)
		SET_TEXT(value->text, "%s", smbc_model_name(unit->config->model));
	else if (property == ONLINE)
		value->number = unit_is_online(policy, unit);
	else if (property == REASON_TEXT)
		explain_charging(policy, unit, value->text, sizeof(value->text));
	else
		SET_TEXT(value->text, "%s", explain_charging(policy, unit, value->text, sizeof(value->text)));
}

static void get_of_battery(const struct policy *policy, size_t object, size_t property, struct value *value)
{
	const struct pack *pack = &policy->packs[object];

	if (property == BATTERY_NAME)
		SET_TEXT(value->text, "%s", pack->name);
	else if (property == CHARGER)
		SET_TEXT(value->text, "%s", pack->unit->config->name);
	else if (property == STATE)
		SET_TEXT(value->text, "%s", explain_pack_state(policy, pack));
	else
		value->number = property == PRESENT ? pack->present == 1 : pack->usable;
}

static const struct policy *policy_of(const struct object_class *class)
{
	return &class->service->manager->engine.policy;
}

static bool is_battery_class(const struct object_class *class)
{
	return class->get == get_of_battery;
}

static size_t object_count(const struct object_class *class)
{
	return !class->prefix            ? 1
	       : is_battery_class(class) ? policy_of(class)->pack_count
					 : policy_of(class)->unit_count;
}

static const char *object_name(const struct object_class *class, size_t object)
{
	return is_battery_class(class) ? policy_of(class)->packs[object].name
				       : policy_of(class)->units[object].config->name;
}

/* The caller frees it. */
static char *object_path(const struct object_class *class, size_t object)
{
	char *path = NULL;

	if (!class->prefix)
		return strdup(DBUS_PATH);
	sd_bus_path_encode(class->prefix, object_name(class, object), &path);
	return path;
}

/* Gives object_count() when there is none. */
static size_t object_at(const struct object_class *class, const char *path)
{
	CLEANUP(freep) char *name = NULL;
	size_t object = 0;

	if (!class->prefix)
		return 0;
	if (sd_bus_path_decode(path, class->prefix, &name) <= 0)
		return object_count(class);
	while (object < object_count(class) && strcmp(object_name(class, object), name) != 0)
		object++;
	return object;
}

static void get_value(const struct object_class *class, size_t object, size_t property, struct value *value)
{
	const struct policy *policy = policy_of(class);
	int which = class->properties[property].reading;
	const struct unit *unit;
	const struct smbc_sample *sample;
	int64_t number;

	value->number = 0;
	value->text[0] = '\0';
	if (which < 0) {
		class->get(policy, object, property, value);
		return;
	}
	unit = is_battery_class(class) ? policy->packs[object].unit : &policy->units[object];
	sample = is_battery_class(class) ? pack_sample(&policy->packs[object]) : unit->report.charger;
	number = which == SMBC_READING_MAINS ? unit->report.mains.present : reading(sample, which);
	if (policy->now_us > unit->report.valid_until_us)
		number = UNKNOWN;

	if (smbc_reading_unit(which) == SMBC_UNIT_TEXT && smbc_sample_text(sample, which))
		SET_TEXT(value->text, "%s", smbc_sample_text(sample, which));
	else if (smbc_reading_unit(which) == SMBC_UNIT_BOOL)
		value->number = known(number) ? (double)number : -1;
	else
		value->number = scaled(number, smbc_reading_unit(which) == SMBC_UNIT_MILLICELSIUS ? 1000 : 1);
}

static const char *text_member(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

static int append_alerts(sd_bus_message *message, const struct policy *policy)
{
	json_t *alerts = alerts_json(policy), *alert;
	int r = sd_bus_message_open_container(message, 'a', "(ssss)");
	size_t index;

	json_array_foreach(alerts, index, alert)
		if (r >= 0)
			r = sd_bus_message_append(
				message, "(ssss)", text_member(alert, "id"), text_member(alert, "severity"),
				text_member(alert, "subject"), text_member(alert, "message"));
	json_decref(alerts);
	return r < 0 ? r : sd_bus_message_close_container(message);
}

static int append_not_protected(sd_bus_message *message, uint32_t reasons)
{
	int r = sd_bus_message_open_container(message, 'a', "s");

	for (uint32_t reason = 1; reason < 1U << UNPROTECTED_COUNT && r >= 0; reason <<= 1)
		if (reasons & reason)
			r = sd_bus_message_append(message, "s", unprotected_name(reason));
	return r < 0 ? r : sd_bus_message_close_container(message);
}

static int get_property(sd_bus *bus, const char *path, const char *interface, const char *name,
			sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	const struct object_class *class = userdata;
	CLEANUP(freep) char *charger_path = NULL;
	char printable[MESSAGE_SIZE];
	struct value value;
	size_t property = 0;

	while (strcmp(class->properties[property].name, name) != 0)
		property++;
	get_value(class, object_at(class, path), property, &value);

	switch (class->properties[property].type[0]) {
	case 'a':
		return property == ALERTS ? append_alerts(message, policy_of(class))
					  : append_not_protected(message, policy_of(class)->not_protected);
	case 'd':
		return sd_bus_message_append(message, "d", value.number);
	case 's':
		return sd_bus_message_append(message, "s",
					     text_printable(value.text, printable, sizeof(printable)));
	case 'o':
		if (sd_bus_path_encode(class->service->classes[CLASS_CHARGER].prefix, value.text,
				       &charger_path) < 0)
			return -ENOMEM;
		return sd_bus_message_append(message, "o", charger_path);
	default:
		return sd_bus_message_append(message, class->properties[property].type, (int)value.number);
	}
}

static int find_object(sd_bus *bus, const char *path, const char *interface, void *userdata, void **ret,
		       sd_bus_error *unused)
{
	*ret = userdata;
	return object_at(userdata, path) < object_count(userdata);
}

static int list_objects(sd_bus *bus, const char *prefix, void *userdata, char ***ret, sd_bus_error *unused)
{
	const struct object_class *class = userdata;
	char **paths = calloc(object_count(class) + 1, sizeof(char *));
	size_t count = 0;

	for (size_t object = 0; paths && object < object_count(class); object++) {
		paths[count] = object_path(class, object);
		count += paths[count] != NULL;
	}
	*ret = paths;
	return paths ? 0 : -ENOMEM;
}

/* "voltage_mv" becomes "VoltageMv". */
static void add_reading(struct object_class *class, enum smbc_reading which)
{
	struct property *property = &class->properties[class->property_count++];
	enum smbc_unit unit = smbc_reading_unit(which);
	const char *key = smbc_reading_key(which);
	size_t length = 0;

	for (size_t i = 0; key[i] && length + 1 < sizeof(property->name); i++)
		if (key[i] != '_')
			property->name[length++] =
				(char)(i == 0 || key[i - 1] == '_' ? toupper(key[i]) : key[i]);
	property->type = unit == SMBC_UNIT_TEXT ? "s" : unit == SMBC_UNIT_BOOL ? "i" : "d";
	property->reading = (int)which;
}

static int describe_class(struct object_class *class, const struct property *own, size_t own_count)
{
	size_t most = own_count + smbc_reading_count();

	class->properties = calloc(most, sizeof(*class->properties));
	class->vtable = calloc(most + 2, sizeof(*class->vtable));
	if (!class->properties || !class->vtable)
		return -ENOMEM;

	memcpy(class->properties, own, own_count * sizeof(*own));
	class->property_count = own_count;
	for (size_t i = 0; class->prefix && i < smbc_reading_count(); i++)
		if (((smbc_reading_traits(i) & SMBC_READING_OF_BATTERY) != 0) == is_battery_class(class) &&
		    i != SMBC_READING_PRESENT)
			add_reading(class, i);

	class->vtable[0] = (sd_bus_vtable)SD_BUS_VTABLE_START(0);
	for (size_t i = 0; i < class->property_count; i++)
		class->vtable[i + 1] =
			(sd_bus_vtable)SD_BUS_PROPERTY(class->properties[i].name, class->properties[i].type,
						       get_property, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE);
	class->vtable[class->property_count + 1] = (sd_bus_vtable)SD_BUS_VTABLE_END;
	return 0;
}

static int describe_classes(struct dbus_service *service)
{
	struct object_class *classes = service->classes = calloc(CLASS_COUNT, sizeof(*classes));

	if (!classes)
		return -ENOMEM;
	classes[CLASS_MANAGER] = (struct object_class){ .interface = DBUS_INTERFACE,
							.get = get_of_manager,
							.service = service };
	classes[CLASS_CHARGER] = (struct object_class){ .interface = "org.smbcharger.Charger1",
							.prefix = DBUS_PATH "/chargers",
							.get = get_of_charger,
							.service = service };
	classes[CLASS_BATTERY] = (struct object_class){ .interface = "org.smbcharger.Battery1",
							.prefix = DBUS_PATH "/batteries",
							.get = get_of_battery,
							.service = service };
	if (describe_class(&classes[CLASS_MANAGER], manager_properties, ARRAY_SIZE(manager_properties)) >=
		    0 &&
	    describe_class(&classes[CLASS_CHARGER], charger_properties, ARRAY_SIZE(charger_properties)) >=
		    0 &&
	    describe_class(&classes[CLASS_BATTERY], battery_properties, ARRAY_SIZE(battery_properties)) >= 0)
		return 0;
	objects_done(service);
	return -ENOMEM;
}

int objects_register(struct dbus_service *service)
{
	int r = service->classes ? 0 : describe_classes(service);

	if (r >= 0)
		r = sd_bus_add_object_manager(service->bus, NULL, DBUS_PATH);
	for (size_t i = 0; i < CLASS_COUNT && r >= 0; i++) {
		struct object_class *class = &service->classes[i];

		if (!class->prefix) {
			r = sd_bus_add_object_vtable(service->bus, NULL, DBUS_PATH, class->interface,
						     class->vtable, class);
			continue;
		}
		r = sd_bus_add_fallback_vtable(service->bus, NULL, class->prefix, class->interface,
					       class->vtable, find_object, class);
		if (r >= 0)
			r = sd_bus_add_node_enumerator(service->bus, NULL, class->prefix, list_objects,
						       class);
	}
	/* Changes count from what a client can first read. */
	if (r >= 0)
		objects_signal_changes(service);
	return r;
}

static void signal_object(const struct object_class *class, size_t object, uint32_t *digests, char **changed,
			  bool quietly)
{
	size_t count = 0;
	char *path;

	for (size_t property = 0; property < class->property_count; property++) {
		struct value value;
		uint32_t digest;

		get_value(class, object, property, &value);
		digest = digest_bytes(digest_bytes(1, &value.number, sizeof(value.number)), value.text,
				      strlen(value.text));
		if (digest != digests[property])
			changed[count++] = class->properties[property].name;
		digests[property] = digest;
	}
	changed[count] = NULL;
	path = count > 0 && !quietly ? object_path(class, object) : NULL;
	if (path)
		sd_bus_emit_properties_changed_strv(class->service->bus, path, class->interface, changed);
	free(path);
}

void objects_signal_changes(struct dbus_service *service)
{
	char **changed = calloc(smbc_reading_count() + ARRAY_SIZE(manager_properties) + 1, sizeof(char *));
	bool first = !service->digests;
	size_t total = 0;
	uint32_t *digests;

	for (size_t i = 0; i < CLASS_COUNT; i++)
		total += object_count(&service->classes[i]) * service->classes[i].property_count;
	if (first)
		service->digests = calloc(total + 1, sizeof(*service->digests));
	digests = service->digests;

	for (size_t i = 0; i < CLASS_COUNT && digests && changed; i++) {
		const struct object_class *class = &service->classes[i];

		/* The manager outlives a reload, so its first values may be changes. */
		for (size_t object = 0; object < object_count(class);
		     object++, digests += class->property_count)
			signal_object(class, object, digests, changed, first && class->prefix);
	}
	free(changed);
}

static void signal_presence(struct dbus_service *service, int (*emit)(sd_bus *, const char *))
{
	for (size_t i = CLASS_CHARGER; service->bus && i < CLASS_COUNT; i++) {
		for (size_t object = 0; object < object_count(&service->classes[i]); object++) {
			char *path = object_path(&service->classes[i], object);

			if (path)
				emit(service->bus, path);
			free(path);
		}
	}
}

void dbus_devices_leave(struct dbus_service *service)
{
	waiters_fail(service, false, "A reload replaced the chargers meanwhile; try again");
	signal_presence(service, sd_bus_emit_object_removed);
	free(service->digests);
	free(service->status_text);
	service->digests = NULL;
	service->status_text = NULL;
}

void dbus_devices_arrive(struct dbus_service *service)
{
	signal_presence(service, sd_bus_emit_object_added);
	if (service->bus)
		objects_signal_changes(service);
}

void objects_done(struct dbus_service *service)
{
	for (size_t i = 0; service->classes && i < CLASS_COUNT; i++) {
		free(service->classes[i].properties);
		free(service->classes[i].vtable);
	}
	free(service->classes);
	free(service->digests);
	service->classes = NULL;
	service->digests = NULL;
}
