/*
 * A PRX takes smart packs of unlike voltages, so the cell count belongs to a bay. Its table has no design
 * voltage, which leaves the voltage that the pack asks for, or that it has when it is full.
 */
#include "chargers/prx/prx.h"

#define USUAL_CELL_MV 4200
#define REQUEST_STEP_MV 10 /* packs ask for a round voltage a cell */
#define IDLE_FROM_MA (-50)

struct span {
	int64_t min_mv, max_mv; /* of a cell */
};

static const struct span lithium_ion = { 4000, 4450 }, iron_phosphate = { 3450, 3700 };
static const struct span nickel = { 1400, 1900 }, lead = { 2200, 2500 };
static const struct span full_lithium_ion = { 3900, 4400 }, full_iron_phosphate = { 3300, 3700 };

static bool fits(struct span span, int64_t pack_mv, unsigned cells)
{
	return cells && within(pack_mv, span.min_mv * cells, span.max_mv * cells);
}

/* 0 unless exactly one count fits. */
static unsigned only_count(struct span span, int64_t pack_mv)
{
	unsigned most = pack_mv / span.min_mv;

	return fits(span, pack_mv, most) && !fits(span, pack_mv, most - 1) ? most : 0;
}

/* Some voltages suit two chemistries. Then the config decides, or else lithium-ion is taken. */
static unsigned count_by_request(int64_t request_mv, unsigned configured)
{
	unsigned cells = only_count(lithium_ion, request_mv);

	if (fits(lithium_ion, request_mv, configured) || fits(iron_phosphate, request_mv, configured))
		return configured;
	if (request_mv != (int64_t)cells * USUAL_CELL_MV &&
	    (fits(nickel, request_mv, configured) || fits(lead, request_mv, configured)))
		return configured;
	if (cells && request_mv % ((int64_t)cells * REQUEST_STEP_MV) == 0)
		return cells;
	/* Iron phosphate and lead ask alike, and the default voltage floor suits neither. */
	return configured ? only_count(iron_phosphate, request_mv) : 0;
}

static unsigned count_when_full(int64_t voltage_mv, unsigned configured)
{
	if (fits(full_lithium_ion, voltage_mv, configured) ||
	    fits(full_iron_phosphate, voltage_mv, configured) ||
	    fits((struct span){ 1300, nickel.max_mv }, voltage_mv, configured) ||
	    fits((struct span){ 2100, lead.max_mv }, voltage_mv, configured))
		return configured;
	return only_count(full_lithium_ion, voltage_mv);
}

unsigned prx_count_cells(const struct smbc_sample *pack, unsigned configured, unsigned before)
{
	int64_t request_mv = sample_value_or(pack, SMBC_READING_REQUESTED_VOLTAGE_MV, 0);
	int64_t voltage_mv = sample_value_or(pack, SMBC_READING_VOLTAGE_MV, 0);
	/* Under load, a full pack that collapses would pass for one of fewer cells. */
	bool rests_full =
		sample_value_or(pack, SMBC_READING_BATTERY_STATUS, 0) & SMBC_BATTERY_FULLY_CHARGED &&
		sample_value_or(pack, SMBC_READING_CURRENT_MA, INT16_MIN) >= IDLE_FROM_MA;
	unsigned cells = 0;

	if (request_mv > 0)
		cells = count_by_request(request_mv, configured);
	else if (rests_full &&
		 !fits((struct span){ full_iron_phosphate.min_mv, lithium_ion.max_mv }, voltage_mv, before))
		cells = count_when_full(voltage_mv, configured);
	if (!cells)
		cells = before;
	/* Too few cells would keep the voltage floor from ever being reached. */
	return voltage_mv <= cells * lithium_ion.max_mv ? cells : 0;
}
