/* What is measured of a pack under load, and what a self-test makes of it. */
#pragma once

#include "base/values.h"

enum measured_by {
	MEASURED_NEVER,
	MEASURED_IN_TEST,   /* a procedure gave it the load */
	MEASURED_BY_CHARGE, /* a test stopped its charge */
	MEASURED_IN_OUTAGE,
};

struct resistance {
	enum measured_by by; /* with MEASURED_NEVER, the rest is void */
	int64_t mohm;
	int64_t sag_mv;     /* below the voltage at rest; UNKNOWN for MEASURED_BY_CHARGE */
	int64_t current_ma; /* positive into the pack */
	int64_t wall_us;
	bool comparable; /* with the pack's past: a clear step, and the pack neither cold nor empty */
};

/* From FINDING_ABSENT on, the test has failed. */
enum finding {
	FINDING_NONE,
	FINDING_PASSED,
	FINDING_UNTESTED,
	FINDING_ABSENT,
	FINDING_UNUSABLE,
	FINDING_GAVE_WAY,
	FINDING_NO_CURRENT,
	FINDING_SAG_HIGH,
	FINDING_RESISTANCE_HIGH,
	FINDING_RESISTANCE_GROWN,
};

/* What the last self-test found in a bay. */
struct bay_test {
	enum finding finding; /* with FINDING_NONE, the rest is void */
	int64_t serial;
	struct resistance measured;
	int64_t baseline_mohm; /* 0 without one */
};

/* Each ends with NULL. */
extern const char *const measured_by_names[];
extern const char *const finding_names[];
