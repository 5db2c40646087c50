/* When hooks start and stop. The programs are real and the clock is not, so no test waits for a limit. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../daemon/folder.h"
#include "monitoring/hooks.h"

#define TIMEOUT_US USEC_PER_HOUR
#define NOTE_EVENT "echo $SMBCHARGER_EVENT >>$0.txt"
#define STAY "exec sleep 600"

/* Steps at one time until the condition holds. If it never does, meson ends the test. */
#define STEP_UNTIL(hooks, now_us, condition)              \
	while (hooks_step(hooks, now_us), !(condition)) { \
		usleep(2000);                             \
	}

static struct hooks with_hook(const char *script)
{
	char text[256];

	snprintf(text, sizeof(text), "#!/bin/sh\n%s\n", script);
	folder_write("hook", text, strlen(text));
	assert_int_equal(chmod(folder_path("hook"), 0700), 0);
	return (struct hooks){ .folder = folder, .timeout_us = TIMEOUT_US };
}

static void add_event(struct hooks *hooks, int number)
{
	json_t *event = json_pack("{so}", "event", json_sprintf("%d", number));

	hooks_add_event(hooks, event);
	json_decref(event);
}

static const char *noted(void)
{
	const char *text = folder_read("hook.txt");

	return text ? text : "";
}

static void a_quick_hook_gets_its_events_in_order(void **state)
{
	struct hooks hooks = with_hook("[ $SMBCHARGER_EVENT != 1 ] || sleep 0.1; " NOTE_EVENT);

	for (int number = 1; number <= 3; number++)
		add_event(&hooks, number);
	STEP_UNTIL(&hooks, 0, !hooks.busy);
	assert_string_equal(noted(), "1\n2\n3\n");
}

static void a_slow_run_holds_the_next_up_for_one_turn(void **state)
{
	struct hooks hooks = with_hook(NOTE_EVENT "; " STAY);

	add_event(&hooks, 1);
	add_event(&hooks, 2);
	STEP_UNTIL(&hooks, 0, strcmp(noted(), "1\n") == 0);
	assert_int_equal(hooks_step(&hooks, HOOK_TURN_US - 1), HOOK_TURN_US);
	assert_int_equal(hooks_step(&hooks, HOOK_TURN_US), TIMEOUT_US);
	STEP_UNTIL(&hooks, HOOK_TURN_US, strcmp(noted(), "1\n2\n") == 0);
	hooks_done(&hooks);
}

static void a_run_that_ignores_its_time_limit_is_killed(void **state)
{
	struct hooks hooks = with_hook("trap '' TERM; " NOTE_EVENT "; " STAY);

	add_event(&hooks, 1);
	STEP_UNTIL(&hooks, 0, *noted());
	assert_int_equal(hooks_step(&hooks, TIMEOUT_US), TIMEOUT_US + HOOK_KILL_AFTER_US);
	assert_non_null(hooks.busy);
	STEP_UNTIL(&hooks, TIMEOUT_US + HOOK_KILL_AFTER_US, !hooks.busy);
}

static void only_so_many_runs_of_a_hook_go_on_at_once(void **state)
{
	struct hooks hooks = with_hook(STAY);

	for (int number = 0; number <= HOOK_MAX_RUNNING; number++)
		add_event(&hooks, number);
	for (int64_t turn = 1; turn < HOOK_MAX_RUNNING; turn++)
		assert_int_equal(hooks_step(&hooks, (turn - 1) * HOOK_TURN_US), turn * HOOK_TURN_US);
	assert_int_equal(hooks_step(&hooks, (HOOK_MAX_RUNNING - 1) * HOOK_TURN_US), TIMEOUT_US);
	hooks_done(&hooks);
}

static void a_hook_that_is_far_behind_misses_the_oldest_events(void **state)
{
	struct hooks hooks = with_hook(NOTE_EVENT "; " STAY);

	for (int number = 1; number <= HOOK_MAX_WAITING + 2; number++)
		add_event(&hooks, number);
	STEP_UNTIL(&hooks, 0, *noted());
	assert_string_equal(noted(), "3\n");
	hooks_done(&hooks);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_FOLDER(a_quick_hook_gets_its_events_in_order),
		IN_FOLDER(a_slow_run_holds_the_next_up_for_one_turn),
		IN_FOLDER(a_run_that_ignores_its_time_limit_is_killed),
		IN_FOLDER(only_so_many_runs_of_a_hook_go_on_at_once),
		IN_FOLDER(a_hook_that_is_far_behind_misses_the_oldest_events),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
