/* D-Bus methods that need the bus itself run as tasks, on a worker's thread. */
#pragma once

#include <jansson.h>

#include "policy/procedures/procedure.h"
#include "service/manager.h"

/*
 * Returns 0 with *ret, or a negative errno with words in the answer (see policy/commands.h). It must touch
 * nothing but its arguments. charger is NULL for a task without a unit.
 */
typedef int (*task_function)(struct smbc_charger *charger, json_t *request, json_t **ret,
			     struct answer *answer);

/*
 * Runs the function between two passes of the unit's bus, or with unit NULL on a thread of its own, and then
 * replies to the call. Takes over the request, which may be NULL. Returns what the method's handler should.
 */
int manager_run_task(struct manager *manager, struct unit *unit, sd_bus_message *call, task_function function,
		     json_t *request);
