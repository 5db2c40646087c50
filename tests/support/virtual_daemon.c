#include "virtual_daemon.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/config.h"
#include "sim_os.h"

#define MAX_TURNS_WITHOUT_TIME 1000

struct virtual_daemon virtual_daemon;

static void fail(const char *what, const char *why)
{
	fprintf(stderr, "%s: %s\n", what, why);
	abort();
}

static void pass_time(int64_t duration_us)
{
	sim_advance(virtual_daemon.world, duration_us);
}

void virtual_world_order(const char *orders)
{
	if (sim_order(virtual_daemon.world, orders) < 0)
		fail(orders, sim_reply(virtual_daemon.world));
}

void virtual_world_build(const char *orders)
{
	virtual_daemon.world = sim_world_new(1);
	host_reset(virtual_daemon.world, pass_time);
	sim_os_use(virtual_daemon.world);
	virtual_world_order(orders);
	pass_time(10 * USEC_PER_SEC);
	host_boot();
}

void virtual_world_end(void)
{
	virtual_daemon_stop();
	host_reset(NULL, NULL);
	sim_world_free(virtual_daemon.world);
	virtual_daemon.world = NULL;
}

bool virtual_daemon_start(const char *config_text)
{
	CLEANUP(freep) char *mistakes = NULL;
	struct config *config = NULL;

	if (config_parse(config_text, "virtual.conf", &config, &mistakes) < 0)
		return false;
	if (engine_init(&virtual_daemon.engine, config, HOST_STATE_DIR, HOST_RUNTIME_DIR, MODE_SERVICE) < 0)
		fail("The engine did not start", config_text);
	virtual_daemon.event_log = (struct event_log){ .directory = HOST_STATE_DIR };
	virtual_daemon.runs = true;
	return true;
}

void virtual_daemon_stop(void)
{
	if (!virtual_daemon.runs)
		return;
	virtual_daemon.engine.saved.changed = true;
	store_save(&virtual_daemon.engine.store, &virtual_daemon.engine.saved);
	event_log_done(&virtual_daemon.event_log);
	history_done(&virtual_daemon.history);
	engine_done(&virtual_daemon.engine);
	virtual_daemon.runs = false;
}

/* As manager_step() does. */
static void feed_outputs(struct policy *policy)
{
	for (size_t i = 0; i < policy->events.count; i++) {
		log_info("%s", policy->events.events[i].message);
		event_log_add(&virtual_daemon.event_log, &policy->events.events[i]);
	}
	event_queue_clear(&policy->events);
	history_step(&virtual_daemon.history, policy);
	event_log_step(&virtual_daemon.event_log, clock_now_us());
}

void virtual_daemon_run_for(int64_t duration_us)
{
	int64_t end_us = clock_now_us() + duration_us;
	unsigned turns_without_time = 0;

	while (clock_now_us() < end_us) {
		int64_t began_us = clock_now_us();
		int64_t due_us = engine_turn(&virtual_daemon.engine);

		feed_outputs(&virtual_daemon.engine.policy);
		pass_time(max64(0, min64(due_us, end_us) - clock_now_us()));
		turns_without_time = clock_now_us() > began_us ? 0 : turns_without_time + 1;
		if (turns_without_time > MAX_TURNS_WITHOUT_TIME)
			fail("The daemon spins", "its turns let no time pass");
	}
}
