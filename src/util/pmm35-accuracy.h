/* The most that a PMM35 may draw at an input limit. Its driver and `chargectl plan` both need that. */
#pragma once

#include "util/macros.h"

/* Section 3.3 gives four points, and straight lines are assumed between them. */
static inline int64_t pmm35_worst_input_ma(int64_t limit_ma)
{
	static const struct {
		int64_t ma, permille;
	} points[] = { { 1000, 250 }, { 5000, 150 }, { 10000, 50 }, { 20000, 30 } };
	int64_t ma = max64(points[0].ma, min64(limit_ma, points[ARRAY_SIZE(points) - 1].ma));
	size_t high = 1;

	while (points[high].ma < ma)
		high++;

	int64_t span_ma = points[high].ma - points[high - 1].ma;
	int64_t weighted = points[high - 1].permille * (points[high].ma - ma) +
			   points[high].permille * (ma - points[high - 1].ma);
	return limit_ma + limit_ma * weighted / span_ma / 1000;
}
