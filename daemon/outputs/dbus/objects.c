/* The manager, chargers and packs as objects with typed properties, made from the table of readings. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "outputs/dbus/server.h"
#include "util/text.h"

#define PROPERTY_NAME_SIZE 64
#define CHARGERS_PATH DBUS_PATH "/chargers"

struct property {
	char name[PROPERTY_NAME_SIZE];
	const char *type;
	size_t offset; /* in the object's view, of a bool for "b", a text for "s" and "o", an int64_t for "d"
			*/
	double divisor;
	bool is_reading; /* then the offset is an enum smbc_reading */
};

static const struct property manager_properties[] = {
	{ "OnBattery", "b", .offset = offsetof(struct view, on_battery) },
	{ "Power", "s", .offset = offsetof(struct view, power_name) },
	{ "Protected", "b", .offset = offsetof(struct view, is_protected) },
	{ "NotProtected", "as", .offset = offsetof(struct view, not_protected) },
	{ "BatteryLow", "b", .offset = offsetof(struct view, low) },
	{ "ChargePercent", "d", .offset = offsetof(struct view, permille), 10 },
	{ "RuntimeSeconds", "d", .offset = offsetof(struct view, runtime_us), USEC_PER_SEC },
	{ "ExpectedRuntimeSeconds", "d", .offset = offsetof(struct view, expected_runtime_us), USEC_PER_SEC },
	{ "ChargedRuntimeSeconds", "d", .offset = offsetof(struct view, charged_runtime_us), USEC_PER_SEC },
	{ "TimeToFullSeconds", "d", .offset = offsetof(struct view, time_to_full_us), USEC_PER_SEC },
	{ "Level", "s", .offset = offsetof(struct view, level) },
	{ "ShutdownPending", "b", .offset = offsetof(struct view, shutdown_pending) },
	{ "ShutdownInSeconds", "d", .offset = offsetof(struct view, shutdown_in_us), USEC_PER_SEC },
	{ "SwapNext", "s", .offset = offsetof(struct view, swap_next) },
	{ "Usage", "s", .offset = offsetof(struct view, usage) },
	{ "Procedure", "s", .offset = offsetof(struct view, procedure_name) },
	{ "Muted", "b", .offset = offsetof(struct view, muted) },
	{ "Alerts", "a(ssss)", .offset = offsetof(struct view, alerts) },
	{ "Version", "s", .offset = offsetof(struct view, version) },
};

static const struct property charger_properties[] = {
	{ "Name", "s", .offset = offsetof(struct charger_view, name) },
	{ "Model", "s", .offset = offsetof(struct charger_view, model) },
	{ "Online", "b", .offset = offsetof(struct charger_view, online) },
	{ "Reason", "s", .offset = offsetof(struct charger_view, reason) },
	{ "ReasonId", "s", .offset = offsetof(struct charger_view, reason_id) },
};

static const struct property battery_properties[] = {
	{ "Name", "s", .offset = offsetof(struct pack_view, name) },
	{ "Charger", "o", .offset = offsetof(struct pack_view, charger_name) },
	{ "Present", "b", .offset = offsetof(struct pack_view, detected) },
	{ "Usable", "b", .offset = offsetof(struct pack_view, usable) },
	{ "Removable", "b", .offset = offsetof(struct pack_view, removable) },
	{ "RemovableReason", "s", .offset = offsetof(struct pack_view, removable_reason) },
	{ "RemovableReasonId", "s", .offset = offsetof(struct pack_view, removable_reason_id) },
	{ "State", "s", .offset = offsetof(struct pack_view, state) },
	{ "ChargeOfDesignPercent", "d", .offset = offsetof(struct pack_view, of_design_permille), 10 },
	{ "ResistanceMohm", "d", .offset = offsetof(struct pack_view, resistance_mohm), 1 },
};

enum class_kind {
	CLASS_MANAGER,
	CLASS_CHARGER,
	CLASS_BATTERY,
	CLASS_COUNT
};

static const struct {
	const char *interface;
	const char *prefix; /* of the objects' paths */
	const struct property *own;
	size_t own_count;
} kinds[CLASS_COUNT] = {
	{ DBUS_INTERFACE, NULL, manager_properties, ARRAY_SIZE(manager_properties) },
	{ "org.smbcharger.Charger1", CHARGERS_PATH, charger_properties, ARRAY_SIZE(charger_properties) },
	{ "org.smbcharger.Battery1", DBUS_PATH "/batteries", battery_properties,
	  ARRAY_SIZE(battery_properties) },
};

/* The property's type says which member counts. */
struct value {
	int64_t number;
	const char *text; /* NULL for none */
};

struct object_class {
	enum class_kind kind;
	const struct view *view;
	struct property *properties;
	size_t property_count;
	sd_bus_vtable *vtable;
	struct value *told; /* each property of each object in the view before, with a copy of its text */
	size_t told_count;
};

