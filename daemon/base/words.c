#include "base/words.h"

#include <inttypes.h>

#include "util/text.h"

const char *words_percent(int64_t permille, char *buffer)
{
	if (!known(permille))
		return "unknown";
	/* Rounded down, so that "9%, below the limit of 10%" never reads "10%". */
	snprintf(buffer, SMBC_QUANTITY_TEXT_SIZE, "%" PRId64 "%%", permille / 10);
	return buffer;
}

const char *words_duration(int64_t us, char *buffer)
{
	static const struct {
		int64_t us;
		const char *name;
	} units[] = { { USEC_PER_DAY, "d" },
		      { USEC_PER_HOUR, "h" },
		      { USEC_PER_MINUTE, "min" },
		      { USEC_PER_SEC, "s" } };
	size_t i = 0;

	if (!known(us))
		return "unknown";
	while (i + 1 < ARRAY_SIZE(units) && us < 3 * units[i].us && (us == 0 || us % units[i].us != 0))
		i++;
	snprintf(buffer, SMBC_QUANTITY_TEXT_SIZE, "%" PRId64 " %s", us / units[i].us, units[i].name);
	return buffer;
}

const char *words_quantity(enum smbc_unit unit, int64_t value, char *buffer)
{
	if (!known(value))
		return "unknown";
	return smbc_quantity_format(&(struct smbc_quantity){ unit, value }, buffer, SMBC_QUANTITY_TEXT_SIZE);
}

int reply(struct answer *answer, int result, const char *format, ...)
{
	FORMAT_ARGUMENTS(answer->text, sizeof(answer->text), format);
	return result;
}
