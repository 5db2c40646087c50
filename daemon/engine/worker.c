#include "engine/worker.h"

#include <errno.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/thread.h"
#include "engine/engine.h"
#include "engine/turns.h"

/* On a slow bus, a report does not wait for the rest of the round. */
#define MAX_NEWS_DELAY_US (100 * USEC_PER_MS)

struct member {
	struct device *device; /* the worker's alone */

	/* Under the lock */
	struct desired desired;
	struct report report;
	bool fresh;
};

struct worker {
	pthread_t thread;
	int wake_fd;
	const struct line *line; /* the main thread's alone */
	struct member *members;
	size_t member_count;
	struct turns turns;      /* of the members' devices */
	int64_t untold_since_us; /* when it posted a report that the main thread has not been told of; or 0 */

	pthread_mutex_t lock;
	pthread_cond_t changed;
	bool called; /* there is a new desired state, a job or a stop */
	bool stopping;
	bool ended;
	bool urgent;
	struct job *waiting_jobs;
	struct job *finished_jobs;
};

static void tell_main(struct worker *worker, bool urgent)
{
	pthread_mutex_lock(&worker->lock);
	worker->urgent |= urgent;
	pthread_mutex_unlock(&worker->lock);
	worker->untold_since_us = 0;
	eventfd_write(worker->wake_fd, 1);
}

static void append_job(struct job **list, struct job *job)
{
	while (*list)
		list = &(*list)->next;
	job->next = NULL;
	*list = job;
}

/* Returns false when it is time to end. */
static bool take_requests(struct worker *worker, struct job **ret_job)
{
	bool go_on;

	pthread_mutex_lock(&worker->lock);
	for (size_t i = 0; worker->called && i < worker->member_count; i++)
		device_set_desired(worker->members[i].device, &worker->members[i].desired);
	worker->called = false;
	*ret_job = worker->waiting_jobs;
	if (*ret_job)
		worker->waiting_jobs = (*ret_job)->next;
	go_on = !worker->stopping || *ret_job;
	pthread_mutex_unlock(&worker->lock);
	return go_on;
}

static void run_job(struct worker *worker, struct job *job)
{
	job->run(job);
	pthread_mutex_lock(&worker->lock);
	append_job(&worker->finished_jobs, job);
	pthread_mutex_unlock(&worker->lock);
	tell_main(worker, true);
}

static void watch_mains(struct worker *worker)
{
	bool changed = turns_do_urgent(&worker->turns);

	pthread_mutex_lock(&worker->lock);
	for (size_t i = 0; i < worker->member_count; i++)
		worker->members[i].report.mains = worker->members[i].device->report.mains;
	pthread_mutex_unlock(&worker->lock);
	if (changed)
		tell_main(worker, true);
}

static void make_pass(struct worker *worker, size_t index)
{
	struct member *member = &worker->members[index];
	int64_t began_us = clock_now_us();

	turns_make_pass(&worker->turns, index);
	pthread_mutex_lock(&worker->lock);
	report_copy(&member->report, &member->device->report);
	member->fresh = true;
	pthread_mutex_unlock(&worker->lock);

	if (!worker->untold_since_us)
		worker->untold_since_us = began_us;
	if (clock_now_us() - worker->untold_since_us >= MAX_NEWS_DELAY_US)
		tell_main(worker, false);
}

static void wait_for_work(struct worker *worker)
{
	int64_t until_us = turns_next_due_us(&worker->turns);

	pthread_mutex_lock(&worker->lock);
	while (!worker->called && !worker->waiting_jobs && !worker->stopping &&
	       thread_wait_until(&worker->changed, &worker->lock, until_us))
		continue;
	pthread_mutex_unlock(&worker->lock);
}

