#include "outputs/dbus/tasks.h"

#include <errno.h>

#include "outputs/dbus/reply.h"

#define MAX_RUNNING_TASKS 8

struct task {
	struct job job;
	struct manager *manager;
	sd_bus_message *call;
	task_function function;
	json_t *request;
	json_t *result;
	int error;
	struct answer answer;
};

static void run(struct job *job)
{
	struct task *task = (struct task *)job;

	task->error = task->function(job->charger, task->request, &task->result, &task->answer);
}

static void done(struct job *job)
{
	struct task *task = (struct task *)job;

	if (task->error < 0) {
		json_decref(task->result);
		dbus_reply_error(task->call, task->error, task->answer.text);
	} else {
		dbus_reply_json(task->call, task->result);
	}
	task->manager->running_tasks--;
	sd_bus_message_unref(task->call);
	json_decref(task->request);
	free(task);
}

static struct worker *worker_for(struct manager *manager, const struct unit *unit)
{
	struct engine *engine = &manager->engine;

	for (size_t i = 0; unit && i < engine->line_count; i++)
		for (size_t member = 0; member < engine->lines[i].member_count; member++)
			if (&engine->policy.units[engine->lines[i].members[member]] == unit)
				return manager->workers[i];

	if (manager->worker_count == engine->line_count &&
	    worker_start(engine, NULL, manager->wake_fd, &manager->workers[engine->line_count]) >= 0)
		manager->worker_count++;
	return manager->workers[engine->line_count];
}

int manager_run_task(struct manager *manager, struct unit *unit, sd_bus_message *call, task_function function,
		     json_t *request)
{
	const struct policy *policy = &manager->engine.policy;
	/* A task holds its bus up, and a procedure must be able to abort at once. */
	bool busy = manager->running_tasks >= MAX_RUNNING_TASKS || manager->lifecycle != LIFECYCLE_RUNNING ||
		    policy->procedure.kind != PROCEDURE_NONE;
	struct worker *worker = busy ? NULL : worker_for(manager, unit);
	struct task *task = worker ? calloc(1, sizeof(*task)) : NULL;

	if (!task) {
		json_decref(request);
		return dbus_reply_error(call, -EBUSY,
					"The daemon is busy with a procedure or other requests; try again");
	}
	*task = (struct task){
		.job = { .run = run, .done = done },
		.manager = manager,
		.call = sd_bus_message_ref(call),
		.function = function,
		.request = request,
	};
	if (unit)
		task->job.charger = manager->engine.devices[unit - policy->units].charger;
	manager->running_tasks++;
	worker_submit(worker, &task->job);
	return 1;
}
