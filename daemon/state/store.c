#include "state/store.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "base/clock.h"
#include "base/errand.h"
#include "base/file.h"
#include "base/log.h"
#include "state/format.h"

#define STATE_FILE "state.json"
#define RUNTIME_FILE "runtime.json"
#define SETTLED_FILE "settled"
#define RETRY_PERIOD_US USEC_PER_MINUTE
#define REPAIR_PATIENCE_US USEC_PER_SEC
#define HANGS_AFTER_US (30 * USEC_PER_SEC)

/* These notes hold the alert's words until a process that shows alerts has saved the state. */
#define LOSS_NOTE "untold-loss"
#define REPAIR_NOTE "untold-repair"

#define LOSS_REMEDY "repeat any `chargectl set` or `charge stop`"
#define REPAIR_REMEDY "nothing was lost, since the runtime copy was whole, but check the disk"

/* By the bits of enum store_mark. */
static const char *const mark_files[] = { "unsaved-shipping", "unsaved-trial" };

static struct moment this_moment(const char *file_name)
{
	return (struct moment){ clock_now_us(), clock_wall_us(), clock_boot_id(),
				strcmp(file_name, RUNTIME_FILE) == 0 };
}

static int load_file(const char *directory, const char *name, struct saved *saved,
		     struct state_origin *origin, char *why, size_t why_size)
{
	CLEANUP(freep) char *text = NULL;
	struct moment moment = this_moment(name);
	int r = directory ? file_read(directory, name, &text, why, why_size) : -ENOENT;

	return r < 0 ? r : state_decode(text, &moment, saved, origin, why, why_size);
}

static int set_aside(const char *directory, struct store_disk *disk, char *new_name, size_t size)
{
	int r = file_set_aside(directory, STATE_FILE, new_name, size);

	disk->blocked = r < 0 && r != -ENOENT;
	return disk->blocked ? r : 0;
}

static bool read_note(struct store *store, const char *directory, bool lost)
{
	CLEANUP(freep) char *text = NULL;
	char why[MESSAGE_SIZE];

	if (!directory || file_read(directory, lost ? LOSS_NOTE : REPAIR_NOTE, &text, why, sizeof(why)) < 0)
		return false;
	if (store->state_lost)
		return true;
	store->state_lost = lost;
	/* A full disk leaves the note empty. */
	if (text[0])
		SET_TEXT(store->damage, "%s", text);
	else
		SET_TEXT(store->damage, "%s/%s was damaged; %s", store->state_dir, STATE_FILE,
			 lost ? LOSS_REMEDY : REPAIR_REMEDY);
	return true;
}

static bool read_notes(struct store *store, const char *directory)
{
	return read_note(store, directory, true) || read_note(store, directory, false);
}

static bool remove_notes(const char *directory, int (*remove_file)(const char *, const char *))
{
	return remove_file(directory, LOSS_NOTE) >= 0 && remove_file(directory, REPAIR_NOTE) >= 0;
}

struct store_write {
	struct errand errand;
	const char *directory;
	char *text; /* NULL when only the marks or a repair are due */
	uint64_t revision;
	uint32_t marks_wanted;
	bool keeps_notes;
	struct store_disk disk;

	/* Of a repair */
	bool lost;
	char cause[MESSAGE_SIZE / 2];
	char damage[MESSAGE_SIZE];
};

static void free_write(struct errand *errand)
{
	free(((struct store_write *)errand)->text);
	free(errand);
}

static void word_damage(struct store_write *repair, const char *fate, const char *new_name)
{
	SET_TEXT(repair->damage, "%s/%s is damaged (%s) and %s%s; %s", repair->directory, STATE_FILE,
		 repair->cause, fate, new_name, repair->lost ? LOSS_REMEDY : REPAIR_REMEDY);
}

