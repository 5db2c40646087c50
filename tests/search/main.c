/* Plays many seeds, and shrinks those that fail to stories. docs/testing.md describes the search. */
#include <getopt.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "verdict.h"

#define MAX_KEPT_FAILURES 4096

struct options {
	uint64_t first;
	uint64_t seeds;
	uint64_t jobs;
	uint64_t stories;
};

/* Shared by the jobs. */
struct tally {
	atomic_ullong next;
	atomic_uint failures;
	atomic_uint excused_seeds;
	atomic_uint seeds_with[EXCEPTION_COUNT];
	atomic_uint claims;
	atomic_uint pulls;
	atomic_uint shutdowns;
	atomic_uint forced_shutdowns;
	atomic_llong lived_us;
	atomic_llong sound_us;
	atomic_llong sound_protected_us;
	uint64_t failed_seeds[MAX_KEPT_FAILURES];
};

static struct story story;

static void count(struct tally *tally, uint64_t seed, const struct verdict *result)
{
	bool excused = false;

	if (result->check[0]) {
		unsigned index = tally->failures++;

		if (index < MAX_KEPT_FAILURES)
			tally->failed_seeds[index] = seed;
		printf("Seed %" PRIu64 " fails \"%s\" %s\n", seed, result->check, result->message);
		fflush(stdout);
	}
	for (size_t i = 0; i < EXCEPTION_COUNT; i++) {
		tally->seeds_with[i] += result->exceptions[i] > 0;
		excused |= result->exceptions[i] > 0;
	}
	tally->excused_seeds += excused;
	tally->claims += result->claims;
	tally->pulls += result->pulls;
	tally->shutdowns += result->shutdowns;
	tally->forced_shutdowns += result->forced_shutdowns;
	tally->lived_us += result->lived_us;
	tally->sound_us += result->sound_us;
	tally->sound_protected_us += result->sound_protected_us;
}

static void work(const struct options *options, struct tally *tally)
{
	for (uint64_t i = tally->next++; i < options->seeds; i = tally->next++) {
		struct verdict result;

		story_draw(&story, options->first + i);
		result = verdict_on(&story);
		count(tally, story.seed, &result);
	}
}

static bool run_jobs(const struct options *options, struct tally *tally)
{
	bool sound = true;
	int status;

	fflush(stdout);
	for (uint64_t job = 1; job < options->jobs; job++) {
		if (fork() == 0) {
			work(options, tally);
			_exit(0);
		}
	}
	work(options, tally);
	while (wait(&status) > 0)
		sound &= status == 0;
	return sound;
}

/* Drops one trouble after another for as long as the same check still fails. */
static struct verdict shrink(void)
{
	static struct story shorter;
	struct verdict failure = verdict_on(&story);

	for (bool shrunk = failure.check[0]; shrunk;) {
		shrunk = false;
		for (size_t i = story.trouble_count; i-- > 0;) {
			struct verdict result;

			shorter = story;
			memmove(&shorter.troubles[i], &shorter.troubles[i + 1],
				(--shorter.trouble_count - i) * sizeof(shorter.troubles[0]));
			result = verdict_on(&shorter);
			if (strcmp(result.check, failure.check) != 0)
				continue;
			story = shorter;
			failure = result;
			shrunk = true;
		}
	}
	return failure;
}

/* Returns whether the seed passes. */
static bool tell_story(uint64_t seed, bool with_log)
{
	struct verdict result;

	story_draw(&story, seed);
	result = shrink();
	printf("\nSeed %" PRIu64 ", %s, %u pack%s: %s", seed, story.model->name, story.packs,
	       story.packs > 1 ? "s" : "", result.check[0] ? result.check : "passes");
	for (size_t i = 0; i < story.trouble_count; i++)
		printf("%s %s", i ? "," : " after", story.troubles[i].kind);
	putchar('\n');
	story_print(&story);
	if (with_log) {
		setenv("SCENARIO_VERBOSE", "1", true);
		verdict_on(&story);
	}
	if (result.check[0])
		printf("Then, %s.\n", result.message);
	return !result.check[0];
}

static double percent(double part, double whole)
{
	return whole > 0 ? 100 * part / whole : 0;
}

static void print_tally(const struct options *options, const struct tally *tally)
{
	printf("Search: %" PRIu64 " seeds from %" PRIu64
	       ", %u failed; %.0f hours, %u claims tried, %u packs pulled, %u shutdowns, %u forced\n",
	       options->seeds, options->first, tally->failures, (double)tally->lived_us / USEC_PER_HOUR,
	       tally->claims, tally->pulls, tally->shutdowns, tally->forced_shutdowns);
	printf("Search: protected for %.2f %% of %.0f sound hours on mains\n",
	       percent((double)tally->sound_protected_us, (double)tally->sound_us),
	       (double)tally->sound_us / USEC_PER_HOUR);
	printf("Search: %.2f %% of the seeds needed an exception:",
	       percent(tally->excused_seeds, (double)options->seeds));
	for (size_t i = 0; i < EXCEPTION_COUNT; i++)
		printf("%s %s %.2f %%", i ? "," : "", exception_names[i],
		       percent(tally->seeds_with[i], (double)options->seeds));
	putchar('\n');
}

static int search(const struct options *options)
{
	struct tally *tally =
		mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	bool sound = tally != MAP_FAILED && run_jobs(options, tally);

	if (!sound) {
		fputs("search: a job could not start, or has crashed\n", stderr);
		return EXIT_FAILURE;
	}
	for (size_t i = 0; i < tally->failures && i < options->stories && i < MAX_KEPT_FAILURES; i++)
		tell_story(tally->failed_seeds[i], false);
	print_tally(options, tally);
	if (tally->failures)
		puts("`./dev soak --show SEED` tells a seed's story with the daemon's log.");
	return tally->failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int usage(void)
{
	fputs("Usage: search [--seeds N] [--first SEED] [--jobs N] [--stories N] | --show SEED\n", stderr);
	return 2;
}

int main(int argc, char **argv)
{
	static const struct option known[] = {
		{ "seeds", required_argument, NULL, 'n' }, { "first", required_argument, NULL, 'f' },
		{ "jobs", required_argument, NULL, 'j' },  { "stories", required_argument, NULL, 't' },
		{ "show", required_argument, NULL, 's' },  { 0 },
	};
	struct options options = { .first = 1, .seeds = 1000, .jobs = 1, .stories = 5 };

	for (int option; (option = getopt_long(argc, argv, "", known, NULL)) >= 0;) {
		char *end = NULL;
		uint64_t value = option == '?' ? 0 : strtoull(optarg, &end, 10);

		if (!end || end == optarg || *end)
			return usage();
		if (option == 's')
			return tell_story(value, true) ? EXIT_SUCCESS : EXIT_FAILURE;
		if (option == 'n')
			options.seeds = value;
		else if (option == 'f')
			options.first = value;
		else if (option == 'j')
			options.jobs = value;
		else
			options.stories = value;
	}
	return optind < argc ? usage() : search(&options);
}
