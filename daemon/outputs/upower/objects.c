#include "outputs/upower/objects.h"

#include <errno.h>

#define ROOT_PATH "/org/freedesktop/UPower"
#define DEVICES_PATH ROOT_PATH "/devices"
#define DISPLAY_PATH DEVICES_PATH "/DisplayDevice"
#define DEVICE_INTERFACE UPOWER_NAME ".Device"

/* The release whose API we serve. Chromium takes anything below 0.99 for an older API. */
#define API_VERSION "0.99.20"

static int get_text(sd_bus *bus, const char *path, const char *interface, const char *name,
		    sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
	return sd_bus_message_append(reply, "s", (const char *)userdata);
}

/* Clients cause no bus traffic, and the readings are as fresh as the poll. */
static int refresh(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	return sd_bus_reply_method_return(call, "");
}

static int refuse_history(sd_bus_message *call, void *userdata, sd_bus_error *error)
{
	return sd_bus_error_set_const(error, UPOWER_NAME ".GeneralError",
				      "This device has no history; see `chargectl history`");
}

#define PROPERTY(name, type, getter, member)                                        \
	SD_BUS_PROPERTY(name, type, getter, offsetof(struct upower_device, member), \
			SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE)
#define NUMBER(name, type, member) PROPERTY(name, type, NULL, member)
#define TEXT(name, member) PROPERTY(name, "s", get_text, member)

static const sd_bus_vtable device_vtable[] = {
	SD_BUS_VTABLE_START(0),
	SD_BUS_METHOD("Refresh", "", "", refresh, SD_BUS_VTABLE_UNPRIVILEGED),
	SD_BUS_METHOD("GetHistory", "suu", "a(udu)", refuse_history, SD_BUS_VTABLE_UNPRIVILEGED),
	SD_BUS_METHOD("GetStatistics", "s", "a(dd)", refuse_history, SD_BUS_VTABLE_UNPRIVILEGED),
	TEXT("NativePath", native_path),
	TEXT("Vendor", vendor),
	TEXT("Model", model),
	TEXT("Serial", serial),
	TEXT("IconName", icon_name),
	NUMBER("UpdateTime", "t", update_time),
	NUMBER("Type", "u", type),
	NUMBER("State", "u", state),
	NUMBER("Technology", "u", technology),
	NUMBER("WarningLevel", "u", warning_level),
	NUMBER("BatteryLevel", "u", battery_level),
	NUMBER("PowerSupply", "b", power_supply),
	NUMBER("Online", "b", online),
	NUMBER("IsPresent", "b", is_present),
	NUMBER("IsRechargeable", "b", is_rechargeable),
	NUMBER("HasHistory", "b", has_history),
	NUMBER("HasStatistics", "b", has_statistics),
	NUMBER("ChargeCycles", "i", charge_cycles),
	NUMBER("Percentage", "d", percentage),
	NUMBER("Capacity", "d", capacity),
	NUMBER("Energy", "d", energy),
	NUMBER("EnergyEmpty", "d", energy_empty),
	NUMBER("EnergyFull", "d", energy_full),
	NUMBER("EnergyFullDesign", "d", energy_full_design),
	NUMBER("EnergyRate", "d", energy_rate),
	NUMBER("Voltage", "d", voltage),
	NUMBER("Temperature", "d", temperature),
	NUMBER("Luminosity", "d", luminosity),
	NUMBER("TimeToEmpty", "x", time_to_empty),
	NUMBER("TimeToFull", "x", time_to_full),
	SD_BUS_VTABLE_END,
};

/* The display device, mains, and then the packs. NULL past the end. */
static struct upower_object *object_at(struct upower_objects *objects, size_t index)
{
	if (index < 2)
		return index == 0 ? &objects->display : &objects->mains;
	return index - 2 < objects->pack_count ? &objects->packs[index - 2] : NULL;
}

static int find_device(sd_bus *bus, const char *path, const char *interface, void *userdata, void **ret,
		       sd_bus_error *unused)
{
	struct upower_object *object;

	for (size_t i = 0; (object = object_at(userdata, i)); i++) {
		if (strcmp(object->path, path) == 0) {
			*ret = &object->device;
			return 1;
		}
	}
	return 0;
}

