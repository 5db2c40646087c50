/* Carries a request to power off to shutdown.command, logind or systemd, and its outcome back. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/errand.h"
#include "base/log.h"
#include "base/runnable.h"
#include "service/command_environment.h"
#include "service/loop.h"

/* Each check costs a thread, which is much for an idle daemon. */
#define COMMAND_CHECK_PERIOD_US USEC_PER_MINUTE
#define COMMAND_RECHECK_PERIOD_US (5 * USEC_PER_SEC)

static int on_command_end(sd_event_source *source, const siginfo_t *info, void *userdata)
{
	struct loop *loop = userdata;
	bool latest = info->si_pid == loop->command;

	if (latest)
		loop->command = 0;
	if (latest && (info->si_code != CLD_EXITED || info->si_status != 0))
		poweroff_note_failure(&loop->service, "shutdown.command ended with %s %d",
				      info->si_code == CLD_EXITED ? "status" : "signal", info->si_status);
	else if (latest)
		poweroff_note_success(&loop->service);
	/* It floats, so that only this frees it before the loop ends. */
	sd_event_source_ref(source);
	sd_event_source_set_floating(source, false);
	sd_event_source_unref(source);
	return 0;
}

/* A command that prints would hang on a log that takes nothing. */
static void silence_blocked_output(posix_spawn_file_actions_t *actions)
{
	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
		if (poll(&(struct pollfd){ .fd = fd, .events = POLLOUT }, 1, 0) == 0)
			posix_spawn_file_actions_addopen(actions, fd, "/dev/null", O_WRONLY, 0);
}

static int spawn(char *const *arguments, char *const *variables, pid_t *ret)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none, all;
	int error;

	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
	posix_spawn_file_actions_init(&actions);
	silence_blocked_output(&actions);
	error = posix_spawnp(ret, arguments[0], &actions, &attributes, arguments, variables);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	return -error;
}

static void run_command(struct loop *loop, char *const *arguments)
{
	CLEANUP(environment_done) struct environment environment = { 0 };
	int r;

	if (loop->command > 0) {
		log_error("shutdown.command hangs; ending it and running it again.");
		kill(loop->command, SIGKILL);
	}
	command_environment_fill(&environment, &loop->service);
	/* Without memory for the variables, the machine must still go down. */
	r = spawn(arguments, environment.variables ? environment.variables : environ, &loop->command);
	if (r >= 0)
		r = sd_event_add_child(loop->service.host.event, NULL, loop->command, WEXITED, on_command_end,
				       loop);
	if (r < 0) {
		loop->command = 0;
		poweroff_note_failure(&loop->service, "Cannot run %s: %s", arguments[0], strerror(-r));
	}
}

static const char *error_text(sd_bus_message *answer)
{
	const sd_bus_error *error = sd_bus_message_get_error(answer);

	return !error ? NULL : error->message ? error->message : error->name;
}

static int on_systemd_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	if (error_text(answer))
		poweroff_note_failure(userdata, "systemd did not power off: %s", error_text(answer));
	else
		poweroff_note_success(userdata);
	return 0;
}

static int on_logind_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	poweroff_note_logind(userdata, error_text(answer));
	return 0;
}

static int call(struct loop *loop, enum poweroff_way way)
{
	struct service *service = &loop->service;
	sd_bus *bus = service->host.bus;

	if (way == POWEROFF_HURRY)
		return sd_bus_call_method_async(bus, NULL, SYSTEMD, "StartUnit", NULL, NULL, "ss",
						"smbcharger-force-poweroff.service", "replace");
	loop->call = sd_bus_slot_unref(loop->call);
	if (way == POWEROFF_LOGIND)
		return sd_bus_call_method_async(bus, &loop->call, LOGIND, "PowerOff", on_logind_answer,
						service, "b", false);
	if (way == POWEROFF_FORCED)
		return sd_bus_call_method_async(bus, &loop->call, SYSTEMD, "PowerOff", on_systemd_answer,
						service, "");
	return sd_bus_call_method_async(bus, &loop->call, SYSTEMD, "StartUnit", on_systemd_answer, service,
					"ss", "poweroff.target", "replace-irreversibly");
}

