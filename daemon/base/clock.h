/* The daemon's clocks. The scenario runner links its own, which are virtual. */
#pragma once

#include <stdint.h>

/* A clock that shows a time before 2020 has not been set. */
#define EARLIEST_WALL_US (INT64_C(1577836800) * 1000000)

/* CLOCK_BOOTTIME. Every timer runs on it: it never steps, and it counts a sleep of the machine. */
int64_t clock_now_us(void);

/* The time of day, which only labels records and estimates how long the machine was off. */
int64_t clock_wall_us(void);

/* Counts the sleeps of the machine since the first call, whoever ordered them. For any thread. */
unsigned clock_sleeps(void);

void clock_sleep_until(int64_t when_us);

/* Tells one boot from another; empty when it cannot be read. */
const char *clock_boot_id(void);
