#include "base/clock.h"

#include <errno.h>
#include <time.h>

#include <systemd/sd-id128.h>

#include "util/macros.h"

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