static int list_nodes(sd_bus *bus, const char *prefix, void *userdata, char ***ret, sd_bus_error *unused)
{
	struct upower_objects *objects = userdata;
	char **paths = calloc(objects->pack_count + 3, sizeof(*paths));
	struct upower_object *object;
	size_t count = 0;

	for (size_t i = 0; paths && (object = object_at(objects, i)); i++) {
		paths[count] = strdup(object->path);
		count += paths[count] != NULL;
	}
	*ret = paths;
	return paths ? 0 : -ENOMEM;
}

static int enumerate_devices(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
	struct upower_object *object;
	int r = sd_bus_message_new_method_return(call, &reply);

	if (r < 0)
		return r;
	r = sd_bus_message_open_container(reply, 'a', "o");
	for (size_t i = 0; r >= 0 && (object = object_at(userdata, i)); i++)
		if (object->listed)
			r = sd_bus_message_append(reply, "o", object->path);
	if (r < 0)
		return r;
	r = sd_bus_message_close_container(reply);
	return r < 0 ? r : sd_bus_send(NULL, reply, NULL);
}

static int get_display_device(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	return sd_bus_reply_method_return(call, "o", DISPLAY_PATH);
}

static int get_critical_action(sd_bus_message *call, void *userdata, sd_bus_error *unused)
{
	return sd_bus_reply_method_return(call, "s", ((struct upower_objects *)userdata)->critical_action);
}

static int get_version(sd_bus *bus, const char *path, const char *interface, const char *name,
		       sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
	return sd_bus_message_append(reply, "s", API_VERSION);
}

static int get_false(sd_bus *bus, const char *path, const char *interface, const char *name,
		     sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
	return sd_bus_message_append(reply, "b", false);
}

