/* How a story ends. Each is played in a process of its own, which leaves its verdict in shared memory. */
#pragma once

#include "story.h"

/* What no software could have known. docs/testing.md gives the reason for each. */
enum exception {
	EXCEPTION_NO_RESERVE,
	EXCEPTION_JUST_CHANGED,
	EXCEPTION_SHORT_NOTICE,
	EXCEPTION_UNTRIED_PACK,
	EXCEPTION_CHANGED_UNSEEN,
	EXCEPTION_UNSEEN_OUTAGE,
	EXCEPTION_UNSEEN_MAINS,
	EXCEPTION_LOST_WRITES,
	EXCEPTION_COUNT,
};

struct verdict {
	char check[32]; /* the one that failed; empty if none did */
	char message[512];
	unsigned exceptions[EXCEPTION_COUNT];
	unsigned claims;
	unsigned pulls;
	unsigned shutdowns;
	unsigned forced_shutdowns;
	int64_t lived_us;
	int64_t sound_us; /* in which the status had to say "protected" */
	int64_t sound_protected_us;
};

extern const char *const exception_names[EXCEPTION_COUNT];
extern struct verdict *verdict;

/* Plays the story in a child process. */
struct verdict verdict_on(const struct story *story);

/* These are for that process. */
PRINTF_LIKE(2, 3) _Noreturn void verdict_fail(const char *check, const char *format, ...);
void verdict_excuse(enum exception exception);
_Noreturn void verdict_leave(void);

/* Returns true in a copy of this process, and false here once the copy has ended without a failure. */
bool verdict_fork(void);
