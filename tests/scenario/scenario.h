/* What every scenario file needs. */
#pragma once

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "policy/steps.h"
#include "rules.h"

#define START(...) machine_start(&(struct setup){ __VA_ARGS__ })
#define POLICY (&machine.service.engine.policy)
#define SCENARIO(function) cmocka_unit_test_teardown(function, end_scenario)

/* So that no reset starts by itself in a scenario about something else. */
#define NO_CTO "cto = { method = \"off\"; };"

/* A full run of the long scenarios takes too long under a sanitizer; ./dev test-long does it without. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || !defined(__OPTIMIZE__)
#define SLOW_BUILD 1
#else
#define SLOW_BUILD 0
#endif

static inline int end_scenario(void **state)
{
	machine_end();
	return 0;
}

/* COMMAND(ship_start(policy, ..., &answer)) runs it as the D-Bus service does, and gives its result. */
#define COMMAND(call)                                 \
	({                                            \
		struct policy *policy = policy_now(); \
		int result = (call);                  \
		decide();                             \
		result;                               \
	})

static inline bool procedure_is_over(void)
{
	return POLICY->procedure.kind == PROCEDURE_NONE;
}

static inline const struct alert *find_alert(const char *id)
{
	const struct view *view = view_now();

	for (size_t i = 0; i < view->alert_count; i++)
		if (strcmp(view->alerts[i]->id, id) == 0)
			return view->alerts[i];
	require(false, "%s is not raised", id);
	abort();
}

static inline unsigned alert_events(void)
{
	return machine.events[EVENT_ALERT_RAISED] + machine.events[EVENT_ALERT_CLEARED];
}

static inline void allow_shipping_of_all(void)
{
	for (size_t i = 0; i < MAX_PACKS; i++)
		allowed.shipping[i] = true;
}
