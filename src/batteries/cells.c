/* The standard has no cell count, so it is inferred from the voltages. */
#include <string.h>
#include <strings.h>

#include "batteries/pack.h"

#define MAX_CELLS 32

enum family {
	LITHIUM_ION = 1 << 0,
	IRON_PHOSPHATE = 1 << 1,
	NICKEL = 1 << 2,
	LEAD = 1 << 3,
	ANY_FAMILY = LITHIUM_ION | IRON_PHOSPHATE | NICKEL | LEAD,
};

static const struct cell {
	enum family family;
	int64_t nominal_min_mv, nominal_max_mv;
	int64_t charge_min_mv, charge_max_mv;
} cells[] = {
	{ LITHIUM_ION, 3550, 3950, 3900, 4550 },    { IRON_PHOSPHATE, 3200, 3200, 3400, 3700 },
	{ IRON_PHOSPHATE, 3300, 3300, 3400, 3700 }, { NICKEL, 1200, 1200, 1450, 1900 },
	{ LEAD, 2000, 2000, 2200, 2500 },
};

static unsigned families_of(const char *chemistry)
{
	if (strcasestr(chemistry, "LFP") || strcasestr(chemistry, "FE"))
		return IRON_PHOSPHATE;
	/* Iron phosphate packs often call themselves LION too. */
	if (strncasecmp(chemistry, "LI", 2) == 0)
		return LITHIUM_ION | IRON_PHOSPHATE;
	if (strncasecmp(chemistry, "NIMH", 4) == 0 || strncasecmp(chemistry, "NICD", 4) == 0)
		return NICKEL;
	if (strncasecmp(chemistry, "PB", 2) == 0)
		return LEAD;
	return ANY_FAMILY;
}

static bool fits(const struct cell *cell, unsigned count, int64_t design_mv, int64_t requested_mv)
{
	if (design_mv < count * cell->nominal_min_mv || design_mv > count * cell->nominal_max_mv)
		return false;
	return !requested_mv ||
	       (requested_mv >= count * cell->charge_min_mv && requested_mv <= count * cell->charge_max_mv);
}

static unsigned only_fit(unsigned families, int64_t design_mv, int64_t requested_mv)
{
	unsigned found = 0;

	for (size_t i = 0; i < ARRAY_SIZE(cells); i++) {
		for (unsigned count = 1; families & cells[i].family && count <= MAX_CELLS; count++) {
			if (!fits(&cells[i], count, design_mv, requested_mv))
				continue;
			if (found && found != count)
				return 0;
			found = count;
		}
	}
	return found;
}

unsigned guess_cell_count(const char *chemistry, int64_t design_mv, int64_t requested_mv)
{
	unsigned families = families_of(chemistry);
	unsigned count = only_fit(families, design_mv, 0);

	return count || !requested_mv ? count : only_fit(families, design_mv, requested_mv);
}

int64_t cell_mv_for_charge(int64_t permille)
{
	/* Section 6.7.1 of the PMM35's specification. The first row follows its rule of 70 mV for 10 %. */
	static const struct {
		int64_t permille, mv;
	} curve[] = {
		{ 0, 3503 }, { 710, 4000 }, { 800, 4060 }, { 860, 4100 }, { 900, 4130 }, { 1000, 4200 }
	};
	size_t high = 1;

	permille = max64(0, min64(permille, 1000));
	while (curve[high].permille < permille)
		high++;
	return curve[high].mv - (curve[high].mv - curve[high - 1].mv) * (curve[high].permille - permille) /
					(curve[high].permille - curve[high - 1].permille);
}
