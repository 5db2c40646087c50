/* What the actions of `chargectl gauge` share. Functions return an exit status. */
#pragma once

#include <smbcharger/gauge.h>

#include "base/client.h"

struct gauge_job {
	const struct command *command;
	const char *name;         /* of the charger; "" for the only one */
	const char *const *words; /* after the action */
	size_t word_count;
	json_t *info; /* from gauge_load_info() */
};

/* A data flash, with the firmware that gives its addresses their meaning. */
struct gauge_image {
	char firmware[96];
	uint8_t bytes[SMBC_GAUGE_FLASH_SIZE];
};

/* flash.c */
int gauge_load_info(struct gauge_job *job);
int gauge_read(struct gauge_job *job, unsigned address, uint8_t *bytes, size_t size);
int gauge_read_image(struct gauge_job *job, struct gauge_image *image);
int gauge_write(struct gauge_job *job, unsigned address, const uint8_t *old, const uint8_t *wanted,
		size_t size);

/* Takes 0x and hex digits only, since a bare 4602 could be either. */
bool gauge_parse_hex(const char *text, unsigned max, unsigned *ret);
int gauge_parse_address(const struct gauge_job *job, const char *text, unsigned *ret);

/* Prints job->info with these words. */
int gauge_finish(struct gauge_job *job, const char *format, ...) PRINTF_LIKE(2, 3);

/* backup.c. A path of NULL makes up a name. The path that was used becomes "backup" in job->info. */
int gauge_save_backup(struct gauge_job *job, const char *path);
int gauge_load_backup(const struct gauge_job *job, const char *path, struct gauge_image *image);

/* The actions with files of their own. */
int gauge_unseal(struct gauge_job *job);
int gauge_broadcast(struct gauge_job *job);
