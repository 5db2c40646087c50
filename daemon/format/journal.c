#include "format/journal.h"

#include <errno.h>

#include "base/clock.h"
#include "base/log.h"
#include "format/journal_errand.h"

/* Flapping mains must not wear the disk out: after a few writes in a row, there is one a minute. */
#define SAVE_PERIOD_US USEC_PER_MINUTE
#define BURST_US (3 * SAVE_PERIOD_US)

/* While the disk takes nothing, the oldest entries beyond this are dropped. */
#define MAX_UNSAVED_BYTES ((size_t)256 << 10)

#define LINE_FLAGS (JSON_COMPACT | JSON_ENSURE_ASCII)

void journal_put(FILE *out, json_t *entry)
{
	if (entry && json_dumpf(entry, out, LINE_FLAGS) == 0)
		fputc('\n', out);
	json_decref(entry);
}

int64_t journal_number(const json_t *value)
{
	int64_t number = json_integer_value(value);

	return json_is_integer(value) && number >= -JOURNAL_MAX_NUMBER && number <= JOURNAL_MAX_NUMBER
		       ? number
		       : UNKNOWN;
}

char *journal_close_text(FILE *stream, char **text)
{
	bool failed = ferror(stream);

	if (fclose(stream) != 0 || failed) {
		free(*text);
		*text = NULL;
	}
	return *text;
}

/* Makes these the unsaved lines. They may be the present ones. */
static void set_unsaved(struct journal *journal, const char *first, const char *second, const char *end)
{
	size_t size;
	char *text;

	if (asprintf(&text, "%s%s%s", first ? first : "", second ? second : "", end) < 0)
		return;
	size = strlen(text);
	if (size > MAX_UNSAVED_BYTES) {
		const char *kept = strchr(text + size - MAX_UNSAVED_BYTES, '\n') + 1;

		memmove(text, kept, strlen(kept) + 1);
	}
	free(journal->unsaved);
	journal->unsaved = text;
}

void journal_add(struct journal *journal, json_t *entry)
{
	CLEANUP(freep) char *line = json_dumps(entry, LINE_FLAGS);

	json_decref(entry);
	if (line)
		set_unsaved(journal, journal->unsaved, line, "\n");
	journal_save(journal);
}

void journal_save(struct journal *journal)
{
	journal->wants_save = true;
}

void journal_save_now(struct journal *journal)
{
	journal->wants_save = journal->hurries = true;
}

void journal_ask(struct journal *journal, struct journal_query *query)
{
	struct journal_query **link = &journal->queries;

	while (*link)
		link = &(*link)->next;
	query->journal = journal;
	query->next = NULL;
	*link = query;
}

static void withdraw(struct journal *journal, struct journal_query *query)
{
	struct journal_query **link = &journal->queries;

	while (*link != query)
		link = &(*link)->next;
	*link = query->next;
	if (journal->serving == query)
		journal->serving = NULL;
	query->journal = NULL;
}

void journal_query_done(struct journal_query *query)
{
	if (query->journal)
		withdraw(query->journal, query);
	json_decref(query->request);
	free(query->result);
	*query = (struct journal_query){ 0 };
}

static void answer(struct journal *journal, struct journal_query *query, void *result, int error)
{
	withdraw(journal, query);
	query->result = result;
	query->error = error;
	if (query->answered)
		query->answered(journal->owner);
}

static char *gather_lines(struct journal *journal, bool asks_owner, bool gives_up)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return NULL;
	fputs(journal->writer ? journal->writer->lines : "", out);
	fputs(journal->unsaved ? journal->unsaved : "", out);
	if (asks_owner && journal->describe)
		journal->describe(journal->owner, out, gives_up);
	return journal_close_text(out, &text);
}

static void begin_query(struct journal *journal)
{
	struct journal_query *query = journal->queries;

	journal->reader = journal_errand_new(journal, gather_lines(journal, !query->answered, false));
	if (!journal->reader) {
		answer(journal, query, NULL, -ENOMEM);
		return;
	}
	journal->serving = query;
	journal->reader->written_size = journal->writer ? strlen(journal->writer->lines) : 0;
	journal->reader->answer = query->answer;
	journal->reader->request = json_deep_copy(query->request);
	errand_start(&journal->reader->errand);
}

static void begin_write(struct journal *journal, int64_t now_us)
{
	/* Each retry would otherwise add a line of the owner's. */
	char *lines = gather_lines(journal, !journal->failing || journal->hurries, true);

	journal->wants_save = journal->hurries = false;
	if (!lines || !*lines) {
		free(lines);
		return;
	}
	journal->write_id = max64(journal->write_id + 1, clock_wall_us());
	journal->writer = journal_errand_new(journal, lines);
	if (!journal->writer)
		return;
	free(journal->unsaved);
	journal->unsaved = NULL;
	journal->spent_us = min64(max64(journal->spent_us, now_us), now_us + BURST_US) + SAVE_PERIOD_US;
	errand_start(&journal->writer->errand);
}

static void note_written(struct journal *journal, const struct journal_errand *write, int64_t now_us)
{
	const char *file = journal->type->file;

	if (write->set_aside_as[0])
		log_warning("%s/%s is damaged and was set aside as %s.", journal->directory, file,
			    write->set_aside_as);
	if (write->error < 0 && !journal->failing)
		log_warning("%s/%s cannot be written: %s. Its new entries are kept in memory meanwhile.",
			    journal->directory, file, strerror(-write->error));
	journal->wants_save |= journal->failing || write->error < 0;
	journal->failing = write->error < 0;
	journal->room_bytes = write->room_bytes;
	if (!journal->failing)
		return;
	set_unsaved(journal, write->lines, journal->unsaved, "");
	journal->spent_us = now_us + BURST_US + SAVE_PERIOD_US;
}

static void drop(struct journal_errand **errand)
{
	errand_free((struct errand *)*errand);
	*errand = NULL;
}

static void collect(struct journal *journal, int64_t now_us)
{
	if (journal->writer && errand_wait(&journal->writer->errand, 0)) {
		note_written(journal, journal->writer, now_us);
		drop(&journal->writer);
	}
	if (!journal->reader || !errand_wait(&journal->reader->errand, 0))
		return;
	if (journal->serving) {
		answer(journal, journal->serving, journal->reader->result, journal->reader->error);
		journal->reader->result = NULL;
	}
	drop(&journal->reader);
}

/* A write waits for a query, which would otherwise find its lines twice. */
static bool may_write(const struct journal *journal)
{
	return journal->wants_save && !journal->writer && !journal->reader;
}

int64_t journal_step(struct journal *journal, int64_t now_us)
{
	collect(journal, now_us);
	if (may_write(journal) && (journal->hurries || now_us >= journal->spent_us - BURST_US))
		begin_write(journal, now_us);
	while (!journal->reader && journal->queries)
		begin_query(journal);
	return may_write(journal) ? journal->spent_us - BURST_US : INT64_MAX;
}

void journal_flush(struct journal *journal, int64_t until_us)
{
	const int64_t now_us = clock_now_us();
	struct journal_errand *busy;

	journal->hurries = journal->wants_save;
	do {
		journal_step(journal, now_us);
		busy = journal->reader ? journal->reader : journal->writer;
	} while (busy && errand_wait(&busy->errand, until_us));
}

void journal_done(struct journal *journal)
{
	while (journal->queries) {
		journal->queries->error = -ECONNABORTED;
		withdraw(journal, journal->queries);
	}
	drop(&journal->reader);
	drop(&journal->writer);
	free(journal->unsaved);
	journal->unsaved = NULL;
}
