/* Requests that need the bus itself run as tasks, on a worker's thread. */
#pragma once

#include <jansson.h>

#include "base/words.h"
#include "policy/view.h"

/*
 * Returns 0 with *ret, or a negative errno with words in the answer (see policy/commands.h). It must touch
 * nothing but its arguments. charger is NULL for a task that is about none.
 */
typedef int task_function(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer);

/* detect.c. The request is { "bus": TEXT, "muxes": "TYPE[@ADDRESS],..." }. */
task_function detect_task;

/* dump.c. The request holds what the daemon already knows, and so costs the devices nothing. */
json_t *dump_request(const struct view *view, const struct charger_view *charger);
task_function dump_task;

/* gauge.c. The request holds the arguments of the D-Bus method, by their names. */
task_function gauge_inspect_task, gauge_enable_task, gauge_unseal_task, gauge_seal_task, gauge_read_task,
	gauge_write_task, gauge_broadcast_task;