static bool run_repair(struct errand *errand)
{
	struct store_write *repair = (struct store_write *)errand;
	const char *note = repair->lost ? LOSS_NOTE : REPAIR_NOTE;
	char new_name[NAME_MAX];

	/* First, because a file that is set aside looks like one that never was. */
	repair->disk.has_note |= file_mark(repair->directory, note) >= 0;
	if (set_aside(repair->directory, &repair->disk, new_name, sizeof(new_name)) < 0)
		word_damage(repair, "is left as it is", "");
	else
		word_damage(repair, "was set aside as ", new_name);
	repair->disk.has_note |= file_replace(repair->directory, note, repair->damage) >= 0;
	return true;
}

static void take_damage(struct store *store, const struct store_write *repair)
{
	SET_TEXT(store->damage, "%s", repair->damage);
	if (store->runtime_dir)
		store->runtime_note |=
			file_replace_unsynced(store->runtime_dir, repair->lost ? LOSS_NOTE : REPAIR_NOTE,
					      store->damage) >= 0;
}

static void start_write(struct store *store, struct store_write *write)
{
	store->write = write;
	store->write_began_us = clock_now_us();
	errand_start(&write->errand);
}

static void begin_repair(struct store *store, const char *cause, bool lost)
{
	struct store_write repair = {
		.errand = { .run = run_repair, .free = free_write },
		.directory = store->state_dir,
		.disk = store->disk,
		/* A runtime copy that was made after a loss does not make up for that loss. */
		.lost = store->state_lost || lost,
	};
	struct store_write *write = malloc(sizeof(*write));

	SET_TEXT(repair.cause, "%s", cause);
	word_damage(&repair, "will be set aside", "");
	take_damage(store, &repair);
	store->state_lost = repair.lost;
	store->disk.blocked = true;
	if (!write)
		return;
	*write = repair;
	start_write(store, write);
	errand_wait(&write->errand, clock_now_us() + REPAIR_PATIENCE_US);
	store_collect(store);
}

/* Finds what earlier processes left beside state.json. A runtime copy that is newer knows all that. */
static void load_marks_and_notes(struct store *store, bool runtime_is_newer)
{
	for (size_t i = 0; i < ARRAY_SIZE(mark_files); i++)
		if (file_exists(store->state_dir, mark_files[i]))
			store->disk.marks |= 1U << i;
	store->marks_found = runtime_is_newer ? 0 : store->disk.marks;

	store->disk.has_note = runtime_is_newer ? file_exists(store->state_dir, LOSS_NOTE) ||
							  file_exists(store->state_dir, REPAIR_NOTE)
						: read_notes(store, store->state_dir);
	store->runtime_note = read_notes(store, store->runtime_dir);
}

/* For when there is no runtime copy to tell. runtime_result says why there is none. */
static bool is_new_boot(const struct store *store, int runtime_result, bool lasting_is_of_this_boot)
{
	if (!store->runtime_dir)
		return !lasting_is_of_this_boot;
	if (runtime_result != -ENOENT && lasting_is_of_this_boot)
		return false;
	return !file_exists(store->runtime_dir, RUNNING_CONFIG_FILE);
}

