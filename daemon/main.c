#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <string.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "build-config.h"
#include "config/config.h"
#include "engine/drive.h"
#include "engine/oneshot.h"
#include "format/origins.h"
#include "outputs/nut/files.h"
#include "policy/commands.h"
#include "service/loop.h"

#define LAST_PASS_PATIENCE_US (500 * USEC_PER_MS)

enum action {
	ACTION_SERVE,
	ACTION_CHECK,
	ACTION_ONCE,
	ACTION_RECOVER,
	ACTION_RELEASE,
	ACTION_GUARD_SHUTDOWN,
	ACTION_FINISH_SHUTDOWN,
	ACTION_HELP,
	ACTION_VERSION,
};

struct arguments {
	enum action action;
	const char *config_path;
	const char *state_dir;
	const char *runtime_dir;
	const char *shutdown_verb;
	bool json;
};

static void print_help(void)
{
	puts("Usage: smbchargerd [OPTION]... [MODE]\n"
	     "Keeps smart battery chargers configured, and runs the UPS policy.\n"
	     "\n"
	     "Options:\n"
	     "  -c, --config FILE       default " DEFAULT_CONFIG_FILE "\n"
	     "      --state-dir DIR     default " DEFAULT_STATE_DIR "\n"
	     "      --runtime-dir DIR   default " DEFAULT_RUNTIME_DIR "\n"
	     "\n"
	     "Without a mode it runs as the service, in the foreground. The modes:\n"
	     "      --check [--json]    check the config; touches no hardware\n"
	     "      --once              apply the settings, print the status as JSON, and exit\n"
	     "      --recover           undo an interrupted procedure\n"
	     "      --release           the same, and also end `charge stop` and `full`, and wake packs\n"
	     "      --guard-shutdown    watch the packs during a shutdown; exit status 11 asks to force it\n"
	     "      --finish-shutdown poweroff|halt|reboot|kexec\n"
	     "                          the last act; exit status 10 asks for a reboot\n"
	     "  -h, --help\n"
	     "      --version");
}

static int usage_error(const char *cause, const char *word)
{
	log_error("smbchargerd: %s%s; see --help", cause, word);
	return -EINVAL;
}

static int parse_arguments(int argc, char **argv, struct arguments *arguments)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "state-dir", required_argument, NULL, 's' },
		{ "runtime-dir", required_argument, NULL, 'r' },
		{ "check", no_argument, NULL, ACTION_CHECK },
		{ "json", no_argument, NULL, 'j' },
		{ "once", no_argument, NULL, ACTION_ONCE },
		{ "recover", no_argument, NULL, ACTION_RECOVER },
		{ "release", no_argument, NULL, ACTION_RELEASE },
		{ "guard-shutdown", no_argument, NULL, ACTION_GUARD_SHUTDOWN },
		{ "finish-shutdown", required_argument, NULL, ACTION_FINISH_SHUTDOWN },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, ACTION_VERSION },
		{ 0 },
	};
	int option;

	while ((option = getopt_long(argc, argv, ":c:h", options, NULL)) >= 0) {
		if (option == 'c') {
			arguments->config_path = optarg;
		} else if (option == 's') {
			arguments->state_dir = optarg;
		} else if (option == 'r') {
			arguments->runtime_dir = optarg;
		} else if (option == 'j') {
			arguments->json = true;
		} else if (option == 'h') {
			arguments->action = ACTION_HELP;
			return 0;
		} else if (option == ':' || option == '?') {
			return usage_error(option == ':' ? "a value is missing after " : "unknown option ",
					   argv[optind - 1]);
		} else if (arguments->action != ACTION_SERVE) {
			return usage_error("give one mode only", "");
		} else {
			arguments->action = option;
			arguments->shutdown_verb = optarg;
		}
	}
	if (arguments->json && arguments->action != ACTION_CHECK)
		return usage_error("--json goes with --check", "");
	return optind < argc ? usage_error("unexpected argument ", argv[optind]) : 0;
}

static struct config *load_config(const char *path, bool strict)
{
	CLEANUP(freep) char *mistakes = NULL;
	struct config *config;
	int r = (strict ? config_check : config_load)(path, &config, &mistakes);

	if (r >= 0)
		return config;
	log_lines(LOG_ERR, mistakes ? mistakes : strerror(-r));
	return NULL;
}

/* The lock lasts until the process ends. A directory that cannot be had becomes an alert later. */
static bool another_is_running(const char *runtime_dir)
{
	if (file_lock_directory(runtime_dir) != -EWOULDBLOCK)
		return false;
	log_error("Another smbchargerd is already running with %s; stop it first, or use chargectl.",
		  runtime_dir);
	return true;
}

static int apply_and_print(struct engine *engine)
{
	int status = oneshot_apply(engine);
	CLEANUP(view_done) struct view view = { 0 };
	CLEANUP(freep) char *text = NULL;

	if (view_update(&view, &engine->policy) >= 0)
		text = status_text(&view, clock_now_us(), clock_wall_us());
	return text && puts(text) >= 0 && fflush(stdout) == 0 ? status : EXIT_FAILURE;
}

static int run_job(struct config *config, const char *state_dir, const char *runtime_dir,
		   enum policy_mode mode, int (*job)(struct engine *))
{
	/* Static, because a worker that is stuck in a transfer outlives this function. */
	static struct engine engine;
	int r = engine_init(&engine, config, state_dir, runtime_dir, mode);
	int status = EXIT_FAILURE;

	if (r < 0)
		log_error("Cannot start: %s.", strerror(-r));
	else if (engine_claim_buses(&engine) >= 0)
		status = job(&engine);
	if (drive_end(&engine, clock_now_us() + LAST_PASS_PATIENCE_US))
		engine_done(&engine);
	return status;
}

