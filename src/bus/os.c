#include "bus/os.h"

#include <errno.h>
#include <fcntl.h>
#include <i2c/smbus.h>
#include <limits.h>
#include <linux/i2c-dev.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "util/macros.h"

#define NSEC_PER_USEC 1000

struct os_file {
	int fd;
	int number;  /* the N of i2c-N, or -1 */
	bool listed; /* in sysfs, when it was opened */
	char path[OS_PATH_SIZE];
	struct stat node;
	struct os_file *next; /* in the queue */
};

/*
 * The files of this process that hold or want a lock, oldest first. flock() keeps no order, so a busy thread
 * could take a bus again each time before a waiting one tried.
 */
static struct os_file *queue;
static pthread_mutex_t queue_mutex = PTHREAD_MUTEX_INITIALIZER;

static int result_of(int status)
{
	return status < 0 ? -errno : 0;
}

static int open_node(const char *path, int mode, struct os_file **ret)
{
	/* umockdev, which the simulator rests on, aborts a process after 50 failed opens below /dev. */
	if (access(path, F_OK) < 0 && errno == ENOENT)
		return -ENOENT;

	/* A mistyped path may be a terminal or a FIFO, which must not capture or block us. */
	int fd = open(path, mode | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (fd < 0)
		return -errno;

	struct os_file *file = malloc(sizeof(*file));
	if (!file) {
		close(fd);
		return -ENOMEM;
	}
	*file = (struct os_file){ .fd = fd, .number = adapter_number(path) };
	snprintf(file->path, sizeof(file->path), "%s", path);
	fstat(fd, &file->node);
	*ret = file;
	return 0;
}

int os_open(const char *path, struct os_file **ret)
{
	char target[PATH_MAX];
	int r = open_node(path, O_RDWR, ret);

	if (r < 0)
		return r;
	if ((*ret)->number < 0 && realpath(path, target))
		(*ret)->number = adapter_number(target);
	(*ret)->listed = adapter_is_listed((*ret)->number);
	return 0;
}

static void leave_queue(struct os_file *file)
{
	struct os_file **link = &queue;

	pthread_mutex_lock(&queue_mutex);
	while (*link && *link != file)
		link = &(*link)->next;
	if (*link)
		*link = file->next;
	file->next = NULL;
	pthread_mutex_unlock(&queue_mutex);
}

void os_close(struct os_file *file)
{
	if (!file)
		return;
	close(file->fd);
	leave_queue(file);
	free(file);
}

void os_adapter_name(struct os_file *file, char name[OS_NAME_SIZE])
{
	adapter_name(file->number, name);
}

int os_adapter_number(struct os_file *file)
{
	return file->number;
}

/*
 * The kernel takes the adapter out of sysfs at once, but then waits for every descriptor to be closed. A
 * missing node counts only without sysfs: it may be a link that udev is making anew.
 */
bool os_is_gone(struct os_file *file)
{
	struct stat node;

	if (file->listed && !adapter_is_listed(file->number))
		return true;
	if (stat(file->path, &node) < 0)
		return !file->listed && errno == ENOENT;
	return node.st_dev != file->node.st_dev || node.st_ino != file->node.st_ino;
}

int os_list_adapters(struct adapter_list *ret)
{
	return adapter_list_read(SYSFS, ret);
}

void os_resolve(const char *path, char real[ADAPTER_PATH_SIZE])
{
	adapter_resolve(path, real);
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
	struct os_file *file = NULL;
	int r = open_node(path, O_RDONLY, &file);

	if (!file)
		return r;
	r = flock(file->fd, LOCK_EX | LOCK_NB) < 0 ? -errno : configure_serial(file->fd);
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
	struct os_file **link = &queue;
	bool behind = false;

	pthread_mutex_lock(&queue_mutex);
	for (; *link && *link != file; link = &(*link)->next)
		behind |= (*link)->node.st_dev == file->node.st_dev &&
			  (*link)->node.st_ino == file->node.st_ino;
	*link = file;
	pthread_mutex_unlock(&queue_mutex);
	return behind ? -EINPROGRESS : result_of(flock(file->fd, LOCK_EX | LOCK_NB));
}

void os_unlock(struct os_file *file)
{
	flock(file->fd, LOCK_UN);
	leave_queue(file);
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
