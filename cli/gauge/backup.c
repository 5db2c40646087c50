/* The file that holds a gauge's data flash. docs/devices/ti-gauges.md describes it. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "util/hex.h"
#include "util/replace.h"
#include "util/text.h"

#define FORMAT_NAME "smbcharger-gauge-backup"
#define FORMAT_VERSION 1
#define ROW_SIZE 32
#define ROW_KEY_SIZE sizeof("0x4000")
#define MAX_FILE_SIZE 262144
#define MAX_NAME_TRIES 100
#define CRC32_POLYNOMIAL 0xedb88320
#define CHECKSUM_SIZE sizeof("ffffffff")

static char *row_key(size_t offset, char key[ROW_KEY_SIZE])
{
	snprintf(key, ROW_KEY_SIZE, "0x%04x", (uint16_t)(SMBC_GAUGE_FLASH_START + offset));
	return key;
}

static uint32_t add_to_crc32(uint32_t crc, const void *bytes, size_t size)
{
	for (const uint8_t *byte = bytes; size > 0; size--) {
		crc ^= *byte++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
	}
	return crc;
}

static char *checksum_of(const struct gauge_image *image, char text[CHECKSUM_SIZE])
{
	uint32_t crc = add_to_crc32(UINT32_MAX, image->firmware, strlen(image->firmware));

	snprintf(text, CHECKSUM_SIZE, "%08x", ~add_to_crc32(crc, image->bytes, sizeof(image->bytes)));
	return text;
}

/* NULL without memory, so that no row is ever missing. */
static char *encode(const struct gauge_job *job, const struct gauge_image *image)
{
	char key[ROW_KEY_SIZE], row[HEX_TEXT_SIZE(ROW_SIZE)], checksum[CHECKSUM_SIZE];
	CLEANUP(json_decrefp) json_t *flash = json_object();

	for (size_t offset = 0; offset < sizeof(image->bytes); offset += ROW_SIZE)
		if (json_object_set_new(flash, row_key(offset, key),
					json_string(hex_format(image->bytes + offset, ROW_SIZE, row))) < 0)
			return NULL;

	CLEANUP(json_decrefp)
	json_t *file =
		json_pack("{ss si ss ss ss ss sO}", "format", FORMAT_NAME, "version", FORMAT_VERSION, "time",
			  phrase_now().text, "charger", field_text(job->info, "charger", ""), "firmware",
			  image->firmware, "crc32", checksum_of(image, checksum), "flash", flash);
	return json_to_lines(file, JSON_INDENT(1));
}

static void sync_folder(const char *path)
{
	char copy[PATH_MAX];

	snprintf(copy, sizeof(copy), "%s", path);

	int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return;
	fsync(fd);
	close(fd);
}

/* An older backup may be the only good one, so none is replaced. It is private, as it may hold the keys. */
static int create_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (fd < 0)
		return errno;

	int error = -write_and_sync(fd, text);
	if (error)
		unlink(path);
	else
		sync_folder(path);
	return error;
}

int gauge_create_file(const struct gauge_job *job, const char *given, const char *extension, const char *text,
		      char ret_path[PATH_MAX])
{
	char now[32];
	struct tm parts;
	int error = EEXIST;

	if (given) {
		snprintf(ret_path, PATH_MAX, "%s", given);
		return create_file(given, text);
	}
	strftime(now, sizeof(now), "%Y%m%d-%H%M%S", gmtime_r(&(time_t){ time(NULL) }, &parts));
	for (int i = 1; error == EEXIST && i <= MAX_NAME_TRIES; i++) {
		snprintf(ret_path, PATH_MAX, "gauge-%s-%s-%d.%s", field_text(job->info, "charger", ""), now,
			 i, extension);
		error = create_file(ret_path, text);
	}
	return error;
}

