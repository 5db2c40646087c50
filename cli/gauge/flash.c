/* A gauge's data flash, through the daemon. */
#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "util/hex.h"
#include "util/text.h"

#define READ_SIZE 512

int gauge_load_info(struct gauge_job *job)
{
	return job->info ? EXIT_DONE : client_call(job->command, &job->info, "GaugeInfo", "s", job->name);
}

char *gauge_firmware(const json_t *info, char buffer[GAUGE_FIRMWARE_SIZE])
{
	snprintf(buffer, GAUGE_FIRMWARE_SIZE, "%s %s build %.0f", field_text(info, "device", "?"),
		 field_text(info, "version", "?"), field_number(info, "build"));
	return buffer;
}

static int read_part(struct gauge_job *job, unsigned address, uint8_t *bytes, size_t size)
{
	json_t *answer = NULL;
	char before[GAUGE_FIRMWARE_SIZE], now[GAUGE_FIRMWARE_SIZE];
	int r = client_call(job->command, &answer, "GaugeRead", "sqq", job->name, address, (unsigned)size);

	if (r)
		return r;
	if (strcmp(gauge_firmware(job->info, before), gauge_firmware(answer, now)) != 0)
		return command_fail(job->command, "Failed", "The pack was swapped meanwhile. Try again.");
	if (hex_parse(field_text(answer, "bytes", ""), bytes, size) != (int)size)
		return command_fail(job->command, "Failed",
				    "smbchargerd's answer lacks the bytes. Restart it if it was upgraded.");
	return EXIT_DONE;
}

int gauge_read(struct gauge_job *job, unsigned address, uint8_t *bytes, size_t size)
{
	int r = gauge_load_info(job);

	for (size_t done = 0; !r && done < size; done += READ_SIZE)
		r = read_part(job, address + done, bytes + done, min64(size - done, READ_SIZE));
	return r;
}

int gauge_read_image(struct gauge_job *job, struct gauge_image *image)
{
	int r = gauge_read(job, SMBC_GAUGE_FLASH_START, image->bytes, sizeof(image->bytes));

	gauge_firmware(job->info, image->firmware);
	return r;
}

int gauge_write(struct gauge_job *job, unsigned address, const uint8_t *old, const uint8_t *wanted,
		size_t size)
{
	char old_text[HEX_TEXT_SIZE(SMBC_GAUGE_WRITE_MAX)], new_text[HEX_TEXT_SIZE(SMBC_GAUGE_WRITE_MAX)];

	job->command->client->quiet = true;

	int r = client_call(job->command, NULL, "GaugeWrite", "sqssb", job->name, address,
			    hex_format(old, size, old_text), hex_format(wanted, size, new_text), true);

	job->command->client->quiet = false;
	if (r)
		return command_fail(job->command, job->command->client->error,
				    "%s\n\"chargectl gauge diff %s\" shows what has changed.",
				    job->command->client->message, field_text(job->info, "backup", "FILE"));
	return EXIT_DONE;
}

int gauge_write_all(struct gauge_job *job, const struct gauge_map *map, uint8_t *present,
		    const uint8_t *wanted)
{
	for (struct gauge_write write; map_next_write(map, present, wanted, &write);) {
		uint8_t *old = present + (write.address - SMBC_GAUGE_FLASH_START);
		int r = gauge_write(job, write.address, old, write.bytes, write.size);

		if (r)
			return r;
		memcpy(old, write.bytes, write.size);
	}
	return EXIT_DONE;
}

bool gauge_parse_hex(const char *text, unsigned max, unsigned *ret)
{
	if (strncasecmp(text, "0x", 2) != 0 || !text[2] ||
	    text[2 + strspn(text + 2, "0123456789abcdefABCDEF")])
		return false;

	unsigned long value = strtoul(text + 2, NULL, 16);
	if (value > max)
		return false;
	*ret = value;
	return true;
}

int gauge_parse_address(const struct gauge_job *job, const char *text, unsigned *ret)
{
	if (gauge_parse_hex(text, SMBC_GAUGE_FLASH_START + SMBC_GAUGE_FLASH_SIZE - 1, ret) &&
	    *ret >= SMBC_GAUGE_FLASH_START)
		return EXIT_DONE;
	return command_fail(
		job->command, "InvalidValue",
		"\"%s\" is no address in data flash. Give one from 0x4000 to 0x5fff, with the 0x.", text);
}

int gauge_finish(struct gauge_job *job, const char *format, ...)
{
	char message[2048];

	FORMAT_ARGUMENTS(message, sizeof(message), format);
	json_object_set_new(job->info, "message", json_string(message));
	return command_print_answer(job->command, job->info);
}
