/* Replies to method calls. Both return what a method's handler should. */
#pragma once

#include <jansson.h>
#include <systemd/sd-bus.h>

/* Takes over the value. */
int dbus_reply_json(sd_bus_message *call, json_t *value);

/* Names the error after the errno: see policy/commands.h. -EBADMSG is a bad config, -EACCES no consent. */
int dbus_reply_error(sd_bus_message *call, int error, const char *message);
