/* The table of gauges. */
#include "batteries/gauge.h"

static const struct gauge *const gauges[] = {
	&gauge_sbs,
};

const struct gauge *gauge_at(size_t index)
{
	return index < ARRAY_SIZE(gauges) ? gauges[index] : NULL;
}
