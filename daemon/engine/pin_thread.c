/* The thread of the pins. It sleeps until an edge comes, an order changes or something is due. */
#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/errand.h"
#include "base/thread.h"
#include "engine/pins.h"

/* A call that takes longer hangs, and then nothing that was read before it holds. */
#define HANGS_US (2 * USEC_PER_SEC)
#define STOP_PATIENCE_US (500 * USEC_PER_MS)

struct slot {
	struct pin_order order;
	struct pin_report report;
};

struct pin_thread {
	struct panel *panel;    /* the thread's alone, as is the next */
	struct pollfd *watched; /* call_fd, and then each wire */
	int call_fd;
	size_t count;

	pthread_mutex_t lock;
	pthread_cond_t ended;
	int64_t busy_since_us; /* 0 while it waits */
	bool stopping;
	unsigned owners; /* the last frees it */
	struct slot slots[];
};

static void release(struct pin_thread *thread)
{
	close(thread->call_fd);
	pthread_cond_destroy(&thread->ended);
	pthread_mutex_destroy(&thread->lock);
	free(thread->watched);
	free(thread);
}

/* Call it with the lock held. */
static void leave(struct pin_thread *thread)
{
	bool last = --thread->owners == 0;

	pthread_cond_signal(&thread->ended);
	pthread_mutex_unlock(&thread->lock);
	if (last)
		release(thread);
}

/* Returns false when it is time to end. */
static bool take_orders(struct pin_thread *thread)
{
	bool go_on;

	pthread_mutex_lock(&thread->lock);
	for (size_t i = 0; i < thread->count; i++)
		wire_set_order(&thread->panel->wires[i], &thread->slots[i].order);
	thread->busy_since_us = clock_now_us();
	go_on = !thread->stopping;
	pthread_mutex_unlock(&thread->lock);
	return go_on;
}

static void post_reports(struct pin_thread *thread, bool news)
{
	pthread_mutex_lock(&thread->lock);
	for (size_t i = 0; i < thread->count; i++)
		thread->slots[i].report = thread->panel->wires[i].report;
	news |= clock_now_us() - thread->busy_since_us >= HANGS_US;
	thread->busy_since_us = 0;
	pthread_mutex_unlock(&thread->lock);
	if (news)
		errands_wake_loop();
}

static void wait_for_work(struct pin_thread *thread)
{
	int64_t wait_us = min64(max64(0, panel_next_due_us(thread->panel) - clock_now_us()), USEC_PER_HOUR);
	eventfd_t calls;

	thread->watched[0] = (struct pollfd){ .fd = thread->call_fd, .events = POLLIN };
	for (size_t i = 0; i < thread->count; i++)
		thread->watched[i + 1] =
			(struct pollfd){ .fd = wire_watched_fd(&thread->panel->wires[i]), .events = POLLIN };
	if (poll(thread->watched, thread->count + 1, (int)((wait_us + USEC_PER_MS - 1) / USEC_PER_MS)) > 0 &&
	    thread->watched[0].revents)
		eventfd_read(thread->call_fd, &calls);
}

static void *work(void *argument)
{
	struct pin_thread *thread = argument;

	while (take_orders(thread)) {
		post_reports(thread, panel_run(thread->panel));
		wait_for_work(thread);
	}
	panel_free(thread->panel);
	pthread_mutex_lock(&thread->lock);
	leave(thread);
	return NULL;
}

int pin_thread_start(struct panel *panel, struct pin_thread **ret)
{
	struct pin_thread *thread = calloc(1, sizeof(*thread) + panel->count * sizeof(struct slot));
	int r;

	if (!thread)
		return -ENOMEM;
	thread->panel = panel;
	thread->count = panel->count;
	thread->owners = 2;
	pthread_mutex_init(&thread->lock, NULL);
	thread_init_condition(&thread->ended);
	thread->watched = calloc(panel->count + 1, sizeof(*thread->watched));
	thread->call_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	r = thread->call_fd < 0 ? -errno : !thread->watched ? -ENOMEM : thread_start_detached(work, thread);
	if (r < 0) {
		release(thread);
		return r;
	}
	*ret = thread;
	return 0;
}

void pin_thread_collect(struct pin_thread *thread, struct pins *pins)
{
	bool hangs;

	if (!thread)
		return;
	pthread_mutex_lock(&thread->lock);
	hangs = thread->busy_since_us && clock_now_us() - thread->busy_since_us >= HANGS_US;
	for (size_t i = 0; i < thread->count; i++) {
		struct pin_report *report = &pins->all[i].report;

		*report = thread->slots[i].report;
		if (!hangs)
			continue;
		report->tried = true;
		report->state = NULL;
		SET_TEXT(report->error,
			 "a GPIO chip hangs, and no pin is served meanwhile: check that chip's bus");
	}
	pthread_mutex_unlock(&thread->lock);
}

void pin_thread_publish(struct pin_thread *thread, const struct pins *pins)
{
	bool changed = false;

	if (!thread)
		return;
	pthread_mutex_lock(&thread->lock);
	for (size_t i = 0; i < thread->count; i++) {
		changed |= !pin_order_equal(&thread->slots[i].order, &pins->all[i].order);
		thread->slots[i].order = pins->all[i].order;
	}
	pthread_mutex_unlock(&thread->lock);
	if (changed)
		eventfd_write(thread->call_fd, 1);
}

void pin_thread_stop(struct pin_thread *thread)
{
	int64_t until_us = clock_now_us() + STOP_PATIENCE_US;

	if (!thread)
		return;
	pthread_mutex_lock(&thread->lock);
	thread->stopping = true;
	eventfd_write(thread->call_fd, 1);
	while (thread->owners > 1 && thread_wait_until(&thread->ended, &thread->lock, until_us))
		continue;
	leave(thread);
}
