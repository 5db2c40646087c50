/* The table of gauges. */
#include "batteries/gauge.h"

static const struct gauge gauge_none = { .name = "none" };

static const struct gauge *const gauges[] = {
	&gauge_sbs,
	&gauge_bq40z50,
	&gauge_bq28z610,
	&gauge_none,
};

const struct gauge *gauge_at(size_t index)
{
	return index < ARRAY_SIZE(gauges) ? gauges[index] : NULL;
}
