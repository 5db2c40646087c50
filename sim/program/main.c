/* smbcharger-sim: runs a command in a simulated world. */
#include "build-config.h"
#include "session.h"

#include <errno.h>
#include <getopt.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PRELOAD "libumockdev-preload.so.0"
#define GPIO_PRELOAD "gpio-preload.so"
#define GO_ON (-1)

static const char usage[] =
	"Usage: smbcharger-sim [OPTION]... -- COMMAND [ARG]...\n"
	"       smbcharger-sim ctl [--control SOCKET] ORDER...\n"
	"Run COMMAND with simulated chargers and packs behind /dev/i2c-N.\n"
	"\n"
	"  --world FILE      build the world from the orders in FILE\n"
	"                    (default: a PMM35 and a 7S pack, \"main\", on /dev/i2c-1)\n"
	"  --dump FILE       build it from what \"chargectl dump\" wrote\n"
	"  -e ORDER          one more order, such as 'pack main charge=20%'\n"
	"  --speed N         let charge flow N times as fast\n"
	"  --seed N          seed for what a datasheet leaves to chance\n"
	"  --trace FILE      write each transfer's bytes to FILE\n"
	"  --control SOCKET  listen for orders there\n"
	"  --keep-bus        use " BUS_VARIABLE ", not a private D-Bus\n"
	"  --help, --version\n"
	"\n"
	"Orders for ctl: mains off, load 40W, pack main remove, state, ... See smbcharger-sim(1).\n"
	"The exit status is COMMAND's, or 99 if a rule of a datasheet was breached.\n";

/* A world file, or orders from the command line. */
struct source {
	bool is_file;
	const char *text;
};

struct options {
	GArray *sources;
	bool has_world;
	const char *dump;
	const char *speed;
	const char *trace;
	const char *control;
	guint64 seed;
	bool keep_bus;
	char **command;
};

static int take_option(struct options *options, int option)
{
	struct source source = { option == 'w', optarg };

	switch (option) {
	case 'w':
	case 'e':
		options->has_world |=
			source.is_file || (options->sources->len == 0 && g_str_has_prefix(optarg, "add bus"));
		g_array_append_val(options->sources, source);
		return GO_ON;
	case 'd':
		options->dump = optarg;
		return GO_ON;
	case 's':
		options->speed = optarg;
		return GO_ON;
	case 'r':
		if (g_ascii_string_to_unsigned(optarg, 10, 0, G_MAXUINT64, &options->seed, NULL))
			return GO_ON;
		complain("--seed takes a whole number");
		return EXIT_CANNOT_START;
	case 't':
		options->trace = optarg;
		return GO_ON;
	case 'c':
		options->control = optarg;
		return GO_ON;
	case 'k':
		options->keep_bus = true;
		return GO_ON;
	case 'h':
		fputs(usage, stdout);
		return EXIT_SUCCESS;
	case 'V':
		puts("smbcharger-sim " PROJECT_VERSION);
		return EXIT_SUCCESS;
	default:
		complain("see smbcharger-sim --help");
		return EXIT_CANNOT_START;
	}
}

