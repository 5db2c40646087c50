/* gauge restore: a backup as the golden image for another pack. */
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "term/table.h"

#define MAX_ATTEMPTS 100

struct restore {
	struct gauge_job *job;
	const char *path;
	struct gauge_map map;
	struct gauge_image image, present, wanted;
};

static int check_image(const struct restore *restore)
{
	const struct command *command = restore->job->command;
	const struct gauge_image *image = &restore->image;
	char why[MAP_WHY_SIZE];

	if (strcmp(image->firmware, restore->map.firmware) != 0)
		return command_fail(command, "Refused",
				    "%s is from a %s, and this gauge is a %s. Their values lie at different "
				    "addresses, so use a backup of the same firmware.",
				    restore->path, image->firmware, restore->map.firmware);
	if (!restore->map.can_restore)
		return gauge_lacks_address(restore->job, &restore->map,
					   "the ranges that a restore copies and those that it keeps");
	if (!map_check_ranges(&restore->map, image->bytes, why) ||
	    !map_check_order(&restore->map, image->bytes, NULL, why))
		return command_fail(command, "InvalidValue",
				    "%s is damaged, or its gauge was set up wrongly: %s. Use another backup.",
				    restore->path, why);
	return EXIT_DONE;
}

static int load_image(struct restore *restore)
{
	int r = gauge_load_backup(restore->job, restore->path, &restore->image);

	if (r)
		return r;
	if (restore->image.checksum == CHECKSUM_WRONG)
		return command_fail(
			restore->job->command, "InvalidValue",
			"%s is damaged: its bytes do not match its checksum. Use another backup; if "
			"you have edited this one, remove its \"crc32\".",
			restore->path);
	if (restore->image.checksum == CHECKSUM_NONE)
		command_note("Warning: %s has no checksum, so damage to it may go unseen.", restore->path);
	return EXIT_DONE;
}

static int prepare(struct restore *restore)
{
	struct gauge_job *job = restore->job;
	int r = load_image(restore);

	if (!r)
		r = gauge_find_map(job, &restore->map, NULL);
	if (!r)
		r = check_image(restore);
	if (!r)
		r = gauge_read_image(job, &restore->present);
	if (!r)
		r = gauge_check_map(job, &restore->map, restore->present.bytes);
	if (r)
		return r;

	restore->wanted = restore->present;
	map_copy_image(&restore->map, restore->image.bytes, restore->wanted.bytes);
	json_object_set_new(job->info, "changes",
			    gauge_list_differences(&restore->present, &restore->wanted));
	json_object_set_new(job->info, "parameters",
			    gauge_list_changes(&restore->map, restore->present.bytes, restore->wanted.bytes));
	return gauge_check_cells(job, &restore->map, restore->present.bytes, restore->wanted.bytes);
}

static void show_difference(const json_t *info)
{
	struct screen screen = screen_open(stdout);
	struct table table = { .screen = &screen, .headings = { "NAME", "IN THE GAUGE", "IN THE FILE" } };

	gauge_show_differences(info, "IN THE GAUGE", "IN THE FILE");
	if (field_count(info, "parameters") > 0)
		putchar('\n');
	while (field_count(info, "parameters") > 0 && table_next_pass(&table))
		FOREACH_ITEM(change, info, "parameters")
			TABLE_ROW(&table, STYLE_PLAIN, field_text(change, "name", ""),
				  field_text(change, "from", ""), field_text(change, "to", ""));
	fflush(stdout);
}

/* The same command must work after an interruption, and the first backup is then the one to keep. */
static int save_backup(const struct restore *restore)
{
	const char *given = command_option(restore->job->command, "backup");
	char path[PATH_MAX];

	if (!given)
		return gauge_save_image(restore->job, &restore->present, NULL);
	snprintf(path, sizeof(path), "%s", given);
	for (int i = 2; i <= MAX_ATTEMPTS && access(path, F_OK) == 0; i++)
		snprintf(path, sizeof(path), "%s.%d", given, i);
	return gauge_save_image(restore->job, &restore->present, path);
}

/* Each write was read back, but a later one, or a swap of the pack, could have undone it. */
static int verify(struct restore *restore)
{
	const struct gauge_map *map = &restore->map;
	size_t serial = map->serial_address - SMBC_GAUGE_FLASH_START;
	int r = gauge_read_image(restore->job, &restore->present);

	for (size_t i = 0; !r && i < SMBC_GAUGE_FLASH_SIZE; i++)
		if ((map->copied[i] || i == serial || i == serial + 1) &&
		    restore->present.bytes[i] != restore->wanted.bytes[i])
			return command_fail(
				restore->job->command, "Failed",
				"The gauge holds another byte at 0x%04zx than it should. It changes some "
				"as it learns, so let the pack rest, and run this again.",
				SMBC_GAUGE_FLASH_START + i);
	return r;
}

static int write_image(struct restore *restore)
{
	struct gauge_job *job = restore->job;
	char cautions[1024];
	int r = command_confirm(
		job->command,
		"This saves a backup, and writes %s into the gauge of %s, but for the pack's own serial "
		"number, dates, calibration, lifetime data and keys. What the gauge has learned of its "
		"cells is replaced too, so a worn pack may then report more than it holds.%s",
		restore->path, field_text(job->info, "charger", ""),
		gauge_cautions(job->info, cautions, sizeof(cautions)));

	if (!r)
		r = save_backup(restore);
	if (r)
		return r;
	r = gauge_write_all(job, &restore->map, restore->present.bytes, restore->wanted.bytes);
	if (!r)
		r = verify(restore);
	if (r && !job->command->json)
		command_note("The restore is not complete. The same command takes it up again.");
	return r;
}

int gauge_restore(struct gauge_job *job)
{
	CLEANUP(freep) struct restore *restore = calloc(1, sizeof(*restore));

	if (!restore)
		return command_fail(job->command, "Failed", "Out of memory.");
	restore->job = job;
	restore->path = job->words[0];

	int r = prepare(restore);
	if (r)
		return r;
	if (field_count(job->info, "changes") == 0)
		return gauge_finish(job, "The gauge already holds this image; nothing was written.");
	if (!job->command->json)
		show_difference(job->info);
	if (command_option(job->command, "dry-run"))
		return gauge_finish(job, "Nothing was written.");
	r = write_image(restore);
	return r ? r
		 : gauge_finish(job, "Restored and verified. The old data flash is in %s.",
				field_text(job->info, "backup", ""));
}
