/* Reading the value of an option. */
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "driver/model.h"
#include "util/text.h"

bool parse_number(const char *text, int64_t *ret)
{
	bool hex = strncasecmp(text, "0x", 2) == 0;
	char *end;

	if (!isdigit((unsigned char)text[text[0] == '-']))
		return false;

	/* An overflow gives the largest value, which every range refuses. */
	int64_t number = strtoll(text, &end, hex ? 16 : 10);
	if (*end)
		return false;
	*ret = number;
	return true;
}

char *list_choices(const char *const *choices, char *buffer, size_t size)
{
	size_t used = 0;

	if (size > 0)
		buffer[0] = '\0';
	for (size_t i = 0; choices[i] && used < size; i++) {
		const char *separator = choices[i + 1] ? ", " : " or ";

		used += snprintf(buffer + used, size - used, "%s%s", i > 0 ? separator : "", choices[i]);
	}
	return buffer;
}

int option_choice(struct smbc_charger *charger, const char *name, const char *value,
		  const char *const *choices)
{
	char list[ERROR_SIZE / 2];

	for (int i = 0; choices[i]; i++)
		if (text_same_name(value, choices[i]))
			return i;
	return charger_fail(charger, -EINVAL, "%s must be %s, not \"%s\"", name,
			    list_choices(choices, list, sizeof(list)), value);
}
