#include "policy/decide/protection.h"

const char *unprotected_name(uint32_t reason)
{
	static const char *const names[UNPROTECTED_COUNT] = {
		"no-charger",       "not-read",         "shipping", "shipping-in-doubt", "procedure-crashed",
		"test-failed",      "cannot-discharge", "no-pack",  "outage-unseen",     "shutdown-disabled",
		"cannot-power-off", "no-limit",         "overload", "low-reserve",       "input-open",
	};

	return names[__builtin_ctz(reason)];
}