static size_t object_count(const struct object_class *class)
{
	if (class->kind == CLASS_MANAGER)
		return 1;
	return class->kind == CLASS_BATTERY ? class->view->pack_count : class->view->charger_count;
}

static const char *object_name(const struct object_class *class, size_t object)
{
	return class->kind == CLASS_BATTERY ? class->view->packs[object].name
					    : class->view->chargers[object].name;
}

/* The caller frees it. */
static char *object_path(const struct object_class *class, size_t object)
{
	char *path = NULL;

	if (class->kind == CLASS_MANAGER)
		return strdup(DBUS_PATH);
	sd_bus_path_encode(kinds[class->kind].prefix, object_name(class, object), &path);
	return path;
}

/* Gives object_count() when there is none. */
static size_t object_at(const struct object_class *class, const char *path)
{
	CLEANUP(freep) char *name = NULL;
	size_t object = 0;

	if (class->kind == CLASS_MANAGER)
		return 0;
	if (sd_bus_path_decode(path, kinds[class->kind].prefix, &name) <= 0)
		return object_count(class);
	while (object < object_count(class) && strcmp(object_name(class, object), name) != 0)
		object++;
	return object;
}

static struct value get_reading(const struct object_class *class, size_t object, enum smbc_reading which)
{
	const struct view *view = class->view;
	const struct smbc_sample *sample =
		class->kind == CLASS_BATTERY ? view->packs[object].sample : view->chargers[object].sample;

	if (smbc_reading_unit(which) == SMBC_UNIT_TEXT)
		return (struct value){ .text = smbc_sample_text(sample, which) };
	return (struct value){ .number = which == SMBC_READING_MAINS ? view->chargers[object].sensed_mains
								     : reading(sample, which) };
}

static struct value get_value(const struct object_class *class, size_t object,
			      const struct property *property)
{
	const void *field = class->view;

	if (property->is_reading)
		return get_reading(class, object, property->offset);
	if (class->kind == CLASS_CHARGER)
		field = &class->view->chargers[object];
	else if (class->kind == CLASS_BATTERY)
		field = &class->view->packs[object];
	field = (const char *)field + property->offset;

	switch (property->type[0]) {
	case 'b':
		return (struct value){ .number = *(const bool *)field };
	case 'd':
		return (struct value){ .number = *(const int64_t *)field };
	case 'a':
		return (struct value){ .number = property->type[1] == 's' ? *(const uint32_t *)field : 0 };
	default:
		return (struct value){ .text = *(const char *const *)field };
	}
}