void store_load(struct store *store, struct saved *saved)
{
	struct state_origin lasting_origin = { 0 }, origin = { 0 };
	char why[MESSAGE_SIZE / 2], ignored[MESSAGE_SIZE];
	int lasting_result, runtime_result;
	bool has_runtime, damaged;
	struct saved runtime;

	saved_init(saved);
	saved_init(&runtime);
	lasting_result = load_file(store->state_dir, STATE_FILE, saved, &lasting_origin, why, sizeof(why));
	runtime_result =
		load_file(store->runtime_dir, RUNTIME_FILE, &runtime, &origin, ignored, sizeof(ignored));
	damaged = lasting_result < 0 && lasting_result != -ENOENT;
	has_runtime = runtime_result >= 0 && origin.same_boot;
	store->new_boot = runtime_result >= 0 ? !origin.same_boot
					      : is_new_boot(store, runtime_result,
							    lasting_result >= 0 && lasting_origin.same_boot);

	/* A process without the state directory cannot make up what that lacks, and passes it on. */
	if (store->state_dir)
		load_marks_and_notes(store, has_runtime && origin.unsaved);
	else
		store->runtime_ahead = has_runtime && origin.unsaved;
	if (damaged)
		begin_repair(store, why, !has_runtime);

	if (has_runtime && (origin.unsaved || lasting_result < 0)) {
		saved_done(saved);
		*saved = runtime;
		saved->changed = true;
		return;
	}
	/* state.json is not written for each change of these, so they count only if the runtime copy is gone.
	 */
	if (has_runtime || store->new_boot || !store->runtime_dir)
		saved_take_from_runtime(saved, &runtime);
	else
		saved->boot_changed = true;
	saved_done(&runtime);
	/* Marks and notes go only once a state that has taken them in is saved. */
	saved->changed |= damaged || store->disk.marks || store->disk.has_note || store->runtime_note;
}

static char *encode(const char *name, const struct saved *saved, bool ahead)
{
	struct moment moment = this_moment(name);

	return state_encode(saved, &moment, ahead);
}

static void write_state(struct store_write *write)
{
	struct store_disk *disk = &write->disk;
	char new_name[NAME_MAX];

	disk->error = disk->blocked ? set_aside(write->directory, disk, new_name, sizeof(new_name)) : 0;
	if (disk->error >= 0)
		disk->error = file_replace(write->directory, STATE_FILE, write->text);
	if (disk->error >= 0 && disk->has_note && !write->keeps_notes)
		disk->has_note = !remove_notes(write->directory, file_remove);
}

static void write_marks(struct store_write *write)
{
	struct store_disk *disk = &write->disk;
	uint32_t wanted = disk->error < 0 ? write->marks_wanted : 0;

	for (size_t i = 0; i < ARRAY_SIZE(mark_files); i++) {
		uint32_t bit = 1U << i;

		if (!((wanted ^ disk->marks) & bit))
			continue;
		if (wanted & bit) {
			/* One that failed half-way may be there too, and must be removed in its time. */
			if (file_mark(write->directory, mark_files[i]) >= 0 ||
			    file_exists(write->directory, mark_files[i]))
				disk->marks |= bit;
		} else if (file_remove(write->directory, mark_files[i]) >= 0) {
			disk->marks &= ~bit;
		}
	}
}

static bool run_write(struct errand *errand)
{
	struct store_write *write = (struct store_write *)errand;

	if (write->text)
		write_state(write);
	write_marks(write);
	return true;
}

static void note_outcome(struct store *store, uint64_t revision, int error)
{
	store->tried_revision = revision;
	store->unsaved = error < 0;
	store->error[0] = '\0';
	if (error < 0)
		SET_TEXT(store->error,
			 "cannot write %s/%s: %s; changes hold only until a reboot, so make it writable or "
			 "free some space",
			 store->state_dir, STATE_FILE, strerror(-error));
}

static void begin_write(struct store *store, const struct saved *saved)
{
	bool has_news = store->tried_revision != store->revision;
	struct store_write *write = malloc(sizeof(*write));

	store->marks_tried = store->marks_wanted;
	if (!write) {
		note_outcome(store, store->revision, store->disk.error = -ENOMEM);
		return;
	}
	*write = (struct store_write){
		.errand = { .run = run_write, .free = free_write },
		.directory = store->state_dir,
		.text = has_news ? encode(STATE_FILE, saved, false) : NULL,
		.revision = store->revision,
		.marks_wanted = store->marks_wanted,
		.keeps_notes = store->passes_damage_on,
		.disk = store->disk,
	};
	if (has_news && !write->text)
		write->disk.error = -ENOMEM;
	start_write(store, write);
}