static void *work(void *argument)
{
	struct worker *worker = argument;
	struct job *job;

	while (take_requests(worker, &job)) {
		size_t due;

		if (job)
			run_job(worker, job);
		watch_mains(worker);
		due = turns_choose(&worker->turns);
		if (due < worker->member_count) {
			make_pass(worker, due);
			continue;
		}
		if (worker->untold_since_us)
			tell_main(worker, false);
		wait_for_work(worker);
	}

	pthread_mutex_lock(&worker->lock);
	worker->ended = true;
	pthread_mutex_unlock(&worker->lock);
	tell_main(worker, true);
	return NULL;
}

static void release(struct worker *worker)
{
	for (size_t i = 0; i < worker->member_count; i++)
		report_done(&worker->members[i].report);
	pthread_cond_destroy(&worker->changed);
	pthread_mutex_destroy(&worker->lock);
	free(worker->members);
	free(worker);
}

static int add_members(struct worker *worker, const struct line *line)
{
	worker->members = calloc(line->count, sizeof(*worker->members));
	if (!worker->members)
		return -ENOMEM;
	worker->turns = (struct turns){ .devices = line->devices, .count = line->count };

	for (size_t i = 0; i < line->count; i++) {
		struct member *member = &worker->members[worker->member_count++];
		int r;

		member->device = line->devices[i];
		member->desired = member->device->desired;
		r = report_init(&member->report, member->device->charger);
		if (r < 0)
			return r;
		member->report.mains = member->device->report.mains;
	}
	return 0;
}

int worker_start(const struct line *line, int wake_fd, struct worker **ret)
{
	struct worker *worker = calloc(1, sizeof(*worker));
	int r;

	if (!worker)
		return -ENOMEM;
	worker->wake_fd = wake_fd;
	worker->line = line;
	pthread_mutex_init(&worker->lock, NULL);
	thread_init_condition(&worker->changed);

	r = line ? add_members(worker, line) : 0;
	if (r >= 0)
		r = -pthread_create(&worker->thread, NULL, work, worker);
	if (r < 0) {
		release(worker);
		return r;
	}
	*ret = worker;
	return 0;
}

void worker_publish(struct worker *worker)
{
	pthread_mutex_lock(&worker->lock);
	for (size_t i = 0; i < worker->member_count; i++) {
		struct member *member = &worker->members[i];
		const struct desired *desired = &worker->line->units[i]->desired;

		if (member->desired.generation == desired->generation)
			continue;
		member->desired = *desired;
		worker->called = true;
	}
	if (worker->called)
		pthread_cond_signal(&worker->changed);
	pthread_mutex_unlock(&worker->lock);
}

bool worker_has_urgent_news(struct worker *worker)
{
	bool urgent;

	pthread_mutex_lock(&worker->lock);
	urgent = worker->urgent;
	pthread_mutex_unlock(&worker->lock);
	return urgent;
}

void worker_collect(struct worker *worker)
{
	struct job *job;

	pthread_mutex_lock(&worker->lock);
	for (size_t i = 0; i < worker->member_count && worker->line->units; i++) {
		struct member *member = &worker->members[i];

		unit_take_report(worker->line->units[i], &member->report, member->fresh);
		member->fresh = false;
	}
	worker->urgent = false;
	job = worker->finished_jobs;
	worker->finished_jobs = NULL;
	pthread_mutex_unlock(&worker->lock);

	while (job) {
		struct job *next = job->next;

		job->done(job);
		job = next;
	}
}

void worker_submit(struct worker *worker, struct job *job)
{
	pthread_mutex_lock(&worker->lock);
	append_job(&worker->waiting_jobs, job);
	pthread_cond_signal(&worker->changed);
	pthread_mutex_unlock(&worker->lock);
}

static bool ask_to_stop(struct worker *worker)
{
	bool ended;

	pthread_mutex_lock(&worker->lock);
	worker->stopping = true;
	pthread_cond_signal(&worker->changed);
	ended = worker->ended;
	pthread_mutex_unlock(&worker->lock);
	return ended;
}

bool worker_end(struct worker **worker)
{
	if (!*worker)
		return true;
	if (!ask_to_stop(*worker))
		return false;
	pthread_join((*worker)->thread, NULL);
	worker_collect(*worker);
	release(*worker);
	*worker = NULL;
	return true;
}
