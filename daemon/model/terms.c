#include "model/terms.h"

const char *power_name(enum power power)
{
	return power == POWER_MAINS ? "mains" : power == POWER_BATTERY ? "battery" : "unknown";
}

const char *procedure_name(enum procedure_kind kind)
{
	static const char *const names[] = { "",          "ship",      "wake",           "cto-reset",
					     "self-test", "discharge", "learning-cycle", "unplug" };

	return names[kind];
}

const char *procedure_result_name(enum procedure_result result)
{
	static const char *const names[] = { "done", "failed", "cancelled" };

	return names[result];
}
