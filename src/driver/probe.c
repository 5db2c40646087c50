#include "driver/probe.h"

static int note(struct look *look, int result, int value)
{
	look->answered |= result >= 0;
	if (result < 0 && !is_wire_error(result) && result != -EOPNOTSUPP)
		look->error = result;
	return result < 0 ? result : value;
}

static int remember(struct look *look, uint8_t command, int answer)
{
	look->asked[command] = true;
	return look->answers[command] = answer;
}

int look_word(struct look *look, uint8_t command)
{
	uint16_t word = 0;

	if (look->error || look->asked[command])
		return look->error ? look->error : look->answers[command];

	int r = device_read_steady_word(&look->device, command, &word);
	return remember(look, command, note(look, r, word));
}

int look_block(struct look *look, uint8_t command)
{
	uint8_t bytes[BLOCK_MAX] = { 0 };

	if (look->error || look->asked[command])
		return look->error ? look->error : look->answers[command];

	int r = device_read_block(&look->device, command, TRANSFER_TRIES, bytes);
	return remember(look, command, note(look, r, r >= 2 ? bytes[0] | bytes[1] << 8 : -ENODATA));
}

int look_simple(struct look *look, enum transfer_kind kind, uint8_t command)
{
	struct transfer transfer = { .kind = kind, .address = look->device.address, .command = command };
	int r = look->error ? look->error : transfer_run(look->device.bus, &transfer, TRANSFER_TRIES);

	return note(look, r, transfer.value);
}

bool look_found(struct look *look, enum smbc_confidence confidence, const char *evidence)
{
	look->find->confidence = confidence;
	look->find->evidence = evidence;
	return true;
}
