/*
 * Watches each system call of file_replace() (ld --wrap), and after each asks what a power cut would leave.
 * The disk is taken to promise no more than POSIX does: a changed name may reach it at once or only with the
 * folder's fsync, and data that has had no fsync may be lost in any part.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "folder.h"

#define NAME "state.json"
#define OLD "the old state, which is the longer one"
#define NEW "the new state"
#define LONGEST_WRITE 5

static struct {
	bool watched;
	const char *old; /* NULL when there was no file */
	unsigned calls;
	unsigned failing_call; /* counted from 1 */
	int error;
	ino_t unsynced_file;
	bool unsynced_name;
} disk;

static struct stat status_of(int fd)
{
	struct stat status = { 0 };

	fstat(fd, &status);
	return status;
}

static void check_after_power_cut(void)
{
	const char *content = folder_read(NAME);
	struct stat status;

	if (!content) {
		assert_null(disk.old);
		return;
	}
	assert_int_equal(stat(folder_path(NAME), &status), 0);
	if (status.st_ino == disk.unsynced_file)
		fail_msg("After call %u the name leads to data that is not on the disk", disk.calls);
	if (!disk.old || strcmp(content, disk.old) != 0)
		assert_string_equal(content, NEW);
}

static bool fails(void)
{
	if (!disk.watched)
		return false;
	check_after_power_cut();
	errno = disk.error;
	return ++disk.calls == disk.failing_call;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
#define WRAP(type, name, ...)            \
	type __real_##name(__VA_ARGS__); \
	type __wrap_##name(__VA_ARGS__); \
	type __wrap_##name(__VA_ARGS__)

WRAP(int, open64, const char *path, int flags, mode_t mode)
{
	return fails() ? -1 : __real_open64(path, flags, mode);
}

WRAP(int, openat64, int folder_fd, const char *name, int flags, mode_t mode)
{
	int fd = fails() ? -1 : __real_openat64(folder_fd, name, flags, mode);

	if (fd >= 0 && (flags & (O_CREAT | O_TRUNC)))
		disk.unsynced_file = status_of(fd).st_ino;
	return fd;
}

WRAP(ssize_t, write, int fd, const void *bytes, size_t size)
{
	if (fails())
		return -1;
	disk.unsynced_file = status_of(fd).st_ino;
	return __real_write(fd, bytes, disk.watched && size > LONGEST_WRITE ? LONGEST_WRITE : size);
}

WRAP(int, fsync, int fd)
{
	if (fails())
		return -1;
	if (S_ISDIR(status_of(fd).st_mode))
		disk.unsynced_name = false;
	else if (status_of(fd).st_ino == disk.unsynced_file)
		disk.unsynced_file = 0;
	return 0;
}

/* Linux gives the descriptor up even when this fails. */
WRAP(int, close, int fd)
{
	__real_close(fd);
	return fails() ? -1 : 0;
}

WRAP(int, renameat, int from_fd, const char *from, int to_fd, const char *to)
{
	if (fails())
		return -1;
	disk.unsynced_name = true;
	return __real_renameat(from_fd, from, to_fd, to);
}

WRAP(int, unlinkat, int folder_fd, const char *name, int flags)
{
	return fails() ? -1 : __real_unlinkat(folder_fd, name, flags);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static int replace(const char *old, unsigned failing_call, int error)
{
	int r;

	remove(folder_path(NAME));
	if (old)
		folder_write(NAME, old, strlen(old));
	disk = (__typeof__(disk)){
		.watched = true, .old = old, .failing_call = failing_call, .error = error
	};
	r = file_replace(folder, NAME, NEW);
	disk.watched = false;

	check_after_power_cut();
	if (r == 0) {
		assert_string_equal(folder_read(NAME), NEW);
		assert_false(disk.unsynced_name);
	}
	assert_null(folder_read("." NAME ".new"));
	return r;
}

static unsigned calls_of_a_write(void)
{
	assert_int_equal(replace(OLD, 0, 0), 0);
	/* Two opens and closes, three writes, two syncs and the rename: none went unwatched. */
	assert_int_equal(disk.calls, 10);
	return disk.calls;
}

static void a_power_cut_at_any_call_leaves_the_old_state_or_the_new(void **state)
{
	calls_of_a_write();
	assert_int_equal(replace(NULL, 0, 0), 0);
}

static void so_does_an_error_and_it_is_reported(void **state)
{
	/* The last call only closes the folder. */
	for (unsigned call = calls_of_a_write() - 1; call > 0; call--) {
		assert_int_equal(replace(OLD, call, ENOSPC), -ENOSPC);
		assert_int_equal(replace(NULL, call, EIO), -EIO);
	}
}

static void an_interrupted_write_goes_on(void **state)
{
	const unsigned second_write = 4;

	assert_int_equal(replace(OLD, second_write, EINTR), 0);
}

static void what_an_earlier_cut_left_does_no_harm(void **state)
{
	folder_write("." NAME ".new", OLD, strlen(OLD));
	assert_int_equal(replace(OLD, 0, 0), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_FOLDER(a_power_cut_at_any_call_leaves_the_old_state_or_the_new),
		IN_FOLDER(so_does_an_error_and_it_is_reported),
		IN_FOLDER(an_interrupted_write_goes_on),
		IN_FOLDER(what_an_earlier_cut_left_does_no_harm),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
