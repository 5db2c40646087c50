#include "story.h"

#include <inttypes.h>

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

void story_draw(struct story *story, uint64_t seed)
{
	memset(story, 0, sizeof(*story));
	story->seed = seed;
	dice = seed << 32;
	draw_kinds(story);
	draw_machine(story);
	draw_troubles(story);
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
	printf("A shutdown takes %.0f s, after %u failed requests. The machine boots at 10 s, and then:\n",
	       seconds(story->shutdown_takes_us), story->failing_requests);
	for (size_t i = 0; i < story->trouble_count; i++)
		print_trouble(story, &story->troubles[i]);
	printf("%9.1f s  all troubles end\n", seconds(story->lasts_us));
}
