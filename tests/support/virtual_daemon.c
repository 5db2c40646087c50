#include "virtual_daemon.h"

#include "base/clock.h"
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
	host_advance(duration_us);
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

/* The machine never goes down. */
bool system_can_power_off(struct service *service)
{
	return true;
}

void system_ask_poweroff(struct service *service, enum poweroff_way way)
{
}

bool virtual_daemon_start(const char *config_text)
{
	CLEANUP(freep) char *mistakes = NULL;
	struct config *config = NULL;

	if (config_parse(config_text, "virtual.conf", &config, &mistakes) < 0)
		return false;
	virtual_daemon.service = (struct service){ .host.runtime_dir = HOST_RUNTIME_DIR,
						   .outputs = { &records_output },
						   .config_path = "virtual.conf" };
	if (service_start(&virtual_daemon.service, config, HOST_STATE_DIR) < 0)
		fail("The service did not start", config_text);
	virtual_daemon.runs = true;
	return true;
}

void virtual_daemon_stop(void)
{
	if (!virtual_daemon.runs)
		return;
	service_exit(&virtual_daemon.service);
	virtual_daemon_run_for(USEC_PER_MINUTE);
	if (virtual_daemon.service.phase != SERVICE_ENDED)
		fail("The service does not end", "a minute has passed");
	service_done(&virtual_daemon.service);
	virtual_daemon.runs = false;
}

void virtual_daemon_run_for(int64_t duration_us)
{
	int64_t end_us = clock_now_us() + duration_us;
	unsigned turns_without_time = 0;

	while (clock_now_us() < end_us) {
		int64_t began_us = clock_now_us();
		int64_t due_us = host_turn(&virtual_daemon.service);

		if (virtual_daemon.service.phase == SERVICE_ENDED)
			return;
		pass_time(max64(0, min64(due_us, end_us) - clock_now_us()));
		turns_without_time = clock_now_us() > began_us ? 0 : turns_without_time + 1;
		if (turns_without_time > MAX_TURNS_WITHOUT_TIME)
			fail("The daemon spins", "its turns let no time pass");
	}
}
