#include <time.h>

#include "format/json.h"
#include "util/text.h"

json_t *json_known(int64_t value)
{
	return known(value) ? json_integer(value) : json_null();
}

json_t *json_scaled(int64_t value, double divisor)
{
	return known(value) ? json_real((double)value / divisor) : json_null();
}

json_t *json_seconds(int64_t us)
{
	return known(us) ? json_integer(us / USEC_PER_SEC) : json_null();
}

json_t *json_time(int64_t wall_us)
{
	time_t seconds = (time_t)(wall_us / USEC_PER_SEC);
	struct tm utc;
	char text[48];

	if (wall_us < 0 || !gmtime_r(&seconds, &utc) ||
	    !strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%S", &utc))
		return json_null();
	return json_sprintf("%s.%03dZ", text, (int)(wall_us % USEC_PER_SEC / USEC_PER_MS));
}

json_t *json_text(const char *text)
{
	char printable[4 * MESSAGE_SIZE];

	return text && text[0] ? json_string(text_printable(text, printable, sizeof(printable)))
			       : json_null();
}

void json_put(json_t *object, const char *key, json_t *value)
{
	json_object_set_new_nocheck(object, key, value);
}

char *json_to_text(json_t *value)
{
	char *text = json_dumps(value, JSON_TEXT_FLAGS);

	json_decref(value);
	return text;
}
