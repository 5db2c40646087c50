/* A thread for one bus: a transfer can block for seconds, and nothing else may wait for it. */
#pragma once

#include <stdbool.h>

struct line;
struct worker;

/* A job for a worker's thread. */
struct job {
	struct job *next;
	struct smbc_charger *charger;
	void *context;
	void (*run)(struct job *job);  /* on the worker's thread */
	void (*done)(struct job *job); /* afterwards, on the main thread; it frees the job */
};

/* The worker writes to wake_fd, an eventfd, when it has news. line is NULL for a worker that only runs jobs.
 */
int worker_start(const struct line *line, int wake_fd, struct worker **ret);

/* Hands the policy's desired states to the worker of a line that is not retired. */
void worker_publish(struct worker *worker);

/* Whether it has news that should not wait for the other buses' reports. */
bool worker_has_urgent_news(struct worker *worker);

/* Copies new reports to the policy's units, and completes finished jobs. */
void worker_collect(struct worker *worker);

void worker_submit(struct worker *worker, struct job *job);

/*
 * The worker finishes its jobs and ends. This does not block, and returns whether it has ended; then it is
 * freed, and *worker is NULL.
 */
bool worker_end(struct worker **worker);