static int append_alerts(sd_bus_message *message, const struct view *view)
{
	int r = sd_bus_message_open_container(message, 'a', "(ssss)");
	char printable[4 * MESSAGE_SIZE];

	for (enum smbc_severity severity = SMBC_SEVERITY_CRITICAL; severity > SMBC_SEVERITY_NONE; severity--)
		for (size_t i = 0; i < view->alert_count && r >= 0; i++)
			if (view->alerts[i]->severity == severity)
				r = sd_bus_message_append(message, "(ssss)", view->alerts[i]->id,
							  severity_name(severity), view->alerts[i]->subject,
							  text_printable(view->alerts[i]->message, printable,
									 sizeof(printable)));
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
	const struct property *property = class->properties;
	CLEANUP(freep) char *charger_path = NULL;
	char printable[MESSAGE_SIZE];
	struct value value;

	while (strcmp(property->name, name) != 0)
		property++;
	value = get_value(class, object_at(class, path), property);

	switch (property->type[0]) {
	case 'a':
		return property->type[1] == 's' ? append_not_protected(message, value.number)
						: append_alerts(message, class->view);
	case 'd':
		return sd_bus_message_append(
			message, "d", known(value.number) ? (double)value.number / property->divisor : NAN);
	case 's':
		return sd_bus_message_append(
			message, "s",
			text_printable(value.text ? value.text : "", printable, sizeof(printable)));
	case 'o':
		if (sd_bus_path_encode(CHARGERS_PATH, value.text, &charger_path) < 0)
			return -ENOMEM;
		return sd_bus_message_append(message, "o", charger_path);
	default:
		return sd_bus_message_append(message, property->type,
					     known(value.number) ? (int)value.number : -1);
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
	property->offset = which;
	property->divisor = unit == SMBC_UNIT_MILLICELSIUS ? 1000 : 1;
	property->is_reading = true;
}

static int describe_class(struct object_class *class)
{
	size_t own_count = kinds[class->kind].own_count, most = own_count + smbc_reading_count();

	class->properties = calloc(most, sizeof(*class->properties));
	class->vtable = calloc(most + 2, sizeof(*class->vtable));
	if (!class->properties || !class->vtable)
		return -ENOMEM;

	memcpy(class->properties, kinds[class->kind].own, own_count * sizeof(*class->properties));
	class->property_count = own_count;
	for (size_t i = 0; class->kind != CLASS_MANAGER && i < smbc_reading_count(); i++)
		if (((smbc_reading_traits(i) & SMBC_READING_OF_BATTERY) != 0) ==
			    (class->kind == CLASS_BATTERY) &&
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

static int describe_classes(struct dbus_server *server)
{
	server->classes = calloc(CLASS_COUNT, sizeof(*server->classes));
	for (enum class_kind kind = 0; server->classes && kind < CLASS_COUNT; kind++) {
		server->classes[kind] = (struct object_class){ .kind = kind, .view = server->host->view };
		if (describe_class(&server->classes[kind]) < 0)
			objects_done(server);
	}
	return server->classes ? 0 : -ENOMEM;
}

static int register_class(sd_bus *bus, struct object_class *class)
{
	const char *interface = kinds[class->kind].interface, *prefix = kinds[class->kind].prefix;
	int r;

	if (class->kind == CLASS_MANAGER)
		return sd_bus_add_object_vtable(bus, NULL, DBUS_PATH, interface, class->vtable, class);
	r = sd_bus_add_fallback_vtable(bus, NULL, prefix, interface, class->vtable, find_object, class);
	return r < 0 ? r : sd_bus_add_node_enumerator(bus, NULL, prefix, list_objects, class);
}

int objects_register(struct dbus_server *server)
{
	int r = server->classes ? 0 : describe_classes(server);

	for (size_t i = 0; i < CLASS_COUNT && r >= 0; i++)
		r = register_class(server->host->bus, &server->classes[i]);
	if (r < 0)
		return r;
	/* Changes count from what a client can first read. */
	objects_signal_changes(server);
	return sd_bus_add_object_manager(server->host->bus, NULL, DBUS_PATH);
}

/* FNV-1a, over the text and its end. */
static uint64_t add_to_hash(uint64_t hash, const char *text)
{
	do
		hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
	while (*text++);
	return hash;
}

/* One number that changes whenever the list does. */
static struct value hash_alerts(const struct view *view)
{
	uint64_t hash = UINT64_C(0xcbf29ce484222325);

	for (size_t i = 0; i < view->alert_count; i++)
		hash = add_to_hash(add_to_hash(hash, view->alerts[i]->subject), view->alerts[i]->message);
	return (struct value){ .number = (int64_t)(hash >> 12) };
}

/* Returns whether it differs from what was told. */
static bool take_value(const struct object_class *class, size_t object, const struct property *property,
		       struct value *told)
{
	struct value value =
		property->type[1] == '(' ? hash_alerts(class->view) : get_value(class, object, property);

	if (value.number == told->number &&
	    (value.text && told->text ? strcmp(value.text, told->text) == 0 : value.text == told->text))
		return false;
	free((void *)told->text);
	*told = (struct value){ value.number, value.text ? strdup(value.text) : NULL };
	return true;
}

static void signal_class(sd_bus *bus, struct object_class *class)
{
	char **changed = calloc(class->property_count + 1, sizeof(char *));
	bool first = !class->told;
	struct value *told;

	if (first) {
		class->told_count = object_count(class) * class->property_count;
		class->told = calloc(class->told_count + 1, sizeof(*class->told));
	}
	told = class->told;
	for (size_t object = 0; told && changed && object < object_count(class); object++) {
		size_t count = 0;
		char *path;

		for (size_t i = 0; i < class->property_count; i++)
			if (take_value(class, object, &class->properties[i], told++))
				changed[count++] = class->properties[i].name;
		changed[count] = NULL;
		path = count > 0 && !first ? object_path(class, object) : NULL;
		if (path)
			sd_bus_emit_properties_changed_strv(bus, path, kinds[class->kind].interface, changed);
		free(path);
	}
	free((void *)changed);
}

void objects_signal_changes(struct dbus_server *server)
{
	for (size_t i = 0; server->classes && i < CLASS_COUNT; i++)
		signal_class(server->host->bus, &server->classes[i]);
}

static void forget_told(struct object_class *class)
{
	for (size_t i = 0; class->told && i < class->told_count; i++)
		free((void *)class->told[i].text);
	free(class->told);
	class->told = NULL;
}

void objects_reconfigure(struct dbus_server *server, enum reload_stage stage)
{
	sd_bus *bus = server->host->bus;

	for (size_t i = CLASS_CHARGER; server->classes && i < CLASS_COUNT; i++) {
		forget_told(&server->classes[i]);
		for (size_t object = 0; bus && object < object_count(&server->classes[i]); object++) {
			char *path = object_path(&server->classes[i], object);

			if (path && stage == DEVICES_LEAVE)
				sd_bus_emit_object_removed(bus, path);
			else if (path)
				sd_bus_emit_object_added(bus, path);
			free(path);
		}
	}
	if (bus && stage == DEVICES_ARRIVE)
		objects_signal_changes(server);
}

void objects_done(struct dbus_server *server)
{
	for (size_t i = 0; server->classes && i < CLASS_COUNT; i++) {
		forget_told(&server->classes[i]);
		free(server->classes[i].properties);
		free(server->classes[i].vtable);
	}
	free(server->classes);
	server->classes = NULL;
}
