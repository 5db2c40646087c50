/* Replies to method calls. */
#include <errno.h>
#include <string.h>

#include "format/json.h"
#include "outputs/dbus/server.h"
#include "util/text.h"

#define ERROR_PREFIX "org.smbcharger.Error."

static const char *error_name(int error)
{
	static const char *const names[] = {
		[ENOENT] = ERROR_PREFIX "NotFound",
		[EINVAL] = ERROR_PREFIX "InvalidValue",
		[ERANGE] = ERROR_PREFIX "InvalidValue",
		[EBADMSG] = ERROR_PREFIX "InvalidConfig",
		[ECANCELED] = ERROR_PREFIX "NeedsConfirmation",
		[EOPNOTSUPP] = ERROR_PREFIX "NotSupported",
		[EPERM] = ERROR_PREFIX "Refused",
		[EBUSY] = ERROR_PREFIX "Busy",
		[EACCES] = ERROR_PREFIX "NotAuthorized",
	};
	size_t number = -error;

	return number < ARRAY_SIZE(names) && names[number] ? names[number] : ERROR_PREFIX "Failed";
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
	char *text = printable_lines(message);

	sd_bus_reply_method_errorf(call, error_name(error), "%s", text ? text : strerror(-error));
	free(text);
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
