/* Any bytes load as a dump or are refused with words, and what was loaded can be read and run. */
#include "fuzz.h"
#include "sim.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct sim_world *world = sim_world_new(1);

	REQUIRE(world && sim_order(world, "add bus 1") == 0);
	if (sim_load_dump(world, "dump.json", data, size, NULL) < 0)
		REQUIRE(sim_reply(world)[0] != '\0');
	else
		REQUIRE(sim_order(world, "advance 11s; thaw; advance 1s; state") == 0);
	sim_world_free(world);
	return 0;
}