/* Returns GO_ON or an exit status. */
static int parse_options(int argc, char **argv, struct options *options)
{
	static const struct option known[] = {
		{ "world", required_argument, NULL, 'w' }, { "dump", required_argument, NULL, 'd' },
		{ "speed", required_argument, NULL, 's' }, { "seed", required_argument, NULL, 'r' },
		{ "trace", required_argument, NULL, 't' }, { "control", required_argument, NULL, 'c' },
		{ "keep-bus", no_argument, NULL, 'k' },    { "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },     { 0 },
	};
	const char *bus = g_getenv(BUS_VARIABLE);
	int option;

	while ((option = getopt_long(argc, argv, "+e:h", known, NULL)) != -1) {
		int status = take_option(options, option);

		if (status != GO_ON)
			return status;
	}
	options->command = argv + optind;
	if (optind == argc) {
		complain("name a command to run, as in: smbcharger-sim -- i2cdetect -y 1");
		return EXIT_CANNOT_START;
	}
	if (options->keep_bus && (!bus || !*bus)) {
		complain("--keep-bus needs " BUS_VARIABLE ", or the command could power this machine off");
		return EXIT_CANNOT_START;
	}
	return GO_ON;
}

static bool load_world_file(struct sim_world *world, const char *path)
{
	g_autoptr(GError) error = NULL;
	g_autofree char *text = NULL;
	g_auto(GStrv) lines = NULL;

	if (!g_file_get_contents(path, &text, NULL, &error)) {
		complain("%s", error->message);
		return false;
	}
	lines = g_strsplit(text, "\n", -1);
	for (size_t i = 0; lines[i]; i++) {
		if (sim_order(world, lines[i]) < 0) {
			complain("%s:%zu: %s", path, i + 1, sim_reply(world));
			return false;
		}
	}
	return true;
}

static bool give_order(struct sim_world *world, const char *text)
{
	if (sim_order(world, text) == 0)
		return true;
	complain("%s", sim_reply(world));
	return false;
}

static bool load_dump(struct sim_world *world, const char *path)
{
	g_autoptr(GString) order = g_string_new("add bus 1; add dump \"");

	for (const char *c = path; *c; c++)
		g_string_append_printf(order, "\\x%02x", (unsigned char)*c);
	return give_order(world, g_string_append_c(order, '"')->str);
}

static bool build_world(struct sim_world *world, const struct options *options)
{
	g_autofree char *speed = options->speed ? g_strconcat("speed ", options->speed, NULL) : NULL;
	bool built = options->dump ? load_dump(world, options->dump)
				   : options->has_world || give_order(world, SIM_DEFAULT_WORLD);

	for (guint i = 0; built && i < options->sources->len; i++) {
		const struct source *source = &g_array_index(options->sources, struct source, i);

		built = source->is_file ? load_world_file(world, source->text)
					: give_order(world, source->text);
	}
	return built && (!speed || give_order(world, speed));
}

static bool open_trace(struct session *session, const char *path)
{
	session->trace = fopen(path, "we");
	if (!session->trace) {
		complain("cannot write %s: %s", path, g_strerror(errno));
		return false;
	}
	sim_set_tracer(session->world, session_trace, session);
	return true;
}

static void extend_variable(struct session *session, const char *name, const char *addition)
{
	const char *before = g_hash_table_lookup(session->variables, name);

	if (!before)
		before = g_getenv(name);
	g_hash_table_insert(session->variables, (void *)name,
			    before && *before ? g_strjoin(":", addition, before, NULL) : g_strdup(addition));
}

/* It lies beside a program that is not installed, and moves with a staged one. */
static void preload_gpio(struct session *session)
{
	g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
	g_autofree char *folder = g_path_get_dirname(program ? program : "");
	int staging = g_str_has_suffix(folder, BINDIR) ? (int)(strlen(folder) - strlen(BINDIR)) : 0;
	g_autofree char *beside = g_build_filename(folder, GPIO_PRELOAD, NULL);
	g_autofree char *installed = g_strdup_printf("%.*s" PRELOAD_DIR "/" GPIO_PRELOAD, staging, folder);

	extend_variable(session, "LD_PRELOAD", g_file_test(beside, G_FILE_TEST_EXISTS) ? beside : installed);
}

static void set_variables(struct session *session, const char *control)
{
	g_hash_table_insert(session->variables, (void *)"UMOCKDEV_DIR",
			    g_strdup(nodes_folder(session->nodes)));
	g_hash_table_insert(session->variables, (void *)CONTROL_VARIABLE, g_strdup(control));
	g_hash_table_insert(session->variables, (void *)BUS_VARIABLE, g_strdup(g_getenv(BUS_VARIABLE)));
	extend_variable(session, "LD_PRELOAD", PRELOAD);
	preload_gpio(session);
	/* AddressSanitizer would refuse to come after the preloaded library. */
	extend_variable(session, "ASAN_OPTIONS", "verify_asan_link_order=0");
}

static int serve(struct session *session, const struct options *options)
{
	g_autofree char *control = options->control
					   ? g_canonicalize_filename(options->control, NULL)
					   : g_build_filename(nodes_folder(session->nodes), "control", NULL);
	int status = EXIT_CANNOT_START;
	GPid bus = 0;

	set_variables(session, control);
	if (!nodes_update(session->nodes)) {
		complain("cannot set up the fake /dev in %s", nodes_folder(session->nodes));
		return status;
	}
	if (!options->keep_bus && !(bus = start_private_bus(session)))
		return status;
	if (control_listen(session, control)) {
		status = run_command(session, options->command);
		unlink(control);
	}
	if (bus)
		stop_private_bus(bus);
	return status;
}

static int report_breaches(const struct sim_world *world, int status)
{
	size_t count = sim_breach_count(world);

	if (count == 0)
		return status;
	complain("breaches of datasheet rules: %zu (the command's own status was %d)", count, status);
	for (size_t i = 0; sim_breach_text(world, i); i++)
		complain("breach %s", sim_breach_text(world, i));
	return EXIT_BREACH;
}

static int simulate(const struct options *options)
{
	/* Never freed: threads may still be serving a process that joined the world. */
	static struct session session;
	struct nodes *nodes;
	int status;

	session.world = sim_world_new(options->seed);
	if (!session.world || !build_world(session.world, options))
		return EXIT_CANNOT_START;
	if (options->trace && !open_trace(&session, options->trace))
		return EXIT_CANNOT_START;
	if (access(g_get_tmp_dir(), W_OK | X_OK) < 0) {
		complain("cannot use %s: %s. Set TMPDIR to a writable folder", g_get_tmp_dir(),
			 g_strerror(errno));
		return EXIT_CANNOT_START;
	}
	block_signals();
	session.variables = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
	session.caught_up_us = g_get_monotonic_time();
	session.nodes = nodes_new(&session);
	session.chips = chips_new(&session, nodes_folder(session.nodes));
	status = serve(&session, options);

	session_lock(&session);
	nodes = g_steal_pointer(&session.nodes);
	chips_free(g_steal_pointer(&session.chips));
	status = report_breaches(session.world, status);
	session_unlock(&session);
	nodes_free(nodes);
	return status;
}

int main(int argc, char **argv)
{
	g_autoptr(GArray) sources = g_array_new(FALSE, FALSE, sizeof(struct source));
	struct options options = { .sources = sources, .seed = 1 };
	int status;

	setlocale(LC_CTYPE, "");
	if (argc > 1 && g_str_equal(argv[1], "ctl"))
		return control_client_main(argc - 1, argv + 1);
	status = parse_options(argc, argv, &options);
	return status == GO_ON ? simulate(&options) : status;
}
