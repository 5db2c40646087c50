/*
 * Keeps the state in two places: the state directory, which lasts, and the runtime directory, which can be
 * written when the disk cannot and is all that the last act has.
 */
#pragma once

#include "model/saved.h"

#define RUNNING_CONFIG_FILE "running.conf"

/* Intent that must outlast a power cut even while state.json cannot be written. */
enum store_mark {
	STORE_MARK_SHIPPING = 1 << 0,
	STORE_MARK_TRIAL = 1 << 1,
};

/* What is known of the state directory. A write takes it to its thread, and brings it back. */
struct store_disk {
	bool blocked;  /* a damaged file could not be set aside yet, and must not be overwritten */
	bool has_note; /* of damage, perhaps */
	uint32_t marks;
	int error; /* of the last write of the state */
};

struct store {
	const char *state_dir;   /* NULL in the last act */
	const char *runtime_dir; /* NULL for --once */
	bool unsaved;            /* the last write of the state failed */
	bool runtime_unsaved;
	int64_t retry_us;
	char damage[MESSAGE_SIZE];        /* empty unless a damaged file was found */
	char error[MESSAGE_SIZE];         /* empty unless the state directory cannot be written */
	char runtime_error[MESSAGE_SIZE]; /* likewise for the runtime directory */

	/* What store_load() found. */
	bool new_boot;        /* no daemon has run since the machine started */
	bool state_lost;      /* state.json was damaged, and no runtime copy made up for it */
	uint32_t marks_found; /* of intent that the loaded state lacks */

	uint32_t marks_wanted; /* set by the caller before store_save() */
	uint32_t marks_tried;

	struct store_disk disk;
	struct store_write *write; /* under way, or NULL */
	int64_t write_began_us;
	uint64_t revision;       /* raised with each change of the state */
	uint64_t tried_revision; /* the last whose write has ended, well or not */

	bool passes_damage_on;    /* this process shows no alerts, so the next one must learn of damage too */
	bool leaves_disk_to_next; /* a daemon follows at once, and writes what the runtime copy holds */
	bool runtime_note;        /* that directory may hold a note of damage */
	bool runtime_ahead;       /* the runtime copy says that it is newer than state.json */
};

/*
 * Never fails: what cannot be read is noted in the store, and the state starts empty unless the other copy
 * has it. A damaged file is set aside by an errand, which it waits for only briefly.
 */
void store_load(struct store *store, struct saved *saved);

/* Gives up a write that is under way. */
void store_done(struct store *store);

/*
 * Writes what has changed, and now and then retries what failed. The runtime copy is there on return. The
 * state directory is written by an errand, and changes that come meanwhile go into the next.
 */
void store_save(struct store *store, struct saved *saved);

/* Takes in the outcome of a write that has ended. Call store_save() afterwards. */
void store_collect(struct store *store);

/* Whether the disk has yet to take, or refuse, a change. */
static inline bool store_is_saving(const struct store *store)
{
	return store->write || store->tried_revision != store->revision;
}

/* Saves, and waits for the disk until that time at most. */
void store_flush(struct store *store, struct saved *saved, int64_t until_us);

/* Leaves a copy of the config for --recover and the last act, which must not depend on /etc. */
void store_keep_config(struct store *store, const struct config *config);

/* Notes that no procedure is left to undo. The note holds until the next store_keep_config(). */
void store_note_settled(struct store *store);
bool store_is_settled(const char *runtime_dir);