static int on_hibernate_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	if (error_text(answer))
		hibernation_note_refusal(userdata, error_text(answer));
	return 0;
}

static int on_prepare_for_sleep(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	int begins;

	if (sd_bus_message_read(message, "b", &begins) > 0)
		hibernation_note_sleep(userdata, begins);
	return 0;
}

static void ask_hibernation(struct loop *loop)
{
	struct service *service = &loop->service;
	sd_bus *bus = service->host.bus;
	int r;

	if (!bus) {
		hibernation_note_refusal(service, "D-Bus is not running");
		return;
	}
	loop->call = sd_bus_slot_unref(loop->call);
	loop->sleep_match = sd_bus_slot_unref(loop->sleep_match);
	sd_bus_match_signal_async(bus, &loop->sleep_match, LOGIND, "PrepareForSleep", on_prepare_for_sleep,
				  NULL, service);
	r = sd_bus_call_method_async(bus, &loop->call, LOGIND, "Hibernate", on_hibernate_answer, service, "b",
				     false);
	if (r < 0)
		hibernation_note_refusal(service, strerror(-r));
}

void system_ask_poweroff(struct service *service, enum poweroff_way way)
{
	int r = 0;

	if (way == POWEROFF_HIBERNATE)
		ask_hibernation(loop_of(service));
	else if (way == POWEROFF_COMMAND)
		run_command(loop_of(service), service->engine.config->shutdown.command);
	else if (service->host.bus)
		r = call(loop_of(service), way);
	else if (way != POWEROFF_HURRY)
		poweroff_note_failure(service,
				      "Cannot power off without D-Bus; start it, or set shutdown.command");
	if (r < 0)
		poweroff_note_failure(service, "Cannot ask %s to power off: %s",
				      way == POWEROFF_LOGIND ? "logind" : "systemd", strerror(-r));
}

struct command_check {
	struct errand errand;
	const char *obstacle; /* at first the one that is known */
	char program[];
};

static bool run_check(struct errand *errand)
{
	struct command_check *check = (struct command_check *)errand;
	const char *before = check->obstacle;

	check->obstacle = runnable_obstacle(check->program);
	return check->obstacle != before;
}

static void free_check(struct errand *errand)
{
	free(errand);
}

static struct command_check *begin_check(const char *program, const char *obstacle)
{
	size_t size = strlen(program) + 1;
	struct command_check *check = malloc(sizeof(*check) + size);

	if (!check)
		return NULL;
	check->errand = (struct errand){ .run = run_check, .free = free_check };
	check->obstacle = obstacle;
	memcpy(check->program, program, size);
	errand_start(&check->errand);
	return check;
}

static void check_command(struct loop *loop, const char *program)
{
	struct poweroff *poweroff = &loop->service.poweroff;
	struct command_check *check = loop->command_check;

	if (check && !errand_wait(&check->errand, 0))
		return;
	/* What was found before a reload no longer counts. */
	if (check && poweroff->check_us && check->obstacle != poweroff->obstacle) {
		if (check->obstacle)
			log_error("shutdown.command cannot be run: %s %s.", program, check->obstacle);
		poweroff->obstacle = check->obstacle;
		poweroff->check_us = clock_now_us() + COMMAND_RECHECK_PERIOD_US;
	}
	errand_free((struct errand *)check);
	loop->command_check = NULL;
	if (clock_now_us() < poweroff->check_us)
		return;
	poweroff->check_us =
		clock_now_us() + (poweroff->obstacle ? COMMAND_RECHECK_PERIOD_US : COMMAND_CHECK_PERIOD_US);
	loop->command_check = begin_check(program, poweroff->obstacle);
}

bool system_can_power_off(struct service *service)
{
	char *const *command = service->engine.config->shutdown.command;

	if (!command)
		return service->host.bus_can_power_off;
	check_command(loop_of(service), command[0]);
	return !service->poweroff.obstacle;
}
