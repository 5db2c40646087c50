#include "driver/probe.h"

static int note(struct look *look, int result)
{
	look->answered |= result >= 0;
	if (result < 0 && !is_wire_error(result) && result != -EOPNOTSUPP)
		look->error = result;
	return result;
}

static int remember(struct look *look, uint8_t command, int answer)
{
	look->asked[command] = true;
	return look->answers[command] = answer;
}

int look_word(struct look *look, uint8_t command)
{
	if (look->error || look->asked[command])
		return look->error ? look->error : look->answers[command];

	return remember(look, command, note(look, device_read_steady_word(&look->device, command)));
}

int look_block(struct look *look, uint8_t command)
{
	uint8_t bytes[BLOCK_MAX] = { 0 };

	if (look->error || look->asked[command])
		return look->error ? look->error : look->answers[command];

	int size = note(look, device_read_block(&look->device, command, TRANSFER_TRIES, bytes));
	return remember(look, command, size < 0 ? size : size < 2 ? -ENODATA : bytes[0] | bytes[1] << 8);
}

int look_simple(struct look *look, enum transfer_kind kind, uint8_t command)
{
	return look->error ? look->error
			   : note(look, device_read(&look->device, kind, command, TRANSFER_TRIES));
}

bool look_found(struct look *look, enum smbc_confidence confidence, const char *evidence)
{
	look->find->confidence = confidence;
	look->find->evidence = evidence;
	return true;
}
