#include "bus/serial.h"

#include <stdio.h>
#include <string.h>

static int fail(struct serial_line *line, int error, const char *cause)
{
	snprintf(line->error, sizeof(line->error), "cannot use %s: %s", line->path, cause);
	return error;
}

int serial_open(struct serial_line *line)
{
	if (line->file)
		return 0;

	int r = os_open_serial(line->path, &line->file);
	switch (-r) {
	case 0:
		return 1;
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return fail(line, -ENOENT, "it does not exist; plug the adapter in, or correct serial");
	case EACCES:
	case EPERM:
		return fail(line, -EACCES,
			    "no permission; run as root, or join the group that owns it (usually dialout)");
	case EAGAIN:
	case EBUSY:
		return fail(line, -EADDRINUSE,
			    "another program, perhaps a second smbchargerd, has it; stop one of them");
	case ENOTTY:
		return fail(line, r, "it is not a serial line; give one such as /dev/ttyS1");
	default:
		return fail(line, r, strerror(-r));
	}
}

void serial_close(struct serial_line *line)
{
	os_close(line->file);
	line->file = NULL;
}

int serial_read(struct serial_line *line, uint8_t *data, size_t size, int64_t timeout_us)
{
	int r = os_read_serial(line->file, data, size, timeout_us);

	if (r >= 0)
		return r;
	serial_close(line);
	return fail(line, -ENODEV, "the line has gone; plug its adapter in again");
}
