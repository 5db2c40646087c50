/* Listening to a PRX's serial broadcast. */
#include <string.h>

#include "chargers/prx/prx.h"

#define DEFAULT_TIMEOUT_MS 10000 /* how often it sends is not specified */
#define CHUNK_SIZE 4096
#define MAX_CHUNKS 256 /* more than a terminal holds, yet an end to a line that never pauses */

static int64_t timeout_us(const struct prx_config *config)
{
	return (config->serial_timeout_ms ? config->serial_timeout_ms : DEFAULT_TIMEOUT_MS) * USEC_PER_MS;
}

/* Returns how many bytes came. */
static int take_chunk(struct prx_receiver *receiver, int64_t wait_us)
{
	uint8_t chunk[CHUNK_SIZE];
	int size = serial_read(&receiver->line, chunk, sizeof(chunk), wait_us);

	if (size > 0)
		receiver->byte_us = os_now_us();
	for (int i = 0; i < size; i++) {
		size_t position = receiver->parser.position;
		bool whole = prx_parser_feed(&receiver->parser, chunk[i]);

		if (whole) {
			memcpy(receiver->table, receiver->parser.table, PRX_TABLE_SIZE);
			receiver->frame_us = receiver->byte_us;
		}
		if (position > 0 && receiver->parser.position <= position) {
			receiver->frames++;
			receiver->dropped_frames += !whole;
		}
	}
	return size;
}

static int drain(struct prx_receiver *receiver)
{
	int r = 1;

	for (int i = 0; r > 0 && i < MAX_CHUNKS; i++)
		r = take_chunk(receiver, 0);
	return r;
}

static int await_fresh_frame(struct prx_receiver *receiver, int64_t deadline_us)
{
	int r = 0;

	receiver->frame_us = 0;
	receiver->parser.position = 0;
	while (r >= 0 && !receiver->frame_us && os_now_us() < deadline_us)
		r = take_chunk(receiver, max64(deadline_us - os_now_us(), 0));
	return r;
}

static int explain_silence(struct smbc_charger *charger)
{
	const struct prx_config *config = charger->config;
	const struct prx_receiver *receiver = &config->receiver;

	if (receiver->byte_us && os_now_us() - receiver->byte_us <= timeout_us(config))
		return charger_fail(
			charger, -EBADMSG,
			"%s carries no whole PRX frame: check the wiring, the signal levels, and that "
			"no other program reads it",
			receiver->line.path);
	return charger_fail(
		charger, -ENXIO,
		"no broadcast from the PRX on %s: check the wire from its RS pin, that inhibit_serial "
		"is off, and serial_timeout",
		receiver->line.path);
}

/* It waits only when it has not been listening, so a silent line does not hold up every call. */
int prx_receive(struct smbc_charger *charger)
{
	struct prx_config *config = charger->config;
	struct prx_receiver *receiver = &config->receiver;
	int r = serial_open(&receiver->line);
	bool was_away = r > 0 || os_now_us() - receiver->drained_us > 2 * timeout_us(config);

	if (r == 0)
		r = drain(receiver);
	/* What has piled up meanwhile is of unknown age. */
	if (r >= 0 && was_away)
		r = await_fresh_frame(receiver, os_now_us() + timeout_us(config));
	charger->counters.transfers = receiver->frames;
	charger->counters.retries = receiver->dropped_frames;
	if (r < 0)
		return charger_fail(charger, r, "%s", receiver->line.error);

	receiver->drained_us = os_now_us();
	if (!receiver->frame_us || receiver->drained_us - receiver->frame_us > timeout_us(config))
		return explain_silence(charger);
	return 0;
}