void store_done(struct store *store)
{
	errand_free((struct errand *)store->write);
	store->write = NULL;
}

void store_collect(struct store *store)
{
	if (!store->write)
		return;
	if (errand_wait(&store->write->errand, 0)) {
		store->disk = store->write->disk;
		if (store->write->damage[0])
			take_damage(store, store->write);
		note_outcome(store, store->write->revision, store->disk.error);
		store_done(store);
	} else if (clock_now_us() - store->write_began_us >= HANGS_AFTER_US) {
		SET_TEXT(store->error,
			 "a write of %s/%s has not ended in half a minute; changes may hold only until a "
			 "reboot, so check the disk",
			 store->state_dir, STATE_FILE);
	}
}

static void save_runtime(struct store *store, const struct saved *saved, bool ahead)
{
	CLEANUP(freep) char *text = encode(RUNTIME_FILE, saved, ahead);
	int r = text ? file_replace_unsynced(store->runtime_dir, RUNTIME_FILE, text) : -ENOMEM;

	if (r >= 0 && store->runtime_note && !store->passes_damage_on)
		store->runtime_note = !remove_notes(store->runtime_dir, file_remove_unsynced);
	/* The next process would prefer an old copy that calls itself newer. The last act has no other,
	 * though. */
	if (r < 0 && store->runtime_ahead && !ahead && !saved->shutdown_ordered)
		file_remove_unsynced(store->runtime_dir, RUNTIME_FILE);
	store->runtime_ahead = ahead;
	store->runtime_unsaved = r < 0;
	store->runtime_error[0] = '\0';
	if (r < 0)
		SET_TEXT(store->runtime_error,
			 "cannot write %s/%s: %s; the packs will not be cut off after a shutdown, so make it "
			 "writable or pass another --runtime-dir",
			 store->runtime_dir, RUNTIME_FILE, strerror(-r));
}

void store_save(struct store *store, struct saved *saved)
{
	bool retry = (store->unsaved || store->runtime_unsaved) && clock_now_us() >= store->retry_us;
	bool changed = saved->changed || saved->boot_changed || retry;
	bool behind, ahead;

	store->revision += store->state_dir && (saved->changed || (store->unsaved && retry));
	behind = store->tried_revision != store->revision;
	ahead = store->state_dir ? behind || store->unsaved : store->runtime_ahead;
	if (store->runtime_dir && (changed || store->runtime_ahead != ahead))
		save_runtime(store, saved, ahead);
	if (!store->write && !store->leaves_disk_to_next &&
	    (behind || (store->unsaved && store->marks_wanted != store->marks_tried)))
		begin_write(store, saved);
	saved->changed = saved->boot_changed = false;
	if (changed)
		store->retry_us = clock_now_us() + RETRY_PERIOD_US;
}

void store_flush(struct store *store, struct saved *saved, int64_t until_us)
{
	store_save(store, saved);
	while (store->write && errand_wait(&store->write->errand, until_us)) {
		store_collect(store);
		/* A disk that takes a minute to refuse would be tried for ever. */
		store->retry_us = clock_now_us() + RETRY_PERIOD_US;
		store_save(store, saved);
	}
}

void store_keep_config(struct store *store, const struct config *config)
{
	int r;

	file_remove_unsynced(store->runtime_dir, SETTLED_FILE);
	r = file_replace_unsynced(store->runtime_dir, RUNNING_CONFIG_FILE, config->text);
	if (r < 0)
		log_warning("Cannot write %s/%s: %s. The last act needs it to cut off the packs.",
			    store->runtime_dir, RUNNING_CONFIG_FILE, strerror(-r));
}

void store_note_settled(struct store *store)
{
	/* Without the note the next start only does more than it needs to. */
	file_replace_unsynced(store->runtime_dir, SETTLED_FILE, "");
}

bool store_is_settled(const char *runtime_dir)
{
	return file_exists(runtime_dir, SETTLED_FILE);
}
