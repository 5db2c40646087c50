/*
 * "Protected" is one promise: if mains went now, the load would keep its power, and the machine would be shut
 * down with charge to spare. It holds exactly when none of these reasons does.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The weightiest first. */
enum unprotected {
	UNPROTECTED_NO_CHARGER = 1 << 0,
	UNPROTECTED_NOT_READ = 1 << 1,
	UNPROTECTED_SHIPPING = 1 << 2,
	UNPROTECTED_SHIPPING_IN_DOUBT = 1 << 3,
	UNPROTECTED_PROCEDURE_CRASHED = 1 << 4,
	UNPROTECTED_TEST_FAILED = 1 << 5,
	UNPROTECTED_CANNOT_DISCHARGE = 1 << 6,
	UNPROTECTED_NO_PACK = 1 << 7,
	UNPROTECTED_OUTAGE_UNSEEN = 1 << 8,
	UNPROTECTED_SHUTDOWN_DISABLED = 1 << 9,
	UNPROTECTED_CANNOT_POWER_OFF = 1 << 10,
	UNPROTECTED_NO_LIMIT = 1 << 11,
	UNPROTECTED_OVERLOAD = 1 << 12,
	UNPROTECTED_LOW_RESERVE = 1 << 13,
	UNPROTECTED_INPUT_OPEN = 1 << 14,
};

#define UNPROTECTED_COUNT 15
#define UNPROTECTED_BY_DISTRUST ((uint32_t)(UNPROTECTED_PROCEDURE_CRASHED | UNPROTECTED_TEST_FAILED))

/* The id of one reason, such as "no-pack". */
const char *unprotected_name(uint32_t reason);

struct policy;
struct stock;

/* Whether these packs are above the limits, and would last through a shutdown. */
bool stock_has_reserve(const struct policy *policy, const struct stock *stock);

/* The reasons that hold, by the estimates of this step. */
uint32_t protection_judge(const struct policy *policy);
