/* The real system calls, as far as an ordinary file can show them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include <cmocka.h>

#include "bus/os.h"

/* Returns a third descriptor, which stands for another program. */
static int open_twice(struct os_file **first, struct os_file **second)
{
	char path[] = "lock-test-XXXXXX";
	int fd = mkstemp(path);

	assert_true(fd >= 0);
	assert_int_equal(os_open(path, first), 0);
	assert_int_equal(os_open(path, second), 0);
	unlink(path);
	return fd;
}

static void a_busy_file_cannot_overtake_one_that_waits(void **state)
{
	struct os_file *busy = NULL, *waiting = NULL, *elsewhere = NULL, *unused = NULL;
	int other_program = open_twice(&busy, &waiting);

	close(open_twice(&elsewhere, &unused));
	assert_int_equal(os_try_lock(busy), 0);
	assert_int_equal(os_try_lock(waiting), -EINPROGRESS);
	assert_int_equal(os_try_lock(elsewhere), 0);
	os_unlock(busy);
	assert_int_equal(os_try_lock(busy), -EINPROGRESS);
	assert_int_equal(os_try_lock(waiting), 0);
	assert_int_equal(flock(other_program, LOCK_EX | LOCK_NB), -1);

	os_unlock(waiting);
	assert_int_equal(flock(other_program, LOCK_EX | LOCK_NB), 0);
	assert_int_equal(os_try_lock(busy), -EAGAIN);
	os_unlock(busy);
	close(other_program);
	assert_int_equal(os_try_lock(waiting), 0);

	os_close(busy);
	os_close(waiting);
	os_close(elsewhere);
	os_close(unused);
}

static void lock_and_claim_are_independent_and_end_with_the_file(void **state)
{
	struct os_file *first = NULL;
	struct os_file *second = NULL;
	unsigned long functions;

	close(open_twice(&first, &second));
	assert_int_equal(os_functions(first, &functions), -ENOTTY);

	assert_int_equal(os_claim(first), 0);
	assert_int_equal(os_claim(second), -EAGAIN);
	assert_int_equal(os_try_lock(second), 0);
	assert_int_equal(os_try_lock(first), -EINPROGRESS);
	os_unlock(second);
	assert_int_equal(os_try_lock(first), 0);

	os_close(first);
	assert_int_equal(os_claim(second), 0);
	assert_int_equal(os_try_lock(second), 0);
	os_close(second);
}

static void a_node_that_is_removed_or_replaced_has_gone(void **state)
{
	char path[] = "node-test-XXXXXX", other[] = "node-test-XXXXXX";
	struct os_file *file = NULL;

	close(mkstemp(path));
	close(mkstemp(other));
	assert_int_equal(os_open(path, &file), 0);
	assert_false(os_is_gone(file));
	assert_int_equal(rename(other, path), 0);
	assert_true(os_is_gone(file));
	unlink(path);
	assert_true(os_is_gone(file));
	os_close(file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_busy_file_cannot_overtake_one_that_waits),
		cmocka_unit_test(a_node_that_is_removed_or_replaced_has_gone),
		cmocka_unit_test(lock_and_claim_are_independent_and_end_with_the_file),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
