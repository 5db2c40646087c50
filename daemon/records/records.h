/* What is kept for years, each in a journal: the packs, the outages and the history. */
#pragma once

#include "format/history.h"
#include "records/outages.h"
#include "records/pack_log.h"

struct records {
	struct pack_log packs;
	struct outage_log outages;
	struct history history;
	struct journal history_file;
	struct journal_query last_day; /* waits until the history from before the start has been read */
	int64_t history_save_us;

	int64_t started_us;
	int64_t stepped_us; /* 0 before the first step */
	unsigned sleeps;
	int64_t left_us; /* when the view first said that the service leaves; else 0 */
};

/* Takes zeroed records, which must not move. */
void records_start(struct records *records, const char *directory);

/* After each step of the policy. Returns when it must be called again, besides after an errand. */
int64_t records_step(struct records *records, const struct view *view);

/* Saves the rest, if the disk is quick. */
void records_done(struct records *records);
