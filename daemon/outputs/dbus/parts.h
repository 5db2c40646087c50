/* What the files of the D-Bus service ask of each other. */
#pragma once

#include "policy/commands.h"
#include "service/manager.h"

/* methods.c */
extern const sd_bus_vtable manager_methods[];

/* objects.c */
int objects_register(struct dbus_service *service);
void objects_signal_changes(struct dbus_service *service);
void objects_done(struct dbus_service *service);

/* consent.c. Runs the handler, now or after polkit has agreed, or refuses the call. */
typedef int (*method_handler)(sd_bus_message *call, struct manager *manager);
int consent_require(struct dbus_service *service, sd_bus_message *call, method_handler handler);
void consent_drop_all(struct dbus_service *service);

/* waiters.c. Steps the policy, and answers the call once the device has worked on the change. */
enum wait_kind {
	WAIT_SETTING,
	WAIT_CONTROL,
	WAIT_RESET,
	WAIT_RELOAD,
};
int waiters_add(struct dbus_service *service, sd_bus_message *call, enum wait_kind kind, struct unit *unit,
		size_t setting, const char *message);
void waiters_step(struct dbus_service *service);
void waiters_fail(struct dbus_service *service, bool also_reloads, const char *why);
