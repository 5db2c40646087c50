#include "engine/drive.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/errand.h"
#include "engine/worker.h"

/* Never closed, since a worker that is stuck in a transfer writes to it when that returns. */
static int wake_fd = -1;

static int start_workers(struct engine *engine)
{
	if (wake_fd < 0)
		wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (wake_fd < 0)
		return -errno;
	errands_wake_through(wake_fd);

	FOREACH_LINE(engine->lines, line) {
		int r = worker_start(line, wake_fd, &line->worker);

		if (r < 0)
			return r;
	}
	return 0;
}

static void wait_for_news(int64_t until_us)
{
	int64_t wait_us = min64(until_us - clock_now_us(), USEC_PER_MINUTE);
	struct pollfd news = { .fd = wake_fd, .events = POLLIN };
	eventfd_t count;

	if (wait_us > 0 && poll(&news, 1, (int)(wait_us / USEC_PER_MS) + 1) > 0)
		eventfd_read(wake_fd, &count);
}

static bool end_workers(struct engine *engine)
{
	bool ended = true;

	FOREACH_LINE(engine->lines, line)
		ended &= worker_end(&line->worker);
	return ended;
}

int drive_until(struct engine *engine, bool (*is_over)(struct engine *engine, void *context), void *context)
{
	int r = start_workers(engine);

	while (r >= 0) {
		FOREACH_LINE(engine->lines, line)
			worker_collect(line->worker);
		engine_decide(engine);
		event_queue_clear(&engine->policy.events);
		if (is_over(engine, context))
			break;
		FOREACH_LINE(engine->lines, line)
			worker_publish(line->worker);
		wait_for_news(engine->policy.wake_us);
	}
	end_workers(engine);
	return r;
}

bool drive_end(struct engine *engine, int64_t until_us)
{
	while (!end_workers(engine)) {
		if (clock_now_us() >= until_us)
			return false;
		wait_for_news(until_us);
	}
	return true;
}
