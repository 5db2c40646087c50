/* Tells, without running it, whether a program could be run. */
#pragma once

/* NULL if nothing is seen to be wrong; else the cause, in words that follow the program's name. */
const char *runnable_obstacle(const char *path);
