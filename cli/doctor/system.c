/* The service, the config file, and what a shutdown depends on. */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fields.h"
#include "base/hook.h"
#include "build-config.h"
#include "doctor/doctor.h"

#define SYSTEMD_NAME "org.freedesktop.systemd1"
#define UNIT_PATH "/org/freedesktop/systemd1/unit/smbchargerd_2eservice"
#define CALL_TIMEOUT_US (10 * USEC_PER_SEC)
#define MAX_MISTAKES_SHOWN 10

static sd_bus *system_bus(struct doctor *doctor)
{
	if (client_connect(doctor->command) != EXIT_DONE)
		return NULL;
	sd_bus_set_method_call_timeout(doctor->command->client->bus, CALL_TIMEOUT_US);
	return doctor->command->client->bus;
}

/* NULL when systemd does not answer. The caller frees it. */
static char *unit_property(struct doctor *doctor, const char *name)
{
	sd_bus *bus = system_bus(doctor);
	char *value = NULL;

	if (bus)
		sd_bus_get_property_string(bus, SYSTEMD_NAME, UNIT_PATH, SYSTEMD_NAME ".Unit", name, NULL,
					   &value);
	return value;
}

static bool is(const char *text, const char *word)
{
	return text && strcmp(text, word) == 0;
}

void doctor_examine_service(struct doctor *doctor)
{
	char failure[512];

	/* The calls below replace it. */
	snprintf(failure, sizeof(failure), "%s", doctor->command->client->message);

	CLEANUP(freep) char *active = unit_property(doctor, "ActiveState");
	CLEANUP(freep) char *enabled = active ? unit_property(doctor, "UnitFileState") : NULL;

	if (doctor->status)
		FIND(doctor, ("daemon", VERDICT_OK, NULL, NULL), "smbchargerd answers.");
	else if (is(active, "failed") || is(active, "activating"))
		FIND(doctor, ("daemon-down", VERDICT_CRITICAL, NULL, "See `journalctl -u smbchargerd`."),
		     "smbchargerd fails to start, so the machine is not protected.");
	else
		FIND(doctor, ("daemon-down", VERDICT_CRITICAL, NULL, failure),
		     "smbchargerd does not answer, so the machine is not protected.");

	if (is(enabled, "disabled") || is(enabled, "masked"))
		FIND(doctor,
		     ("service-disabled", VERDICT_WARNING, NULL,
		      is(enabled, "masked") ? "Run `systemctl unmask smbchargerd`, and enable it."
					    : "Run `systemctl enable smbchargerd`."),
		     "The service is %s, so it does not start at boot.", enabled);
}

/* Returns the exit status of the check or a negative errno. The caller frees *ret, its output. */
static int run_check(const char *path, char **ret)
{
	const char *arguments[] = { "smbchargerd", "--check", "--json", "--config", path, NULL };
	posix_spawn_file_actions_t actions;
	int ends[2], status = 0, error;
	size_t size = 0;
	pid_t child;
	FILE *output;

	if (pipe2(ends, O_CLOEXEC) < 0)
		return -errno;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
	error = posix_spawnp(&child, arguments[0], &actions, NULL, (char **)arguments, environ);
	/* An ordinary user's PATH lacks sbin. */
	if (error)
		error = posix_spawn(&child, DAEMON_PATH, &actions, NULL, (char **)arguments, environ);
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);

	output = fdopen(ends[0], "r");
	if (!output || getdelim(ret, &size, '\0', output) < 0) {
		free(*ret);
		*ret = NULL;
	}
	if (output)
		fclose(output);
	else
		close(ends[0]);
	if (error)
		return -error;
	return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : -EIO;
}

static void report_mistakes(struct doctor *doctor, char *mistakes)
{
	const char *remedy = doctor->status ? "Correct the file, or the daemon may not start again."
					    : "Correct the file, and run `systemctl restart smbchargerd`.";
	char *rest, *line = strtok_r(mistakes, "\n", &rest);

	for (size_t shown = 0; line; line = strtok_r(NULL, "\n", &rest), shown++) {
		if (shown == MAX_MISTAKES_SHOWN) {
			FIND(doctor,
			     ("config-invalid", VERDICT_CRITICAL, NULL, "`smbchargerd --check` lists all."),
			     "The config has more mistakes than these.");
			return;
		}
		FIND(doctor, ("config-invalid", VERDICT_CRITICAL, NULL, remedy), "%s", line);
	}
}

