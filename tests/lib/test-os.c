/* The real system calls, as far as an ordinary file can show them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "bus/os.h"

static void lock_and_claim_are_independent_and_end_with_the_file(void **state)
{
	char path[] = "lock-test-XXXXXX";
	struct os_file *first = NULL;
	struct os_file *second = NULL;
	unsigned long functions;
	int fd = mkstemp(path);

	assert_true(fd >= 0);
	close(fd);
	assert_int_equal(os_open(path, &first), 0);
	assert_int_equal(os_open(path, &second), 0);
	unlink(path);
	assert_int_equal(os_functions(first, &functions), -ENOTTY);

	assert_int_equal(os_claim(first), 0);
	assert_int_equal(os_claim(second), -EAGAIN);
	assert_int_equal(os_try_lock(second), 0);
	assert_int_equal(os_try_lock(first), -EAGAIN);
	os_unlock(second);
	assert_int_equal(os_try_lock(first), 0);

	os_close(first);
	assert_int_equal(os_claim(second), 0);
	assert_int_equal(os_try_lock(second), 0);
	os_close(second);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lock_and_claim_are_independent_and_end_with_the_file),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
