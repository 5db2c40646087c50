#include "base/errand.h"

#include <sys/eventfd.h>

#include "base/thread.h"

static pthread_once_t prepared = PTHREAD_ONCE_INIT;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t one_ended;
static int wake_fd = -1;

static void prepare(void)
{
	thread_init_condition(&one_ended);
}

static void *run(void *argument)
{
	struct errand *errand = argument;
	bool wakes = errand->run(errand);
	bool abandoned;

	pthread_mutex_lock(&lock);
	errand->ended = true;
	abandoned = errand->abandoned;
	if (wakes && wake_fd >= 0)
		eventfd_write(wake_fd, 1);
	pthread_cond_broadcast(&one_ended);
	pthread_mutex_unlock(&lock);
	if (abandoned)
		errand->free(errand);
	return NULL;
}

void errand_start(struct errand *errand)
{
	pthread_once(&prepared, prepare);
	if (thread_start_detached(run, errand) < 0)
		run(errand);
}

bool errand_wait(struct errand *errand, int64_t until_us)
{
	bool ended;

	pthread_mutex_lock(&lock);
	while (!errand->ended && thread_wait_until(&one_ended, &lock, until_us))
		continue;
	ended = errand->ended;
	pthread_mutex_unlock(&lock);
	return ended;
}

void errand_free(struct errand *errand)
{
	bool ended;

	if (!errand)
		return;
	pthread_mutex_lock(&lock);
	errand->abandoned = true;
	ended = errand->ended;
	pthread_mutex_unlock(&lock);
	if (ended)
		errand->free(errand);
}

void errands_wake_through(int fd)
{
	pthread_mutex_lock(&lock);
	wake_fd = fd;
	pthread_mutex_unlock(&lock);
}

void errands_wake_loop(void)
{
	pthread_mutex_lock(&lock);
	if (wake_fd >= 0)
		eventfd_write(wake_fd, 1);
	pthread_mutex_unlock(&lock);
}
