/* Lives ten years with four packs in virtual time, leaves their records in a folder, and prints their peak
 * size. */
#include <err.h>
#include <limits.h>

#include "base/file.h"
#include "util/text.h"
#include "virtual_daemon.h"

#define PACKS 4
#define WEEKS 522

/* The history reaches its full size if only the last weeks have a sample each hour, and then each minute. */
#define HOURLY_WEEKS 12
#define CLOSELY_WATCHED_WEEKS 2

static const char *const files[] = { "events.json", "packs.jsonl", "outages.jsonl", "history.jsonl" };

PRINTF_LIKE(1, 2) static void order(const char *format, ...)
{
	char text[256];

	FORMAT_ARGUMENTS(text, sizeof(text), format);
	virtual_world_order(text);
}

static void start(void)
{
	char config[1024] = "cto = { method = \"off\"; }; chargers = (";

	virtual_world_build("add bus 1; add mux mux model=pca9544 address=0x70; load 40W");
	for (int i = 0; i < PACKS; i++) {
		order("add charger %c on=mux:%d; add pack %c", 'a' + i, i, 'a' + i);
		snprintf(config + strlen(config), sizeof(config) - strlen(config),
			 "{ name = \"%c\"; model = \"pmm35\"; bus = 1;"
			 " mux = { type = \"pca9544\"; address = 0x70; channel = %d; }; }%s",
			 'a' + i, i, i + 1 < PACKS ? "," : ");");
	}
	if (!virtual_daemon_start(config))
		errx(EXIT_FAILURE, "the config is refused");
}

static void live(int64_t duration_us, int64_t poll_us)
{
	virtual_daemon.service.engine.config->poll = (struct poll_config){ poll_us, poll_us, poll_us };
	service_step(&virtual_daemon.service);
	virtual_daemon_run_for(duration_us);
}

/* With a folder, it also copies them there. */
static size_t size_of_records(const char *folder)
{
	size_t size = 0;

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		CLEANUP(freep) char *text = NULL;
		char path[PATH_MAX];
		FILE *copy;

		if (file_read_lines(HOST_STATE_DIR, files[i], &text) < 0)
			errx(EXIT_FAILURE, "there is no %s", files[i]);
		size += strlen(text);
		if (!folder)
			continue;
		SET_TEXT(path, "%s/%s", folder, files[i]);
		copy = fopen(path, "w");
		if (!copy || fputs(text, copy) < 0 || fclose(copy) != 0)
			err(EXIT_FAILURE, "%s", path);
	}
	return size;
}

int main(int argc, char **argv)
{
	int64_t peak = 0;

	if (argc != 2)
		errx(2, "usage: decade FOLDER");
	start();
	for (int week = 0; week < WEEKS; week++) {
		int64_t poll_us = week >= WEEKS - CLOSELY_WATCHED_WEEKS ? USEC_PER_MINUTE
				  : week >= WEEKS - HOURLY_WEEKS        ? USEC_PER_HOUR
									: 12 * USEC_PER_HOUR;

		for (int i = 0; i < PACKS; i++)
			order("pack %c health=%d%% charge=100%% self_discharge=0mA", 'a' + i,
			      100 - week * (i + 5) / 120);
		live(USEC_PER_MINUTE, 5 * USEC_PER_SEC);
		order("mains off");
		live(2 * USEC_PER_MINUTE, 5 * USEC_PER_SEC);
		order("mains on");
		live(USEC_PER_MINUTE, 5 * USEC_PER_SEC);
		for (int day = 0; day < 7; day++) {
			live(USEC_PER_DAY - (day ? 0 : 4 * USEC_PER_MINUTE), poll_us);
			peak = max64(peak, (int64_t)size_of_records(NULL));
		}
	}
	virtual_daemon_stop();
	size_of_records(argv[1]);
	virtual_world_end();
	return printf("%lld\n", (long long)peak) < 0;
}
