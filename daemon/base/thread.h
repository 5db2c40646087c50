/* What the daemon's threads have in common. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* Nobody joins the thread, and it takes no signals. */
int thread_start_detached(void *(*run)(void *), void *argument);

/* For thread_wait_until(). */
void thread_init_condition(pthread_cond_t *condition);

/* Returns false once the time, on the boot clock, has passed. It may return true without a signal. */
bool thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t until_us);
