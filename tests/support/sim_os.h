/*
 * Runs the real library on a simulated world: link libsmbcharger_core_dep with sim_os_dep. The library's
 * clock is sim_now_us(), and its sleeps and blocked transfers advance the world. For one thread only.
 */
#pragma once

#include "sim.h"

/* The world in which the library opens its buses from now on. Free those buses before the world. */
void sim_os_use(struct sim_world *world);
struct sim_world *sim_os_world(void);

/* Ends every open file and its locks, as the death of a process does. Using one afterwards gives ENODEV. */
void sim_os_kill_files(void);
void sim_os_kill_lines(void); /* the GPIO part of that */

/* Makes another program hold or drop the lock of every bus. */
void sim_os_set_foreign_lock(bool locked);

/* Keeps another thread of this program ahead in the queue for every bus, for so long. */
void sim_os_queue_for(int64_t duration_us);