static const sd_bus_vtable root_vtable[] = {
	SD_BUS_VTABLE_START(0),
	SD_BUS_METHOD("EnumerateDevices", "", "ao", enumerate_devices, SD_BUS_VTABLE_UNPRIVILEGED),
	SD_BUS_METHOD("GetDisplayDevice", "", "o", get_display_device, SD_BUS_VTABLE_UNPRIVILEGED),
	SD_BUS_METHOD("GetCriticalAction", "", "s", get_critical_action, SD_BUS_VTABLE_UNPRIVILEGED),
	SD_BUS_SIGNAL("DeviceAdded", "o", 0),
	SD_BUS_SIGNAL("DeviceRemoved", "o", 0),
	SD_BUS_PROPERTY("DaemonVersion", "s", get_version, 0, SD_BUS_VTABLE_PROPERTY_CONST),
	SD_BUS_PROPERTY("OnBattery", "b", NULL, offsetof(struct upower_objects, on_battery),
			SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
	SD_BUS_PROPERTY("LidIsClosed", "b", get_false, 0, SD_BUS_VTABLE_PROPERTY_CONST),
	SD_BUS_PROPERTY("LidIsPresent", "b", get_false, 0, SD_BUS_VTABLE_PROPERTY_CONST),
	SD_BUS_VTABLE_END,
};

static bool differs(const sd_bus_vtable *property, const struct upower_device *one,
		    const struct upower_device *other)
{
	const char *a = (const char *)one + property->x.property.offset;
	const char *b = (const char *)other + property->x.property.offset;
	char type = property->x.property.signature[0];

	if (type == 's')
		return strcmp(a, b) != 0;
	return memcmp(a, b, strchr("dxt", type) ? sizeof(int64_t) : sizeof(int32_t)) != 0;
}

/* Without `before`, all properties are signalled. */
static void signal_changes(sd_bus *bus, const struct upower_object *object,
			   const struct upower_device *before)
{
	const char *changed[ARRAY_SIZE(device_vtable)];
	size_t count = 0;

	for (const sd_bus_vtable *row = device_vtable; row->type != _SD_BUS_VTABLE_END; row++)
		if (row->type == _SD_BUS_VTABLE_PROPERTY &&
		    (!before || differs(row, &object->device, before)))
			changed[count++] = row->x.property.member;
	changed[count] = NULL;
	/* A new time alone is no news, and would wake every client at every poll. */
	if (count > 1 || (count == 1 && strcmp(changed[0], "UpdateTime") != 0))
		sd_bus_emit_properties_changed_strv(bus, object->path, DEVICE_INTERFACE, (char **)changed);
}

static void set_device(sd_bus *bus, struct upower_object *object, struct upower_device device)
{
	struct upower_device before = object->device;

	object->device = device;
	if (bus)
		signal_changes(bus, object, &before);
}

static void set_listed(sd_bus *bus, struct upower_object *object, bool listed)
{
	if (bus && listed != object->listed)
		sd_bus_emit_signal(bus, ROOT_PATH, UPOWER_NAME, listed ? "DeviceAdded" : "DeviceRemoved", "o",
				   object->path);
	object->listed = listed;
}

/* A pack's name may hold a dash, which a path may not. */
static char *pack_path(const char *name)
{
	CLEANUP(freep) char *escaped = NULL;
	char *path;

	if (sd_bus_path_encode(DEVICES_PATH, name, &escaped) < 0 ||
	    asprintf(&path, DEVICES_PATH "/battery_%s", strrchr(escaped, '/') + 1) < 0)
		return NULL;
	return path;
}

/* What there is no memory for is tried again at the next update. */
static void add_packs(struct upower_objects *objects, const struct view *view)
{
	if (!objects->packs)
		objects->packs = calloc(view->pack_count + 1, sizeof(*objects->packs));
	for (; objects->packs && objects->pack_count < view->pack_count; objects->pack_count++) {
		objects->packs[objects->pack_count].path = pack_path(view->packs[objects->pack_count].name);
		if (!objects->packs[objects->pack_count].path)
			return;
	}
}

void upower_objects_update(struct upower_objects *objects, const struct view *view)
{
	sd_bus *bus = objects->bus;
	bool was_on_battery = objects->on_battery;

	objects->on_battery = view->on_battery;
	objects->critical_action = upower_critical_action(view);
	if (bus && was_on_battery != view->on_battery)
		sd_bus_emit_properties_changed(bus, ROOT_PATH, UPOWER_NAME, "OnBattery", NULL);
	set_device(bus, &objects->display, upower_display(view, &objects->display.device));
	set_device(bus, &objects->mains, upower_mains(view));
	set_listed(bus, &objects->mains, true);

	add_packs(objects, view);
	for (size_t i = 0; i < objects->pack_count; i++) {
		struct upower_object *pack = &objects->packs[i];

		set_device(bus, pack, upower_pack(view, &view->packs[i], &pack->device));
		/* Chromium looks for a battery again only when a device is added or removed. */
		set_listed(bus, pack, pack->device.is_present);
	}
}

void upower_objects_announce(struct upower_objects *objects)
{
	struct upower_object *object;

	sd_bus_emit_properties_changed(objects->bus, ROOT_PATH, UPOWER_NAME, "OnBattery", NULL);
	signal_changes(objects->bus, &objects->display, NULL);
	for (size_t i = 0; (object = object_at(objects, i)); i++)
		if (object->listed)
			sd_bus_emit_signal(objects->bus, ROOT_PATH, UPOWER_NAME, "DeviceAdded", "o",
					   object->path);
}

int upower_objects_serve(struct upower_objects *objects, sd_bus *bus, const struct view *view)
{
	int r;

	objects->display.path = strdup(DISPLAY_PATH);
	objects->mains.path = strdup(DEVICES_PATH "/line_power_mains");
	if (!objects->display.path || !objects->mains.path)
		return -ENOMEM;
	upower_objects_update(objects, view);

	r = sd_bus_add_object_vtable(bus, &objects->slots[0], ROOT_PATH, UPOWER_NAME, root_vtable, objects);
	if (r < 0)
		return r;
	r = sd_bus_add_fallback_vtable(bus, &objects->slots[1], DEVICES_PATH, DEVICE_INTERFACE, device_vtable,
				       find_device, objects);
	if (r < 0)
		return r;
	r = sd_bus_add_node_enumerator(bus, &objects->slots[2], DEVICES_PATH, list_nodes, objects);
	if (r < 0)
		return r;
	objects->bus = bus;
	return 0;
}

void upower_objects_drop_packs(struct upower_objects *objects)
{
	for (size_t i = 0; i < objects->pack_count; i++) {
		set_listed(objects->bus, &objects->packs[i], false);
		free(objects->packs[i].path);
	}
	free(objects->packs);
	objects->packs = NULL;
	objects->pack_count = 0;
}

void upower_objects_done(struct upower_objects *objects)
{
	upower_objects_drop_packs(objects);
	set_listed(objects->bus, &objects->mains, false);
	free(objects->display.path);
	free(objects->mains.path);
	/* The slots keep the bus, so it lasts until here. */
	for (size_t i = 0; i < ARRAY_SIZE(objects->slots); i++)
		sd_bus_slot_unref(objects->slots[i]);
	*objects = (struct upower_objects){ 0 };
}