static int last_act(struct engine *engine)
{
	struct saved *saved = &engine->saved;

	/* When upsmon owns the shutdown, its word stands for our own order. */
	if (!saved->shutdown_ordered && nut_is_armed(engine->store.runtime_dir)) {
		saved->shutdown_ordered = true;
		saved->last_shutdown =
			(struct shutdown_record){ .mains_was_flagged = !known(saved->outage_since_us) };
	}
	return oneshot_last_act(engine);
}

static volatile sig_atomic_t guard_may_end;

static void let_guard_end(int signal_number)
{
	guard_may_end = true;
}

static int guard(struct engine *engine)
{
	/* At the very end systemd sends SIGTERM to all, and may then wait 90 s for one that ignores it. */
	sigaction(SIGTERM, &(struct sigaction){ .sa_handler = let_guard_end, .sa_flags = SA_RESTART }, NULL);
	return oneshot_guard(engine, &guard_may_end);
}

/* By then /etc and /var may be gone. */
static int run_late_job(const char *runtime_dir, int (*job)(struct engine *))
{
	struct config *config;

	if (another_is_running(runtime_dir))
		return EXIT_FAILURE;
	config = oneshot_running_config(runtime_dir, NULL);
	return config ? run_job(config, NULL, runtime_dir, MODE_LAST_ACT, job) : EXIT_SUCCESS;
}

static int finish_shutdown(const struct arguments *arguments)
{
	const char *verb = arguments->shutdown_verb ? arguments->shutdown_verb : "";

	/* A reboot cuts nothing. */
	if (strcmp(verb, "reboot") == 0 || strcmp(verb, "kexec") == 0)
		return EXIT_SUCCESS;
	if (strcmp(verb, "poweroff") != 0 && strcmp(verb, "halt") != 0) {
		usage_error("--finish-shutdown takes poweroff, halt, reboot or kexec, not ", verb);
		return EXIT_USAGE;
	}
	return run_late_job(arguments->runtime_dir, last_act);
}

static int recover(const struct arguments *arguments)
{
	struct config *config;

	if (another_is_running(arguments->runtime_dir))
		return EXIT_FAILURE;
	config = oneshot_running_config(arguments->runtime_dir, NULL);
	if (!config)
		config = load_config(arguments->config_path, false);
	if (!config)
		return EXIT_USAGE;
	return run_job(config, arguments->state_dir, arguments->runtime_dir, MODE_RECOVER,
		       arguments->action == ACTION_RELEASE ? oneshot_release : oneshot_recover);
}

static void print_cautions(const struct config *config)
{
	json_t *cautions = config_cautions_json(config);

	for (size_t i = 0; i < json_array_size(cautions); i++) {
		const json_t *caution = json_array_get(cautions, i);
		const char *subject = json_string_value(json_object_get(caution, "subject"));

		printf("Caution: %s%s%s; %s.\n", subject ? subject : "", subject ? ": " : "",
		       json_string_value(json_object_get(caution, "message")),
		       json_string_value(json_object_get(caution, "remedy")));
	}
	json_decref(cautions);
}

static int run_with_config(const struct arguments *arguments)
{
	struct config *config = load_config(arguments->config_path, arguments->action == ACTION_CHECK);
	int status = EXIT_FAILURE;

	if (!config)
		return EXIT_USAGE;
	if (arguments->action == ACTION_ONCE)
		return run_job(config, arguments->state_dir, NULL, MODE_ONCE, apply_and_print);

	if (arguments->json) {
		CLEANUP(freep) char *text = json_to_text(config_summary_json(config));

		status = text && puts(text) >= 0 ? EXIT_SUCCESS : EXIT_FAILURE;
	} else if (arguments->action == ACTION_CHECK) {
		printf("%s: no mistakes; %zu charger%s.\n", arguments->config_path, config->charger_count,
		       config->charger_count == 1 ? "" : "s");
		config_print_values(config);
		print_cautions(config);
		status = EXIT_SUCCESS;
	} else if (!another_is_running(arguments->runtime_dir)) {
		oneshot_retire(config, arguments->state_dir, arguments->runtime_dir);
		return loop_run(config, arguments->config_path, arguments->state_dir, arguments->runtime_dir);
	}
	config_free(config);
	return status;
}

/* The other modes answer a person, who wants every line. */
static bool guards_the_machine(enum action action)
{
	return action == ACTION_SERVE || action == ACTION_RECOVER || action == ACTION_GUARD_SHUTDOWN ||
	       action == ACTION_FINISH_SHUTDOWN;
}

int main(int argc, char **argv)
{
	struct arguments arguments = {
		.config_path = DEFAULT_CONFIG_FILE,
		.state_dir = DEFAULT_STATE_DIR,
		.runtime_dir = DEFAULT_RUNTIME_DIR,
	};

	if (parse_arguments(argc, argv, &arguments) < 0)
		return EXIT_USAGE;
	/* A closed log or a file-size limit must fail the write, not end the process. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (guards_the_machine(arguments.action))
		log_never_block();

	switch (arguments.action) {
	case ACTION_HELP:
		print_help();
		return EXIT_SUCCESS;
	case ACTION_VERSION:
		puts("smbchargerd " PROJECT_VERSION);
		return EXIT_SUCCESS;
	case ACTION_GUARD_SHUTDOWN:
		return run_late_job(arguments.runtime_dir, guard);
	case ACTION_FINISH_SHUTDOWN:
		return finish_shutdown(&arguments);
	case ACTION_RECOVER:
	case ACTION_RELEASE:
		return recover(&arguments);
	default:
		return run_with_config(&arguments);
	}
}
