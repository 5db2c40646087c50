#include "bus/os.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <i2c/smbus.h>
#include <limits.h>
#include <linux/i2c-dev.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "util/macros.h"

#define ADAPTERS "/sys/class/i2c-dev"
#define NSEC_PER_USEC 1000

struct os_file {
	int fd;
	int number; /* the N of i2c-N, or -1 */
};

static int result_of(int status)
{
	return status < 0 ? -errno : 0;
}

static int adapter_number(const char *node)
{
	char *end;

	if (strncmp(node, "i2c-", 4) != 0)
		return -1;
	long number = strtol(node + 4, &end, 10);
	return end == node + 4 || *end || number < 0 || number >= INT_MAX ? -1 : (int)number;
}

static void read_name(int number, char name[OS_NAME_SIZE])
{
	char path[OS_PATH_SIZE];

	name[0] = '\0';
	snprintf(path, sizeof(path), ADAPTERS "/i2c-%d/name", number);
	FILE *file = fopen(path, "re");
	if (!file)
		return;
	if (!fgets(name, OS_NAME_SIZE, file))
		name[0] = '\0';
	name[strcspn(name, "\n")] = '\0';
	fclose(file);
}

static int open_node(const char *path, int mode)
{
	/* umockdev, which the simulator rests on, aborts a process after 50 failed opens below /dev. */
	if (access(path, F_OK) < 0 && errno == ENOENT)
		return -1;
	/* A mistyped path may be a terminal or a FIFO, which must not capture or block us. */
	return open(path, mode | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
}

int os_open(const char *path, struct os_file **ret)
{
	int fd = open_node(path, O_RDWR);
	if (fd < 0)
		return -errno;

	struct os_file *file = malloc(sizeof(*file));
	if (!file) {
		close(fd);
		return -ENOMEM;
	}
	file->fd = fd;
	file->number = adapter_number(basename(path));

	char target[PATH_MAX];
	if (file->number < 0 && realpath(path, target))
		file->number = adapter_number(basename(target));
	*ret = file;
	return 0;
}

void os_close(struct os_file *file)
{
	if (!file)
		return;
	close(file->fd);
	free(file);
}

void os_adapter_name(struct os_file *file, char name[OS_NAME_SIZE])
{
	read_name(file->number, name);
}

int os_find_adapter(const char *name, int *ret_number)
{
	int matches = 0;
	DIR *folder = opendir(ADAPTERS);

	if (!folder)
		return 0;
	for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
		char found[OS_NAME_SIZE];
		int number = adapter_number(entry->d_name);

		if (number < 0)
			continue;
		read_name(number, found);
		if (strcmp(found, name) == 0) {
			*ret_number = number;
			matches++;
		}
	}
	closedir(folder);
	return matches;
}

int os_functions(struct os_file *file, unsigned long *ret)
{
	return result_of(ioctl(file->fd, I2C_FUNCS, ret));
}

int os_set_address(struct os_file *file, uint8_t address)
{
	return result_of(ioctl(file->fd, I2C_SLAVE, (unsigned long)address));
}

int os_set_pec(struct os_file *file, bool pec)
{
	return result_of(ioctl(file->fd, I2C_PEC, (unsigned long)pec));
}

int os_transfer(struct os_file *file, struct i2c_msg *messages, size_t count)
{
	struct i2c_rdwr_ioctl_data request;

	memset(&request, 0, sizeof(request));
	request.msgs = messages;
	request.nmsgs = count;

	int done = ioctl(file->fd, I2C_RDWR, &request);
	if (done < 0)
		return -errno;
	return (size_t)done == count ? 0 : -EIO;
}

int os_smbus(struct os_file *file, char direction, uint8_t command, int kind, union i2c_smbus_data *data)
{
	return result_of(i2c_smbus_access(file->fd, direction, command, kind, data));
}

static int configure_serial(int fd)
{
	struct termios mode;

	if (tcgetattr(fd, &mode) < 0)
		return -errno;
	cfmakeraw(&mode);
	mode.c_iflag &= ~(tcflag_t)(IXOFF | INPCK);
	mode.c_cflag &= ~(tcflag_t)(CSTOPB | CRTSCTS);
	mode.c_cflag |= CLOCAL | CREAD;
	if (cfsetspeed(&mode, B38400) < 0)
		return -errno;
	/* What arrived before is of unknown age. */
	return result_of(tcsetattr(fd, TCSAFLUSH, &mode));
}

int os_open_serial(const char *path, struct os_file **ret)
{
	int fd = open_node(path, O_RDONLY);
	if (fd < 0)
		return -errno;

	struct os_file *file = malloc(sizeof(*file));
	if (!file) {
		close(fd);
		return -ENOMEM;
	}
	*file = (struct os_file){ .fd = fd, .number = -1 };

	int r = os_try_lock(file);
	if (r >= 0)
		r = configure_serial(fd);
	if (r < 0) {
		os_close(file);
		return r;
	}
	*ret = file;
	return 0;
}

int os_read_serial(struct os_file *file, uint8_t *data, size_t size, int64_t timeout_us)
{
	struct pollfd line = { .fd = file->fd, .events = POLLIN };
	int ready = poll(&line, 1, (int)((timeout_us + USEC_PER_MS - 1) / USEC_PER_MS));

	if (ready <= 0)
		return ready == 0 || errno == EINTR ? 0 : -errno;

	ssize_t count = read(file->fd, data, size);
	if (count < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : -errno;
	return count > 0 ? (int)count : -ENODEV;
}

int os_try_lock(struct os_file *file)
{
	return result_of(flock(file->fd, LOCK_EX | LOCK_NB));
}

void os_unlock(struct os_file *file)
{
	flock(file->fd, LOCK_UN);
}

int os_claim(struct os_file *file)
{
	struct flock whole_file = { .l_type = F_WRLCK, .l_whence = SEEK_SET };
	int r = result_of(fcntl(file->fd, F_OFD_SETLK, &whole_file));

	return r == -EACCES ? -EAGAIN : r;
}

int64_t os_now_us(void)
{
	struct timespec now = { 0 };

	clock_gettime(CLOCK_BOOTTIME, &now);
	return max64(1, now.tv_sec * USEC_PER_SEC + now.tv_nsec / NSEC_PER_USEC);
}

void os_sleep_us(int64_t duration_us)
{
	struct timespec left = {
		.tv_sec = duration_us / USEC_PER_SEC,
		.tv_nsec = duration_us % USEC_PER_SEC * NSEC_PER_USEC,
	};

	while (nanosleep(&left, &left) < 0 && errno == EINTR)
		continue;
}
