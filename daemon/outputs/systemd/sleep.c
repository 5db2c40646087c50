/*
 * Keeps the machine awake while a procedure has a power path open or a pack inhibited, since a sleeping
 * daemon could not undo that. Root can override a blocking lock, so a delaying one gives the procedure time
 * to end.
 */
#include <systemd/sd-bus.h>

#include "base/log.h"
#include "outputs/output.h"

static const char *const lock_modes[] = { "block", "delay" };

/* The answer owns the lock's descriptor, so the lock goes with it. */
struct lock {
	sd_bus_slot *call;
	sd_bus_message *answer;
};

struct sleep_locks {
	struct command command; /* first, so that it leads to the rest */
	bool queued;
	bool sleep_is_near;
	struct output_host *host;
	unsigned connection; /* the D-Bus connection on which logind is listened to */
	struct lock locks[ARRAY_SIZE(lock_modes)];
};

static int on_lock(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	const sd_bus_error *error = sd_bus_message_get_error(answer);
	struct lock *lock = userdata;

	if (!error)
		lock->answer = sd_bus_message_ref(answer);
	else if (!sd_bus_error_has_names(error, SD_BUS_ERROR_SERVICE_UNKNOWN, SD_BUS_ERROR_NAME_HAS_NO_OWNER))
		log_warning(
			"Cannot keep the machine awake: %s. Do not suspend it until the procedure has ended.",
			error->message ? error->message : error->name);
	return 0;
}

static void release(struct lock *lock)
{
	lock->call = sd_bus_slot_unref(lock->call);
	lock->answer = sd_bus_message_unref(lock->answer);
}

static void tell_policy(struct command *command)
{
	struct sleep_locks *locks = (struct sleep_locks *)command;

	locks->queued = false;
	command_expect_sleep(locks->host->policy, locks->sleep_is_near);
}

static int on_prepare_for_sleep(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	struct sleep_locks *locks = userdata;
	int begins;

	if (sd_bus_message_read(message, "b", &begins) <= 0)
		return 0;
	locks->sleep_is_near = begins;
	if (!locks->queued)
		output_queue(locks->host, &locks->command);
	locks->queued = true;
	return 0;
}

static void start(void *self, struct output_host *host)
{
	*(struct sleep_locks *)self = (struct sleep_locks){ .command.run = tell_policy, .host = host };
}

static void publish(void *self, const struct view *view)
{
	struct sleep_locks *locks = self;
	const struct output_host *host = locks->host;
	bool reconnected = host->bus && locks->connection != host->bus_connections;

	if (reconnected) {
		locks->connection = host->bus_connections;
		sd_bus_match_signal_async(host->bus, NULL, LOGIND, "PrepareForSleep", on_prepare_for_sleep,
					  NULL, locks);
	}
	for (size_t i = 0; i < ARRAY_SIZE(lock_modes); i++) {
		struct lock *lock = &locks->locks[i];

		if (!view->must_stay_awake || (reconnected && !lock->answer))
			release(lock);
		if (view->must_stay_awake && !lock->call && host->bus)
			sd_bus_call_method_async(host->bus, &lock->call, LOGIND, "Inhibit", on_lock, lock,
						 "ssss", "sleep", "smbchargerd",
						 "A battery procedure is running", lock_modes[i]);
	}
}

static void stop(void *self)
{
	struct sleep_locks *locks = self;

	for (size_t i = 0; i < ARRAY_SIZE(lock_modes); i++)
		release(&locks->locks[i]);
}

const struct output sleep_output = {
	.size = sizeof(struct sleep_locks), .start = start, .publish = publish, .stop = stop
};
