/*
 * Work that waits for a disk, done on a thread of its own so that the loop never does. The scenario runner
 * links a version in virtual time.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The first member of a struct that holds all that run() uses, since it may outlive its owner. */
struct errand {
	bool (*run)(struct errand *errand); /* returns whether its end must wake the loop */
	void (*free)(struct errand *errand);

	/* errand.c's own */
	bool ended;
	bool abandoned;
};

/* Until the errand has ended, its owner leaves it alone. Where no thread can be had, it runs here and now. */
void errand_start(struct errand *errand);

/* Returns whether it has ended by then. A time that has passed only asks. */
bool errand_wait(struct errand *errand, int64_t until_us);

/* Frees it, now or when it ends. Takes NULL. */
void errand_free(struct errand *errand);

/* The eventfd that tells the loop of an end. */
void errands_wake_through(int fd);

/* For any other thread that has news for the loop. */
void errands_wake_loop(void);
