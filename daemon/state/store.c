#include "state/store.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "clock.h"
#include "log.h"
#include "state/file.h"
#include "state/format.h"

#define STATE_FILE "state.json"
#define RUNTIME_FILE "runtime.json"
#define RETRY_PERIOD_US USEC_PER_MINUTE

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

static int set_aside(struct store *store, char *new_name, size_t size)
{
	int r = file_set_aside(store->state_dir, STATE_FILE, new_name, size);

	store->blocked = r < 0 && r != -ENOENT;
	return store->blocked ? r : 0;
}

static void load_lasting(struct store *store, struct saved *saved)
{
	struct state_origin origin;
	char why[MESSAGE_SIZE / 2], new_name[NAME_MAX];
	int r = load_file(store->state_dir, STATE_FILE, saved, &origin, why, sizeof(why));

	if (r >= 0 || r == -ENOENT)
		return;
	set_aside(store, new_name, sizeof(new_name));
	SET_TEXT(store->damage, "%s/%s is damaged (%s) and %s%s; repeat any `chargectl set` or `charge stop`",
		 store->state_dir, STATE_FILE, why, store->blocked ? "is left as it is" : "was set aside as ",
		 store->blocked ? "" : new_name);
}

void store_load(struct store *store, struct saved *saved)
{
	struct state_origin origin;
	struct saved runtime;
	char why[MESSAGE_SIZE];

	saved_init(saved);
	load_lasting(store, saved);
	saved->outage_since_us = UNKNOWN;
	saved->shutdown_ordered = false;

	saved_init(&runtime);
	if (load_file(store->runtime_dir, RUNTIME_FILE, &runtime, &origin, why, sizeof(why)) < 0)
		return;
	if (origin.same_boot && (origin.unsaved || !store->state_dir)) {
		saved_done(saved);
		*saved = runtime;
		saved->changed = true;
		return;
	}
	saved->outage_since_us = runtime.outage_since_us;
	if (runtime.shutdown_ordered) {
		saved->shutdown_ordered = true;
		saved->last_shutdown = runtime.last_shutdown;
	}
	saved_done(&runtime);
}

static int save_file(const char *directory, const char *name, const struct saved *saved, bool unsaved)
{
	struct moment moment = this_moment(name);
	CLEANUP(freep) char *text = state_encode(saved, &moment, unsaved);

	return text ? file_replace(directory, name, text) : -ENOMEM;
}

static void save_lasting(struct store *store, const struct saved *saved)
{
	char new_name[NAME_MAX];
	int r = store->blocked ? set_aside(store, new_name, sizeof(new_name)) : 0;

	if (r >= 0)
		r = save_file(store->state_dir, STATE_FILE, saved, false);
	store->unsaved = r < 0;
	store->error[0] = '\0';
	if (r < 0)
		SET_TEXT(store->error,
			 "cannot write %s/%s: %s; changes hold only until a reboot, so make it writable or "
			 "free some space",
			 store->state_dir, STATE_FILE, strerror(-r));
}

static void save_runtime(struct store *store, const struct saved *saved)
{
	int r = save_file(store->runtime_dir, RUNTIME_FILE, saved, store->unsaved);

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

	if (!saved->changed && !saved->boot_changed && !retry)
		return;
	if (store->state_dir && (saved->changed || (store->unsaved && retry)))
		save_lasting(store, saved);
	if (store->runtime_dir)
		save_runtime(store, saved);
	saved->changed = saved->boot_changed = false;
	store->retry_us = clock_now_us() + RETRY_PERIOD_US;
}

void store_keep_config(struct store *store, const struct config *config)
{
	int r = file_replace(store->runtime_dir, RUNNING_CONFIG_FILE, config->text);

	if (r < 0)
		log_warning("Cannot write %s/%s: %s. The last act needs it to cut off the packs.",
			    store->runtime_dir, RUNNING_CONFIG_FILE, strerror(-r));
}
