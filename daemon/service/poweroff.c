#include "service/poweroff.h"

#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/runnable.h"
#include "service/manager.h"

#define RETRY_AFTER_FAILURE_US (5 * USEC_PER_SEC)
#define COMMAND_CHECK_PERIOD_US (5 * USEC_PER_SEC)

/* After this many periods of shutdown.retry, services are no longer waited for. */
#define FORCE_AFTER_RETRIES 4

#define LOGIND "org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager"

PRINTF_LIKE(2, 3) static void note_failure(struct manager *manager, const char *format, ...)
{
	struct poweroff *poweroff = &manager->poweroff;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(poweroff->problem, sizeof(poweroff->problem), format, arguments);
	va_end(arguments);
	log_error("%s.", poweroff->problem);
	poweroff->failed = true;
	poweroff->next_us = min64(poweroff->next_us, clock_now_us() + RETRY_AFTER_FAILURE_US);
	manager_wake_at(manager, clock_now_us());
}

static void note_success(struct manager *manager)
{
	manager->poweroff.failed = false;
	manager_wake_at(manager, clock_now_us());
}

static int on_command_end(sd_event_source *source, const siginfo_t *info, void *userdata)
{
	struct manager *manager = userdata;
	bool latest = info->si_pid == manager->poweroff.command;

	if (latest)
		manager->poweroff.command = 0;
	if (latest && (info->si_code != CLD_EXITED || info->si_status != 0))
		note_failure(manager, "shutdown.command ended with %s %d",
			     info->si_code == CLD_EXITED ? "status" : "signal", info->si_status);
	else if (latest)
		note_success(manager);
	/* It floats, so that only this frees it before the loop ends. */
	sd_event_source_ref(source);
	sd_event_source_set_floating(source, false);
	sd_event_source_unref(source);
	return 0;
}

static int spawn(char *const *arguments, pid_t *ret)
{
	posix_spawnattr_t attributes;
	sigset_t none, all;
	int error;

	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
	error = posix_spawnp(ret, arguments[0], NULL, &attributes, arguments, environ);
	posix_spawnattr_destroy(&attributes);
	return -error;
}

static void run_command(struct manager *manager, char *const *arguments)
{
	struct poweroff *poweroff = &manager->poweroff;
	int r;

	if (poweroff->command > 0) {
		log_error("shutdown.command hangs; ending it and running it again.");
		kill(poweroff->command, SIGKILL);
	}
	r = spawn(arguments, &poweroff->command);
	if (r >= 0)
		r = sd_event_add_child(manager->event, NULL, poweroff->command, WEXITED, on_command_end,
				       manager);
	if (r < 0) {
		poweroff->command = 0;
		note_failure(manager, "Cannot run %s: %s", arguments[0], strerror(-r));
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
		note_failure(userdata, "systemd did not power off: %s", error_text(answer));
	else
		note_success(userdata);
	return 0;
}

static void ask_systemd(struct manager *manager)
{
	struct poweroff *poweroff = &manager->poweroff;
	const struct engine *engine = &manager->engine;
	bool force = engine->saved.last_shutdown.trigger != TRIGGER_TRANSPORT &&
		     clock_now_us() - poweroff->first_us >=
			     FORCE_AFTER_RETRIES * engine->config->shutdown.retry_us;
	int r;

	poweroff->call = sd_bus_slot_unref(poweroff->call);
	if (force)
		r = sd_bus_call_method_async(manager->dbus.bus, &poweroff->call, SYSTEMD, "PowerOff",
					     on_systemd_answer, manager, "");
	else
		r = sd_bus_call_method_async(manager->dbus.bus, &poweroff->call, SYSTEMD, "StartUnit",
					     on_systemd_answer, manager, "ss", "poweroff.target",
					     "replace-irreversibly");
	if (r < 0)
		note_failure(manager, "Cannot ask systemd to power off: %s", strerror(-r));
}

static int on_logind_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct manager *manager = userdata;

	manager->poweroff.logind_pending = false;
	if (error_text(answer))
		log_warning("logind did not power off: %s. Asking systemd.", error_text(answer));
	/* If logind agreed before and nothing came of it, its word is not enough. */
	if (manager->engine.policy.shutdown.wants_poweroff &&
	    (error_text(answer) || manager->poweroff.attempts > 1))
		ask_systemd(manager);
	else if (!error_text(answer))
		note_success(manager);
	return 0;
}

