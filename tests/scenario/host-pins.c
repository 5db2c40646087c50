/* The thread of the pins, in virtual time. */
#include <errno.h>

#include "base/clock.h"
#include "engine/pins.h"
#include "host.h"

/* There is one process at a time, and so one of these. */
static struct pin_thread {
	struct panel *panel;
	uint64_t edges_seen;
	bool news;
	bool running;
} the_thread;

/* Returns whether there is more news than before. */
static bool run_if_due(void)
{
	struct pin_thread *thread = &the_thread;
	bool news;

	if (!thread->panel || host.process_dead || host.asleep || thread->running ||
	    (thread->edges_seen == sim_edge_count(host.world) &&
	     clock_now_us() < panel_next_due_us(thread->panel)))
		return false;
	thread->edges_seen = sim_edge_count(host.world);
	thread->running = true;
	news = panel_run(thread->panel);
	thread->running = false;
	thread->news |= news;
	return news;
}

bool host_pins_have_news(void)
{
	run_if_due();
	return the_thread.news && !host.process_dead;
}

bool host_advance(int64_t duration_us)
{
	int64_t end_us = clock_now_us() + duration_us;

	if (!the_thread.panel || host.process_dead || host.asleep) {
		sim_advance(host.world, duration_us);
		return true;
	}
	while (!run_if_due()) {
		if (clock_now_us() >= end_us)
			return true;
		sim_advance_to_edge(host.world, max64(1, min64(end_us, panel_next_due_us(the_thread.panel)) -
								 clock_now_us()));
	}
	return false;
}

int pin_thread_start(struct panel *panel, struct pin_thread **ret)
{
	if (the_thread.panel)
		return -EAGAIN;
	the_thread = (struct pin_thread){ .panel = panel };
	*ret = &the_thread;
	return 0;
}

void pin_thread_collect(struct pin_thread *thread, struct pins *pins)
{
	if (!thread)
		return;
	run_if_due();
	thread->news = false;
	for (size_t i = 0; i < thread->panel->count; i++)
		pins->all[i].report = thread->panel->wires[i].report;
}

void pin_thread_publish(struct pin_thread *thread, const struct pins *pins)
{
	for (size_t i = 0; thread && i < thread->panel->count; i++)
		wire_set_order(&thread->panel->wires[i], &pins->all[i].order);
}

void pin_thread_stop(struct pin_thread *thread)
{
	if (!thread)
		return;
	panel_free(thread->panel);
	*thread = (struct pin_thread){ 0 };
}
