/* Lives an idle day and then a year in virtual time, and prints what they cost as JSON. */
#include <err.h>
#include <malloc.h>
#include <string.h>

#include "base/clock.h"
#include "base/file.h"
#include "format/json.h"
#include "virtual_daemon.h"

#define CONFIG "chargers = ({ name = \"main\"; model = \"pmm35\"; bus = 1; });"
#define BUS_HZ 100000
#define WEEKS 52

/* The default periods would take many minutes for a year. */
#define SLOW_POLL "poll = { mains = \"10 s\"; status = \"60 s\"; };"

static void start(const char *config)
{
	virtual_world_build(SIM_DEFAULT_WORLD);
	if (!virtual_daemon_start(config))
		abort();
}

struct counts {
	json_int_t bits, flash_writes, disk_writes, log_lines;
};

static struct counts count(void)
{
	struct sim_adapter_info adapter = { 0 };
	struct sim_charger_truth charger = { 0 };

	sim_adapter_at(virtual_daemon.world, 0, &adapter);
	sim_charger_at(virtual_daemon.world, 0, &charger);
	return (struct counts){ (json_int_t)adapter.bits, charger.flash_writes, host.disk_writes,
				host.log_lines };
}

/* The second day: on the first, the pack charges and its timer is reset. */
static json_t *idle_day(void)
{
	struct counts before, after;

	start(CONFIG);
	virtual_daemon_run_for(USEC_PER_DAY);
	before = count();
	virtual_daemon_run_for(USEC_PER_DAY);
	after = count();
	virtual_world_end();
	return json_pack("{s:f, s:I, s:I, s:I}", "bus_percent",
			 100.0 * (double)(after.bits - before.bits) / BUS_HZ / (24 * 3600), "flash_writes",
			 after.flash_writes - before.flash_writes, "disk_writes",
			 after.disk_writes - before.disk_writes, "log_lines",
			 after.log_lines - before.log_lines);
}

#ifdef __GLIBC__
static size_t file_size(const char *directory, const char *name)
{
	CLEANUP(freep) char *text = NULL;
	char why[MESSAGE_SIZE];

	return file_read(directory, name, &text, why, sizeof(why)) < 0 ? 0 : strlen(text);
}

/* Here the files are on the heap too. */
static size_t heap_in_use(void)
{
	size_t files = file_size(HOST_STATE_DIR, "state.json") + file_size(HOST_STATE_DIR, "events.json") +
		       file_size(HOST_STATE_DIR, "packs.jsonl") + file_size(HOST_STATE_DIR, "outages.jsonl") +
		       file_size(HOST_STATE_DIR, "history.jsonl") +
		       file_size(HOST_RUNTIME_DIR, "runtime.json");

	return mallinfo2().uordblks - files;
}
#else
static size_t heap_in_use(void)
{
	errx(EXIT_FAILURE, "only glibc tells how much of the heap is in use");
}
#endif

static void live_a_week(void)
{
	virtual_world_order("mains off");
	virtual_daemon_run_for(10 * USEC_PER_MINUTE);
	virtual_world_order("mains on");
	for (int hour = 0; hour < 7 * 24; hour++) {
		virtual_daemon_run_for(USEC_PER_HOUR);
		free(status_text(&virtual_daemon.service.view, clock_now_us(), clock_wall_us()));
	}
	json_decref(
		history_json(&virtual_daemon.service.host.records->history, clock_now_us(), clock_wall_us()));
	json_decref(query_events(&virtual_daemon.service.event_log));
	json_decref(query_packs(&virtual_daemon.service));
	virtual_daemon_run_for(USEC_PER_MINUTE);
}

int main(void)
{
	CLEANUP(json_decrefp) json_t *result = idle_day();
	size_t heap[WEEKS];

	start(CONFIG SLOW_POLL);
	for (int week = 0; week < WEEKS; week++) {
		live_a_week();
		heap[week] = heap_in_use();
	}
	virtual_world_end();
	json_put(result, "first_week_bytes", json_integer((json_int_t)heap[0]));
	json_put(result, "last_week_bytes", json_integer((json_int_t)heap[WEEKS - 1]));
	return json_dumpf(result, stdout, 0) < 0;
}
