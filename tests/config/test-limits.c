/* Files at and past each limit, loaded in a child process whose memory and processor time are capped. */
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "config/bounds.h"
#include "support.h"

#define MEMORY_CAP_KIB (192 * 1024)
#define PROCESSOR_CAP_S 20
#define FILE_NAME "big.conf"

static rlim_t mapped_bytes(void)
{
	char pages[64] = "";
	FILE *file = fopen("/proc/self/statm", "re");

	if (!file || !fgets(pages, sizeof(pages), file))
		_exit(EXIT_FAILURE);
	fclose(file);
	return (rlim_t)strtoull(pages, NULL, 10) * (rlim_t)sysconf(_SC_PAGESIZE);
}

static long peak_resident_kib(void)
{
	struct rusage usage = { 0 };

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_maxrss;
}

/*
 * A sanitizer maps terabytes at its start, so the cap counts from what is mapped now. Small blocks then come
 * from those mappings and escape the cap, which is why the resident peak is checked as well.
 */
static bool loads_under_caps(const char *message)
{
	rlim_t memory = mapped_bytes() + (rlim_t)MEMORY_CAP_KIB * 1024;
	long resident_before = peak_resident_kib();
	struct config *config = NULL;
	char *errors = NULL;

	if (setrlimit(RLIMIT_AS, &(struct rlimit){ memory, memory }) < 0 ||
	    setrlimit(RLIMIT_CPU, &(struct rlimit){ PROCESSOR_CAP_S, PROCESSOR_CAP_S }) < 0)
		return false;

	int r = config_load(FILE_NAME, &config, &errors);
	long grown_kib = peak_resident_kib() - resident_before;

	if (grown_kib < MEMORY_CAP_KIB && (message ? r < 0 && strstr(errors, message) : r == 0))
		return true;
	fprintf(stderr, "expected %s; used %ld KiB and got: %.500s\n", message ? message : "success",
		grown_kib, errors ? errors : "success");
	return false;
}

/* The message is NULL for a valid file. */
static void assert_outcome(const char *message)
{
	int status = -1;
	pid_t child = fork();

	if (child == 0)
		_exit(loads_under_caps(message) ? EXIT_SUCCESS : EXIT_FAILURE);
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
}

/* Each '$' in the repeated piece becomes the number of the repetition. */
static void write_repeated(const char *path, const char *head, const char *piece, size_t count,
			   const char *tail)
{
	FILE *file = fopen(path, "we");

	if (!file) {
		fail_msg("cannot create %s", path);
		return;
	}
	fputs(head, file);
	for (size_t i = 0; i < count; i++) {
		for (const char *c = piece; *c; c++) {
			if (*c == '$')
				fprintf(file, "%zu", i);
			else
				putc_unlocked(*c, file);
		}
	}
	fputs(tail, file);
	assert_int_equal(fclose(file), 0);
}

static void assert_repeated(const char *head, const char *piece, size_t count, const char *tail,
			    const char *message)
{
	write_repeated(FILE_NAME, head, piece, count, tail);
	assert_outcome(message);
}

static void limits_the_size(void **state)
{
	assert_repeated("", "\n", CONFIG_MAX_BYTES, "", NULL);
	assert_repeated("", "\n", CONFIG_MAX_BYTES + 1, "", "larger than the limit of 4194304 bytes");
	assert_int_equal(truncate(FILE_NAME, INT64_C(1) << 32), 0);
	assert_outcome("larger than the limit");

	write_repeated("part", "", " ", CONFIG_MAX_BYTES / 4, "");
	assert_repeated("", "@include \"part\"\n", 1000, "",
			"big.conf:4: with \"part\" the config is larger");
}

static void limits_the_chargers(void **state)
{
	static const char head[] = "supply = { current = \"2000 A\"; }; chargers = (";
	static const char charger[] =
		"{ name = \"c$\"; model = \"pmm35\"; bus = $; charge_limit = \"80%\"; },\n";

	assert_repeated(head, charger, CONFIG_MAX_CHARGERS, ");", NULL);
	assert_repeated(head, charger, CONFIG_MAX_CHARGERS + 1, ");",
			"big.conf:1025: this list has more entries than the limit of 1024");
	assert_repeated(head, "{" PMM35("same", 1) "},\n", CONFIG_MAX_CHARGERS, ");",
			"big.conf:1024: name: ");
}

static void limits_the_structure(void **state)
{
	assert_repeated("", "a = {", 500000, "", "nested deeper than the limit of 8");
	assert_repeated("a = ", "(", 4000000, "", "nested deeper than the limit of 8");
	assert_repeated("", "k$ = 1;", 300000, "", "more keys than the limit of 128");
	assert_repeated("a = (", "1,", 2000000, ");", "more entries than the limit of 1024");

	write_repeated("list", "(", "1,", CONFIG_MAX_LIST_ENTRIES, "),");
	assert_repeated("a = (", "@include \"list\"\n", 1000, ");", "more values than the limit of 65536");
	assert_repeated("chargers = (", "{ " PMM35("c$", $) "a = 1; b = 1; c = 1; d = 1; e = 1; },", 1024,
			");", "only 5000 mistakes are shown");
}

static void limits_lengths(void **state)
{
	static const char command[] = "shutdown = { command = [\"";

	assert_repeated(command, "/", CONFIG_MAX_TEXT_LENGTH, "\"]; };", NULL);
	assert_repeated(command, "/", CONFIG_MAX_TEXT_LENGTH + 1, "\"]; };",
			"longer than the limit of 1024 bytes");
	assert_repeated("a = ", "\"x\"", 1000000, ";", "longer than the limit of 1024 bytes");
	assert_repeated("a = ", "1 ", 2000000, ";", "longer than the limit of 1024 bytes");
	assert_repeated("", "a", 4000000, " = 1;", "longer than the limit of 64 characters");
}

static void limits_includes(void **state)
{
	write_text("9", "");
	assert_repeated("", "@include \"9\"\n", CONFIG_MAX_INCLUDES, "", NULL);

	/* Each file includes the next ten times. */
	for (int digit = '1'; digit < '9'; digit++) {
		char line[32];

		snprintf(line, sizeof(line), "@include \"%c\"\n", digit + 1);
		write_repeated((const char[]){ (char)digit, '\0' }, "", line, 10, "");
	}
	write_text(FILE_NAME, "@include \"2\"");
	assert_outcome("more includes than the limit of 2048");
	write_text(FILE_NAME, "@include \"1\"");
	assert_outcome("nested deeper than the limit of 8");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(limits_the_size),      scratch_test(limits_the_chargers),
		scratch_test(limits_the_structure), scratch_test(limits_lengths),
		scratch_test(limits_includes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
