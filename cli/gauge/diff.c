/* gauge diff, and the list of differing bytes that a restore shows too. */
#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "term/table.h"
#include "util/hex.h"

#define LINE_BYTES 8

json_t *gauge_list_differences(const struct gauge_image *from, const struct gauge_image *to)
{
	char old[HEX_TEXT_SIZE(LINE_BYTES)], now[HEX_TEXT_SIZE(LINE_BYTES)];
	json_t *changes = json_array();

	for (size_t start = 0; start < sizeof(from->bytes);) {
		size_t size = 0;

		while (size < LINE_BYTES && start + size < sizeof(from->bytes) &&
		       from->bytes[start + size] != to->bytes[start + size])
			size++;
		if (size > 0)
			json_array_append_new(changes,
					      json_pack("{si ss ss}", "address",
							(int)(SMBC_GAUGE_FLASH_START + start), "from",
							hex_format(from->bytes + start, size, old), "to",
							hex_format(to->bytes + start, size, now)));
		start += max64(size, 1);
	}
	return changes;
}

void gauge_show_differences(const json_t *result, const char *from_heading, const char *to_heading)
{
	struct screen screen = screen_open(stdout);
	struct table table = { .screen = &screen, .headings = { "ADDRESS", from_heading, to_heading } };
	char address[sizeof("0x4000")];

	if (field_count(result, "changes") == 0) {
		screen_paragraph(&screen, STYLE_PLAIN, 0, "No differences.");
		return;
	}
	while (table_next_pass(&table)) {
		FOREACH_ITEM(change, result, "changes") {
			snprintf(address, sizeof(address), "0x%04x",
				 (uint16_t)field_number(change, "address"));
			TABLE_ROW(&table, STYLE_PLAIN, address, field_text(change, "from", ""),
				  field_text(change, "to", ""));
		}
	}
}

int gauge_diff(struct gauge_job *job)
{
	const struct command *command = job->command;
	CLEANUP(json_decrefp) json_t *result = NULL;
	struct gauge_image from, to;
	int r = gauge_load_backup(job, job->words[0], &from);

	if (!r)
		r = job->word_count > 1 ? gauge_load_backup(job, job->words[1], &to)
					: gauge_read_image(job, &to);
	if (r)
		return r;
	if (strcmp(from.firmware, to.firmware) != 0)
		return command_fail(command, "Refused",
				    "A %s and a %s keep their values at different addresses, so they cannot "
				    "be compared. Use a backup of the same firmware.",
				    from.firmware, to.firmware);

	result = json_pack("{ss so}", "firmware", from.firmware, "changes",
			   gauge_list_differences(&from, &to));
	if (command->json)
		command_print_json(result);
	else if (job->word_count == 1)
		gauge_show_differences(result, "IN THE FILE", "IN THE GAUGE");
	else
		gauge_show_differences(result, "FIRST FILE", "SECOND FILE");
	return EXIT_DONE;
}