/* Every write begins with a backup, and the question before that may have waited for long. */
static int check_same_pack(const struct gauge_job *job)
{
	double before = field_number(job->info, "serial"), now;
	CLEANUP(json_decrefp) json_t *first = json_incref(job->info);
	json_t *info = NULL;
	int r = client_call(job->command, &info, "GaugeInfo", "s", job->name);

	if (r)
		return r;
	/* The client keeps only a method's last answer, and the job goes on with the first. */
	if (json_object_set(info, "first", first) < 0)
		return command_fail(job->command, "Failed", "Out of memory.");
	now = field_number(info, "serial");
	if (isnan(before) || isnan(now) || before == now)
		return EXIT_DONE;
	return command_fail(
		job->command, "Failed",
		"The pack was swapped meanwhile: its serial number was %.0f, and is %.0f. Nothing was "
		"changed. Try again.",
		before, now);
}

int gauge_save_image(struct gauge_job *job, const struct gauge_image *image, const char *path)
{
	CLEANUP(freep) char *text = encode(job, image);
	char used[PATH_MAX] = "", printable[PATH_MAX];
	int error, r = check_same_pack(job);

	if (r)
		return r;
	error = text ? gauge_create_file(job, path, "json", text, used) : ENOMEM;
	if (error)
		return command_fail(
			job->command, "Failed", "Cannot save the backup as %s: %s. Nothing was changed. %s",
			used, strerror(error),
			error == EEXIST ? "A backup never replaces a file, so choose another name."
					: "Name a file in a folder that is writable and has room.");
	json_object_set_new(job->info, "backup",
			    json_string(text_printable(used, printable, sizeof(printable))));
	return EXIT_DONE;
}

int gauge_save_backup(struct gauge_job *job, const char *path)
{
	struct gauge_image image;
	int r = gauge_read_image(job, &image);

	return r ? r : gauge_save_image(job, &image, path);
}

static int decode(const struct command *command, const char *path, const json_t *file,
		  struct gauge_image *image)
{
	const json_t *flash = field_object(file, "flash");
	const char *firmware = field_text(file, "firmware", NULL);
	char key[ROW_KEY_SIZE], checksum[CHECKSUM_SIZE];

	if (field_equals(file, "format", FORMAT_NAME) && field_number(file, "version") > FORMAT_VERSION)
		return command_fail(command, "InvalidValue",
				    "%s is from a later chargectl. Upgrade smbcharger to read it.", path);
	if (!field_equals(file, "format", FORMAT_NAME) || field_number(file, "version") != FORMAT_VERSION ||
	    !firmware)
		return command_fail(command, "InvalidValue",
				    "%s is not a backup. \"chargectl gauge backup FILE\" makes one.", path);

	text_printable(firmware, image->firmware, sizeof(image->firmware));
	for (size_t offset = 0; offset < sizeof(image->bytes); offset += ROW_SIZE)
		if (hex_parse(field_text(flash, row_key(offset, key), ""), image->bytes + offset, ROW_SIZE) !=
		    ROW_SIZE)
			return command_fail(
				command, "InvalidValue",
				"%s is damaged: its row %s is not %d bytes in hex. Use another backup.", path,
				key, ROW_SIZE);

	image->checksum = CHECKSUM_NONE;
	if (json_object_get(file, "crc32"))
		image->checksum = field_equals(file, "crc32", checksum_of(image, checksum)) ? CHECKSUM_RIGHT
											    : CHECKSUM_WRONG;
	return EXIT_DONE;
}

int gauge_load_backup(const struct gauge_job *job, const char *path, struct gauge_image *image)
{
	const struct command *command = job->command;
	CLEANUP(json_decrefp) json_t *file = NULL;
	CLEANUP(freep) char *text = NULL;
	json_error_t error;
	struct text_error unread;

	if (text_read_file(path, MAX_FILE_SIZE, &text, &unread) < 0)
		return command_fail(command, "InvalidValue", "%s: %s", path, unread.why);
	file = json_loads(text, JSON_REJECT_DUPLICATES, &error);
	/* Not the parser's words, which quote the file: it may be a key file, given by mistake. */
	if (!file)
		return command_fail(command, "InvalidValue",
				    "%s:%d: this is not a backup, or a damaged one. \"chargectl gauge backup "
				    "FILE\" makes one.",
				    path, error.line);
	return decode(command, path, file, image);
}
