#include "records/entries.h"

json_t *entry_time(int64_t wall_us)
{
	return json_known(known(wall_us) ? wall_us / USEC_PER_MS : UNKNOWN);
}

int64_t entry_read_time(const json_t *value)
{
	return journal_number(value) >= 0 ? journal_number(value) * USEC_PER_MS : UNKNOWN;
}

int64_t entry_add(int64_t sum, int64_t amount)
{
	return min64(sum + max64(amount, 0), JOURNAL_MAX_NUMBER);
}

int64_t lowest_known(int64_t a, int64_t b)
{
	return known(a) && known(b) ? min64(a, b) : max64(a, b);
}

/* It doubles at each power of two, so nobody need keep the capacity. */
void *array_grow(void *array, size_t count, size_t item_size)
{
	return count & (count - 1) ? array : reallocarray(array, count ? 2 * count : 1, item_size);
}

void listing_begin(struct listing *listing, const char *opening)
{
	*listing = (struct listing){ 0 };
	listing->out = open_memstream(&listing->text, &listing->size);
	if (listing->out)
		fprintf(listing->out, "%s[", opening);
}

void listing_add(struct listing *listing, json_t *item)
{
	CLEANUP(freep) char *text = json_to_text(item);

	listing->broken |= !text;
	if (listing->out && text)
		fprintf(listing->out, "%s%s", listing->count++ ? ", " : "", text);
}

char *listing_end(struct listing *listing)
{
	if (!listing->out)
		return NULL;
	fputc(']', listing->out);
	if (journal_close_text(listing->out, &listing->text) && !listing->broken)
		return listing->text;
	free(listing->text);
	return NULL;
}
