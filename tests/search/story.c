#include "story.h"

#include <inttypes.h>

#include "line.h"
#include "pins.h"

static uint64_t dice;

unsigned draw(unsigned below)
{
	return host_draw(&dice, below);
}

unsigned draw_between(unsigned low, unsigned high)
{
	return low + draw(high - low + 1);
}

bool draw_chance(unsigned percent)
{
	return draw(100) < percent;
}

/* The time that a shutdown is given with little left, and what the forced poweroff takes. */
#define FORCING_TAKES_US (SECONDS(30) + FORCED_SHUTDOWN_TAKES_US)

static void draw_shutdown(struct story *story)
{
	story->stops_daemon_first = draw_chance(60);
	story->shutdown_hangs = draw_chance(15);
	if (story->shutdown_hangs)
		story->shutdown_takes_us = FORCING_TAKES_US;
}

void story_insert(struct story *story, const struct trouble *trouble)
{
	struct trouble *place = story->troubles + story->trouble_count;

	if (story->trouble_count == MAX_TROUBLES)
		return;
	for (; place > story->troubles && place[-1].at_us > trouble->at_us; place--)
		*place = place[-1];
	*place = *trouble;
	story->trouble_count++;
}

void story_draw(struct story *story, uint64_t seed)
{
	memset(story, 0, sizeof(*story));
	story->seed = seed;
	dice = seed << 32;
	draw_kinds(story);
	draw_machine(story);
	draw_troubles(story);
	draw_shutdown(story);
	line_draw(story);
	/* Dice of its own, so that the other draws of a seed do not depend on it. */
	dice = seed << 32 | 0xca27;
	draw_portable(story);
	dice = seed << 32 | 0x1ea2;
	draw_learning(story);
	dice = seed << 32 | 0x5ee7;
	draw_advice(story);
	draw_pins(story);
}

static double seconds(int64_t us)
{
	return (double)us / USEC_PER_SEC;
}

static void print_trouble(const struct story *story, const struct trouble *trouble)
{
	printf("%9.1f s  %s", seconds(trouble->at_us), trouble->order);
	if (trouble->after_transfers)
		printf("  # %u transfers later", trouble->after_transfers);
	if (trouble->lasts_us && trouble->lasts_us != FOR_GOOD)
		printf("  # for %.1f s%s%s", seconds(trouble->lasts_us), trouble->undo[0] ? ", then: " : "",
		       trouble->undo);
	putchar('\n');
	if (trouble->deed == DEED_RELOAD || trouble->deed == DEED_EDIT_CONFIG)
		fputs(story->variants[trouble->number].text, stdout);
}

void story_print(const struct story *story)
{
	printf("The world of seed %" PRIu64 ":\n%s", story->seed, story->world);
	printf("Its config:\n%s", story->variants[0].text);
	printf("Shutdowns and reboots %s, and stop the daemon %s.\n",
	       story->shutdown_hangs ? "hang until they are forced" : "end by themselves",
	       story->stops_daemon_first ? "first" : "last");
	if (strstr(story->variants[0].text, "hibernate"))
		printf("A hibernation %s.\n",
		       (const char *[]){ "works", "is refused", "fails", "is ignored" }[story->hibernation]);
	printf("A shutdown takes %.0f s, after %u failed requests. The machine boots at 10 s, and then:\n",
	       seconds(story->shutdown_takes_us), story->failing_requests);
	for (size_t i = 0; i < story->trouble_count; i++)
		print_trouble(story, &story->troubles[i]);
	printf("%9.1f s  all troubles end\n", seconds(story->lasts_us));
}
