/* Replies to method calls. */
#include <errno.h>
#include <string.h>

#include "format/json.h"
#include "outputs/dbus/server.h"
#include "util/text.h"

static const char *error_name(int error)
{
	static const char *const names[] = {
		[ENOENT] = "NotFound",
		[EINVAL] = "InvalidValue",
		[ERANGE] = "InvalidValue",
		[EBADMSG] = "InvalidConfig",
		[ECANCELED] = "NeedsConfirmation",
		[EOPNOTSUPP] = "NotSupported",
		[EPERM] = "Refused",
		[EBUSY] = "Busy",
		[EACCES] = "NotAuthorized",
	};
	size_t number = -error;

	return number < ARRAY_SIZE(names) && names[number] ? names[number] : "Failed";
}

/* A message may quote a client or a file, and D-Bus takes only UTF-8. Its lines stay lines. */
static char *printable_lines(const char *message)
{
	size_t size = 4 * strlen(message) + 1, used = 0;
	char *copy = strdup(message);
	char *text = copy ? calloc(1, size) : NULL, *rest = copy, *line;

	while (text && (line = strsep(&rest, "\n"))) {
		used += strlen(text_printable(line, text + used, size - used));
		if (rest && rest[0])
			text[used++] = '\n';
	}
	free(copy);
	return text;
}

int dbus_reply_error(sd_bus_message *call, int error, const char *message)
{
	CLEANUP(freep) char *text = printable_lines(message);
	char name[64];

	SET_TEXT(name, "org.smbcharger.Error.%s", error_name(error));
	sd_bus_reply_method_errorf(call, name, "%s", text ? text : strerror(-error));
	return 1;
}

int dbus_reply_json(sd_bus_message *call, json_t *value)
{
	CLEANUP(freep) char *text = json_to_text(value);

	if (!text || sd_bus_reply_method_return(call, "s", text) < 0)
		return dbus_reply_error(call, -EIO,
					"The daemon could not put its answer together; try again");
	return 1;
}
