/* The service's threads, taken together. */
#include <errno.h>
#include <string.h>

#include "service/loop.h"

/* The retired line keeps its bus locked until its last transfer has returned. */
static bool awaits_retired(const struct engine *engine, const struct line *line)
{
	FOREACH_LINE(engine->retired_lines, old)
		if (old->name && line->name ? strcmp(old->name, line->name) == 0 : old->name == line->name)
			return true;
	return false;
}

int workers_start(struct service *service)
{
	struct engine *engine = &service->engine;

	FOREACH_LINE(engine->retired_lines, line)
		worker_end(&line->worker);
	engine_free_retired(engine);

	FOREACH_LINE(engine->lines, line) {
		int r = line->worker || awaits_retired(engine, line)
				? 0
				: worker_start(line, loop_of(service)->wake_fd, &line->worker);

		if (r < 0)
			return r;
	}
	return 0;
}

static void collect(struct worker *worker)
{
	if (worker)
		worker_collect(worker);
}

void workers_collect(struct service *service)
{
	FOREACH_LINE(service->engine.lines, line)
		collect(line->worker);
	FOREACH_LINE(service->engine.retired_lines, line)
		collect(line->worker);
	collect(loop_of(service)->job_worker);
	/* A thread that cannot be had is tried again in the next step, and its chargers count as silent. */
	if (service->phase < SERVICE_STOPPING)
		workers_start(service);
}

void workers_hand_out(struct service *service)
{
	FOREACH_LINE(service->engine.lines, line)
		if (line->worker)
			worker_publish(line->worker);
}

bool workers_have_urgent_news(struct loop *loop)
{
	const struct engine *engine = &loop->service.engine;

	FOREACH_LINE(engine->lines, line)
		if (line->worker && worker_has_urgent_news(line->worker))
			return true;
	return !engine->lines || !engine->lines->next || engine->retired_lines ||
	       (loop->job_worker && worker_has_urgent_news(loop->job_worker));
}

bool workers_stop(struct service *service)
{
	bool ended = worker_end(&loop_of(service)->job_worker);

	FOREACH_LINE(service->engine.lines, line)
		ended &= worker_end(&line->worker);
	FOREACH_LINE(service->engine.retired_lines, line)
		ended &= worker_end(&line->worker);
	return ended;
}

static struct worker *worker_of(const struct engine *engine, const struct device *device)
{
	FOREACH_LINE(engine->lines, line)
		for (size_t i = 0; i < line->count; i++)
			if (line->devices[i] == device)
				return line->worker;
	return NULL;
}

int workers_submit(struct output_host *host, const struct charger_view *charger, struct job *job)
{
	struct loop *loop = (struct loop *)host;
	const struct engine *engine = &loop->service.engine;
	const struct device *device = charger ? engine->devices[charger - host->view->chargers] : NULL;
	struct worker *worker;

	if (!device && !loop->job_worker)
		worker_start(NULL, loop->wake_fd, &loop->job_worker);
	worker = device ? worker_of(engine, device) : loop->job_worker;
	if (!worker)
		return -EAGAIN;
	job->charger = device ? device->charger : NULL;
	worker_submit(worker, job);
	return 0;
}
