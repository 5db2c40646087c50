/* The tasks behind `chargectl detect` and `chargectl dump`. */
#pragma once

#include "outputs/dbus/tasks.h"

/* detect.c. The request is { "bus": TEXT, "muxes": "TYPE[@ADDRESS],..." }. */
int detect_task(struct smbc_charger *unused, json_t *request, json_t **ret, struct answer *answer);

/* dump.c. The request holds what the daemon already knows, and so costs the devices nothing. */
json_t *dump_request(const struct policy *policy, const struct unit *unit);
int dump_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer);
