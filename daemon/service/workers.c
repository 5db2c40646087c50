/* The service's threads, taken together. */
#include <errno.h>

#include "service/loop.h"

static int add_worker(struct loop *loop, const struct line *line)
{
	int r = worker_start(&loop->service.engine, line, loop->wake_fd, &loop->workers[loop->worker_count]);

	loop->worker_count += r >= 0;
	return r;
}

int workers_start(struct service *service)
{
	struct loop *loop = loop_of(service);
	int r = 0;

	loop->workers = calloc(service->engine.line_count + 1, sizeof(struct worker *));
	if (!loop->workers)
		return -ENOMEM;
	for (size_t i = 0; i < service->engine.line_count && r >= 0; i++)
		r = add_worker(loop, &service->engine.lines[i]);
	return r;
}

void workers_collect(struct service *service)
{
	for (size_t i = 0; i < loop_of(service)->worker_count; i++)
		worker_collect(loop_of(service)->workers[i]);
}

void workers_hand_out(struct service *service)
{
	for (size_t i = 0; i < loop_of(service)->worker_count; i++)
		worker_publish(loop_of(service)->workers[i]);
}

bool workers_stop(struct service *service)
{
	struct loop *loop = loop_of(service);
	bool ended = true;

	for (size_t i = 0; i < loop->worker_count; i++)
		ended &= worker_stop(loop->workers[i]);
	if (!ended)
		return false;
	for (size_t i = 0; i < loop->worker_count; i++)
		worker_free(loop->workers[i]);
	free(loop->workers);
	loop->workers = NULL;
	loop->worker_count = 0;
	return true;
}

int workers_submit(struct output_host *host, const struct charger_view *charger, struct job *job)
{
	struct loop *loop = (struct loop *)host;
	const struct engine *engine = &loop->service.engine;
	size_t line = engine->line_count;

	for (size_t i = 0; charger && i < engine->line_count; i++)
		for (size_t member = 0; member < engine->lines[i].member_count; member++)
			if (&host->view->chargers[engine->lines[i].members[member]] == charger)
				line = i;
	if (charger)
		job->charger = engine->devices[charger - host->view->chargers].charger;
	if (line == loop->worker_count && add_worker(loop, NULL) < 0)
		return -EAGAIN;
	worker_submit(loop->workers[line], job);
	return 0;
}
