#include "base/thread.h"

#include <signal.h>
#include <time.h>

#include "base/clock.h"
#include "util/macros.h"

int thread_start_detached(void *(*run)(void *), void *argument)
{
	pthread_attr_t attributes;
	sigset_t all, before;
	pthread_t thread;
	int error;

	pthread_attr_init(&attributes);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	sigfillset(&all);
	/* Blocked, a fault would end the process without the report of a sanitizer or a debugger. */
	sigdelset(&all, SIGSEGV);
	sigdelset(&all, SIGBUS);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	error = pthread_create(&thread, &attributes, run, argument);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	pthread_attr_destroy(&attributes);
	return -error;
}

void thread_init_condition(pthread_cond_t *condition)
{
	pthread_condattr_t attributes;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(condition, &attributes);
	pthread_condattr_destroy(&attributes);
}

bool thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t until_us)
{
	int64_t wait_us = min64(until_us - clock_now_us(), USEC_PER_HOUR);
	struct timespec until;

	if (wait_us <= 0)
		return false;

	/* A condition variable cannot wait on the boot clock. */
	clock_gettime(CLOCK_MONOTONIC, &until);
	wait_us += until.tv_nsec / 1000 + 1;
	until.tv_sec += wait_us / USEC_PER_SEC;
	until.tv_nsec = wait_us % USEC_PER_SEC * 1000;
	return pthread_cond_timedwait(condition, lock, &until) == 0 || clock_now_us() < until_us;
}
