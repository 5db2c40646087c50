#include "base/clock.h"

#include <errno.h>
#include <pthread.h>
#include <time.h>

#include <systemd/sd-id128.h>

#include "util/macros.h"

#define SHORTEST_SLEEP_US (100 * USEC_PER_MS)

static int64_t read_clock(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * USEC_PER_SEC + now.tv_nsec / 1000;
}

int64_t clock_now_us(void)
{
	return read_clock(CLOCK_BOOTTIME);
}

int64_t clock_wall_us(void)
{
	return read_clock(CLOCK_REALTIME);
}

unsigned clock_sleeps(void)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	static int64_t most_us = INT64_MAX;
	static unsigned sleeps;
	unsigned result;

	pthread_mutex_lock(&lock);
	/* Only the boot clock runs during a sleep. Its lead lies between these two, however long the calls
	 * take. */
	int64_t before_us = read_clock(CLOCK_MONOTONIC), boot_us = read_clock(CLOCK_BOOTTIME);
	int64_t upper_us = boot_us - before_us, lower_us = boot_us - read_clock(CLOCK_MONOTONIC);

	if (lower_us - SHORTEST_SLEEP_US > most_us) {
		sleeps++;
		most_us = upper_us;
	} else if (upper_us < most_us) {
		most_us = upper_us;
	}
	result = sleeps;
	pthread_mutex_unlock(&lock);
	return result;
}

void clock_sleep_until(int64_t when_us)
{
	const struct timespec when = { when_us / USEC_PER_SEC, when_us % USEC_PER_SEC * 1000 };

	while (clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME, &when, NULL) == EINTR)
		continue;
}

const char *clock_boot_id(void)
{
	static char text[SD_ID128_STRING_MAX];
	sd_id128_t id;

	if (!text[0] && sd_id128_get_boot(&id) >= 0)
		sd_id128_to_string(id, text);
	return text;
}
