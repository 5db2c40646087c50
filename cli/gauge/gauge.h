/* What the actions of `chargectl gauge` share. Functions return an exit status. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "base/client.h"
#include "gauge/map.h"

struct gauge_job {
	const struct command *command;
	const char *name;         /* of the charger; "" for the only one */
	const char *const *words; /* after the action */
	size_t word_count;
	json_t *info; /* from gauge_load_info() */
};

enum image_checksum {
	CHECKSUM_NONE,
	CHECKSUM_RIGHT,
	CHECKSUM_WRONG,
};

/* A data flash, with the firmware that gives its addresses their meaning. */
struct gauge_image {
	char firmware[GAUGE_FIRMWARE_SIZE];
	uint8_t bytes[SMBC_GAUGE_FLASH_SIZE];
	enum image_checksum checksum; /* of one that comes from a file */
};

/* flash.c */
int gauge_load_info(struct gauge_job *job);
char *gauge_firmware(const json_t *info, char buffer[GAUGE_FIRMWARE_SIZE]);
int gauge_read(struct gauge_job *job, unsigned address, uint8_t *bytes, size_t size);
int gauge_read_image(struct gauge_job *job, struct gauge_image *image);
int gauge_write(struct gauge_job *job, unsigned address, const uint8_t *old, const uint8_t *wanted,
		size_t size);

/* Writes until present, which it keeps up to date, equals wanted. */
int gauge_write_all(struct gauge_job *job, const struct gauge_map *map, uint8_t *present,
		    const uint8_t *wanted);

/* Takes 0x and hex digits only, since a bare 4602 could be either. */
bool gauge_parse_hex(const char *text, unsigned max, unsigned *ret);
int gauge_parse_address(const struct gauge_job *job, const char *text, unsigned *ret);

/* Prints job->info with these words. */
int gauge_finish(struct gauge_job *job, const char *format, ...) PRINTF_LIKE(2, 3);

/* backup.c. A path of NULL makes up a name. The path that was used becomes "backup" in job->info. */
int gauge_save_backup(struct gauge_job *job, const char *path);
int gauge_save_image(struct gauge_job *job, const struct gauge_image *image, const char *path);
int gauge_load_backup(const struct gauge_job *job, const char *path, struct gauge_image *image);

/* Creates the given file, or one with a made-up name, and never replaces any. Returns 0 or an errno. */
int gauge_create_file(const struct gauge_job *job, const char *given, const char *extension, const char *text,
		      char ret_path[PATH_MAX]);

/* diff.c. The second shows the "changes" of a result. */
json_t *gauge_list_differences(const struct gauge_image *from, const struct gauge_image *to);
void gauge_show_differences(const json_t *result, const char *from_heading, const char *to_heading);

/* load-map.c */

/* That of --map, else the built-in one, else one without addresses. The caller owns *ret_file, if it asks. */
int gauge_find_map(struct gauge_job *job, struct gauge_map *map, json_t **ret_file);
int gauge_lacks_address(const struct gauge_job *job, const struct gauge_map *map, const char *what);

/* Reads only the parts of the data flash that the map names, and leaves the rest 0. */
int gauge_read_mapped(struct gauge_job *job, const struct gauge_map *map, uint8_t *flash);

/* These refuse a map that the gauge does not bear out, and a number of cells that it does not measure. */
int gauge_check_map(const struct gauge_job *job, const struct gauge_map *map, const uint8_t *flash);
int gauge_check_cells(const struct gauge_job *job, const struct gauge_map *map, const uint8_t *present,
		      const uint8_t *wanted);

/* settings.c. The cautions are those for the changes under "parameters", each after a space. */
json_t *gauge_list_changes(const struct gauge_map *map, const uint8_t *present, const uint8_t *wanted);
const char *gauge_cautions(const json_t *info, char *buffer, size_t size);

/* learn.c */
struct learning_log {
	const char *charger;
	FILE *file;
	unsigned rows;
	double first_s, last_s;
	bool ended;
};

/* Takes each status of a running learning cycle, and writes a row when one is due. */
void learning_log_add(struct learning_log *log, const json_t *status);

/* The actions with files of their own. */
int gauge_diff(struct gauge_job *job);
int gauge_get(struct gauge_job *job);
int gauge_set(struct gauge_job *job);
int gauge_print_map(struct gauge_job *job);
int gauge_restore(struct gauge_job *job);
int gauge_learn(struct gauge_job *job);
int gauge_unseal(struct gauge_job *job);
int gauge_broadcast(struct gauge_job *job);
