/* A gauge's map is either refused with a cause, or leads by a finite number of writes to what is wanted. */
#include <string.h>

#include "fuzz.h"
#include "gauge/map.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static uint8_t present[SMBC_GAUGE_FLASH_SIZE], wanted[SMBC_GAUGE_FLASH_SIZE],
		image[SMBC_GAUGE_FLASH_SIZE];
	static struct gauge_map map;
	CLEANUP(json_decrefp)
	json_t *file = json_loadb((const char *)data, size, JSON_REJECT_DUPLICATES, NULL);
	char why[MAP_WHY_SIZE] = "";
	size_t writes = 0;

	if (!map_decode(file, &map, why)) {
		REQUIRE(why[0]);
		return 0;
	}
	memset(present, 0xff, sizeof(present));
	memset(wanted, 0xff, sizeof(wanted));
	map_check_ranges(&map, present, why);
	map_copy_image(&map, image, wanted);
	FOREACH_MAPPED(&map, mapped)
	{
		mapped_write(mapped, mapped->parameter->max > 0, wanted);
		REQUIRE(PARAMETER_RANGE(mapped)[0]);
	}
	for (struct gauge_write write; map_next_write(&map, present, wanted, &write);) {
		REQUIRE(write.size > 0 && write.size <= SMBC_GAUGE_WRITE_MAX &&
			++writes < SMBC_GAUGE_FLASH_SIZE);
		memcpy(present + (write.address - SMBC_GAUGE_FLASH_START), write.bytes, write.size);
	}
	REQUIRE(memcmp(present, wanted, sizeof(wanted)) == 0);
	return 0;
}