/* A running daemon raises these as alerts, and knows what `chargectl set` has changed since. */
static void report_cautions(struct doctor *doctor)
{
	FOREACH_ITEM(caution, doctor->status ? NULL : doctor->config, "cautions") {
		const char *id = field_text(caution, "id", "?"), *remedy = field_text(caution, "remedy", "?");
		char sentence[256];

		snprintf(sentence, sizeof(sentence), "%c%s.", toupper((unsigned char)remedy[0]),
			 remedy + !!remedy[0]);
		FIND(doctor,
		     (id, strcmp(id, "supply-tight") == 0 ? VERDICT_INFO : VERDICT_WARNING,
		      field_text(caution, "subject", NULL), sentence),
		     "%s.", field_text(caution, "message", "?"));
	}
}

void doctor_examine_config(struct doctor *doctor, const char *path)
{
	CLEANUP(freep) char *output = NULL;
	char usual[PATH_MAX];
	int r;

	snprintf(usual, sizeof(usual), "%s%s", doctor->root, DEFAULT_CONFIG_FILE);
	r = access(path ? path : usual, R_OK) < 0 ? -errno : 0;
	if (r == -EACCES || (r < 0 && !path && doctor->status)) {
		FIND(doctor,
		     ("config-unchecked", VERDICT_INFO, NULL, "Run as root, or name it with --config."),
		     "The config was not checked. %s: %s.", path ? path : usual, strerror(-r));
		return;
	}
	path = path ? path : usual;
	r = run_check(path, &output);
	doctor->config = r == 0 && output ? json_loads(output, 0, NULL) : NULL;

	if (r == EXIT_USAGE && output)
		report_mistakes(doctor, output);
	else if (!doctor->config)
		FIND(doctor, ("config-unchecked", VERDICT_WARNING, NULL, "Install smbcharger again."),
		     "`smbchargerd --check` could not be run: %s.", strerror(r < 0 ? -r : EPROTO));
	else if (field_count(doctor->config, "chargers") == 0 && !doctor->status)
		FIND(doctor,
		     ("no-charger", VERDICT_CRITICAL, NULL,
		      "Start the daemon; `chargectl detect BUS` then prints a config."),
		     "%s names no charger.", path);
	else
		FIND(doctor, ("config", VERDICT_OK, NULL, NULL), "%s has no mistakes.", path);
	report_cautions(doctor);
}

static void examine_logind(struct doctor *doctor)
{
	CLEANUP(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
	CLEANUP(freep) char *unit_state = NULL;
	sd_bus *bus = system_bus(doctor);

	/* Its verdict would be about this user; the daemon is root. */
	if (bus &&
	    sd_bus_call_method(bus, "org.freedesktop.login1", "/org/freedesktop/login1",
			       "org.freedesktop.login1.Manager", "CanPowerOff", &error, NULL, "") >= 0) {
		FIND(doctor, ("logind", VERDICT_OK, NULL, NULL), "logind can be reached for the poweroff.");
		return;
	}
	unit_state = unit_property(doctor, "ActiveState");
	FIND(doctor,
	     ("logind-unreachable", unit_state ? VERDICT_WARNING : VERDICT_CRITICAL, NULL,
	      "Start D-Bus and systemd-logind, or set shutdown.command."),
	     "logind cannot be reached (%s), %s.", error.name ? error.name : "no system bus",
	     unit_state ? "so the daemon would have to ask systemd itself"
			: "nor can systemd, so the machine cannot be powered off");
}

static void examine_command(struct doctor *doctor, const char *program)
{
	struct stat status;

	if (stat(program, &status) < 0 ? errno != EACCES
				       : !S_ISREG(status.st_mode) || !(status.st_mode & 0111))
		FIND(doctor,
		     ("shutdown-command-missing", VERDICT_CRITICAL, NULL,
		      "Correct shutdown.command, or make the program executable."),
		     "%s cannot be run, so the machine cannot be powered off.", program);
}

void doctor_examine_shutdown(struct doctor *doctor)
{
	const json_t *limits = field_object(doctor->status, "limits");
	const char *program = field_text(doctor->config, "shutdown_program", NULL);

	if (hook_is_installed(doctor->root))
		FIND(doctor, ("hook", VERDICT_OK, NULL, NULL), "The shutdown hook is installed.");
	else
		FIND(doctor,
		     ("hook-missing", VERDICT_WARNING, NULL,
		      "Install smbcharger again, or link the hook there and make it executable."),
		     "There is no executable /usr" HOOK_PATH
		     ". After an outage the packs would drain, and the "
		     "machine might not start again by itself.");

	if (limits ? field_false(limits, "enabled") : field_false(doctor->config, "shutdown_enabled"))
		return;
	if (program)
		examine_command(doctor, program);
	if (limits ? !field_true(limits, "uses_command") : !program)
		examine_logind(doctor);
}
