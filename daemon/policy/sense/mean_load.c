#include "policy/sense/mean_load.h"

#include "base/values.h"

#define LONGEST_MEMORY_MS (15 * 60 * 1000)

/* A shorter mean says no more than the present load. */
#define SHORTEST_MEMORY_MS (2 * 60 * 1000)

/* A load outside these shares of the mean is a step, and counts at once. */
#define STEP_UP_PERCENT 120
#define STEP_DOWN_PERCENT 50

/* After a step that has lasted this long, the mean begins anew. */
#define LASTING_STEP_US (10 * USEC_PER_MINUTE)

void mean_load_add(struct mean_load *load, int64_t present_mw, int64_t runtime_us, int64_t now_us)
{
	int64_t elapsed_ms, memory_ms, percent;
	bool is_step;

	if (!load->mw || now_us - load->near_us > LASTING_STEP_US)
		*load = (struct mean_load){ present_mw, present_mw * 1000, now_us, now_us, now_us };
	elapsed_ms = (now_us - load->read_us) / USEC_PER_MS;
	memory_ms = min64((now_us - load->began_us) / USEC_PER_MS, LONGEST_MEMORY_MS);
	/* Towards the end the mean gives way to the present load, by which the shutdown will come. */
	if (known(runtime_us))
		memory_ms = min64(memory_ms, runtime_us / USEC_PER_MS / 4);

	load->mean_uw += (present_mw * 1000 - load->mean_uw) * elapsed_ms / max64(elapsed_ms + memory_ms, 1);
	load->read_us = now_us;
	percent = present_mw * 1000 * 100 / max64(load->mean_uw, 1);
	is_step = percent > STEP_UP_PERCENT || percent < STEP_DOWN_PERCENT;
	if (!is_step)
		load->near_us = now_us;
	load->mw = is_step || memory_ms < SHORTEST_MEMORY_MS ? present_mw : max64(load->mean_uw / 1000, 1);
}