static void ask_logind(struct manager *manager)
{
	struct poweroff *poweroff = &manager->poweroff;
	int r;

	if (!manager->dbus.bus) {
		note_failure(manager, "Cannot power off without D-Bus; start it, or set shutdown.command");
		return;
	}
	if (poweroff->attempts > 1 && poweroff->logind_pending) {
		/* logind has not even answered. */
		poweroff->logind_pending = false;
		ask_systemd(manager);
		return;
	}
	poweroff->call = sd_bus_slot_unref(poweroff->call);
	r = sd_bus_call_method_async(manager->dbus.bus, &poweroff->call, LOGIND, "PowerOff", on_logind_answer,
				     manager, "b", false);
	poweroff->logind_pending = r >= 0;
	if (r < 0)
		note_failure(manager, "Cannot ask logind to power off: %s", strerror(-r));
}

void poweroff_step(struct manager *manager)
{
	struct poweroff *poweroff = &manager->poweroff;
	const struct shutdown_config *config = &manager->engine.config->shutdown;
	int64_t now_us = clock_now_us();

	if (!manager->engine.saved.shutdown_ordered)
		poweroff->next_us = 0;
	if (!manager->engine.policy.shutdown.wants_poweroff) {
		poweroff->attempts = 0;
		poweroff->problem[0] = '\0';
		return;
	}
	if (poweroff->attempts == 0 && now_us < nut_hold_until_us(manager)) {
		manager_wake_at(manager, nut_hold_until_us(manager));
		return;
	}
	if (now_us >= poweroff->next_us) {
		if (poweroff->attempts++ == 0)
			poweroff->first_us = now_us;
		else if (!poweroff->problem[0])
			SET_TEXT(poweroff->problem, "The request to power off has had no effect");
		poweroff->next_us = now_us + config->retry_us;
		if (config->command)
			run_command(manager, config->command);
		else
			ask_logind(manager);
	}
	manager_wake_at(manager, poweroff->next_us);
}

static void check_command(struct poweroff *poweroff, const char *program)
{
	const char *obstacle;

	if (clock_now_us() < poweroff->check_us)
		return;
	poweroff->check_us = clock_now_us() + COMMAND_CHECK_PERIOD_US;
	obstacle = runnable_obstacle(program);
	if (obstacle && obstacle != poweroff->obstacle)
		log_error("shutdown.command cannot be run: %s %s.", program, obstacle);
	poweroff->obstacle = obstacle;
}

void poweroff_reconfigure(struct poweroff *poweroff)
{
	poweroff->failed = false;
	poweroff->obstacle = NULL;
	poweroff->check_us = 0;
}

void poweroff_alert(struct manager *manager)
{
	char *const *command = manager->engine.config->shutdown.command;
	struct poweroff *poweroff = &manager->poweroff;

	if (command)
		check_command(poweroff, command[0]);
	manager->engine.cannot_power_off =
		poweroff->failed ||
		(command ? poweroff->obstacle != NULL : !peers_can_power_off(&manager->dbus));
	if (manager->poweroff.problem[0])
		ALERT(&manager->engine.policy, ("shutdown-failed"),
		      "%s; it is being tried again, but shut the machine down by hand if you can",
		      manager->poweroff.problem);
}

void poweroff_done(struct poweroff *poweroff)
{
	poweroff->call = sd_bus_slot_unref(poweroff->call);
}
