/* The daemon on the system bus: what the files of this output ask of each other. */
#pragma once

#include <systemd/sd-bus.h>

#include "engine/worker.h"
#include "format/journal.h"
#include "outputs/output.h"
#include "tasks/tasks.h"

#define DBUS_NAME "org.smbcharger.Manager1"
#define DBUS_PATH "/org/smbcharger/Manager1"
#define DBUS_INTERFACE "org.smbcharger.Manager1"

/* Calls that wait for polkit, and as many again for a device. */
#define MAX_WAITING_CALLS 64

struct peers {
	bool running, activatable; /* logind or systemd */
	int64_t trusted_until_us;  /* they count as there until the bus has answered, or this has passed */
};

struct dbus_server {
	struct output_host *host; /* which holds the connection */
	int64_t connect_us;       /* of the next try; 0 before the first */
	bool lost;
	bool complained; /* of trouble, which lasts until we have our name again */
	bool ever_owned_name;
	struct peers peers;

	char *status_text; /* kept briefly, for clients that ask without pause */
	int64_t status_us;

	sd_bus_vtable *methods;
	struct call *calls; /* the newest first */
	struct object_class *classes;
};

/* What a call waits for. */
enum wait {
	WAIT_NOTHING,
	WAIT_USER, /* for the bus to tell who has called */
	WAIT_CONSENT,
	WAIT_TASK,
	WAIT_PROCEDURE, /* only for the step that saves its start */
	WAIT_RECORDS,   /* for their files to be read */
	WAIT_RELOAD,
	WAIT_SETTING, /* this and the rest for a device */
	WAIT_CONTROL,
	WAIT_RESET,
};

struct method {
	const char *member;
	const char *signature;
	const char *names; /* of the arguments and the result, each ended by a NUL */

	/* Returns a negative errno with words in the answer, 0 to go on to the wait, or 1 if it has replied.
	 */
	int (*handler)(struct call *call);
	enum wait
		wait; /* WAIT_NOTHING or WAIT_RECORDS for a method that only reads; all others need consent */
	task_function *task;

	/* In the place of the handler, for a command without arguments. */
	int (*command)(struct policy *policy, struct answer *answer);
};

struct call {
	struct command command;
	struct call *next;
	struct dbus_server *server;
	struct policy *policy;
	sd_bus_message *message;
	const struct method *method;
	enum wait wait;
	struct answer answer;

	json_t *arguments; /* by their names; it is also the request of a task */
	/* What the arguments "charger", "battery" and "setting" name */
	struct unit *unit;
	struct pack *pack;
	size_t setting;

	/* consent.c */
	sd_bus_slot *question;

	/* waiters.c */
	int64_t deadline_us;
	int64_t procedure_id;
	uint64_t generation; /* 0 until the policy has decided */
	uint64_t last_pass;  /* 0 until the device has begun on it */
	uint64_t revision;   /* of the state, with the change in it */
	uint64_t reload;     /* its number */

	struct journal_query queries[2]; /* records.c */

	/* Of a task */
	struct job job;
	int error;
	json_t *result;
};

/* methods.c. It ends with an empty row. */
extern const struct method dbus_methods[];

/* records.c. The last returns whether it has answered a call that waits. */
int method_get_history(struct call *call);
int method_get_long_history(struct call *call);
int method_get_events(struct call *call);
int method_get_packs(struct call *call);
int method_get_outages(struct call *call);
bool records_answer_call(struct call *call);

/* calls.c */
int calls_register(struct dbus_server *server);
size_t calls_count(const struct dbus_server *server, enum wait first, enum wait last);
void calls_fail(struct dbus_server *server, enum wait first, enum wait last, const char *why);
const char *call_text(const struct call *call, const char *name);
void call_refuse(struct call *call, int error, const char *why); /* and frees it */
void call_free(struct call *call);

/* consent.c. Queues the call's command, now or after polkit has agreed, or refuses the call. */
void consent_require(struct call *call);

/* waiters.c. Answers each call once its change is in force, or will not be. */
void waiters_add(struct call *call);
void waiters_step(struct dbus_server *server);

/* objects.c */
int objects_register(struct dbus_server *server);
void objects_signal_changes(struct dbus_server *server);
void objects_reconfigure(struct dbus_server *server, enum reload_stage stage);
void objects_done(struct dbus_server *server);

/* peers.c. For each new connection, before asking for our name: the bus answers in order, so no client comes
 * too early. */
int peers_watch(struct dbus_server *server);
bool peers_can_power_off(const struct dbus_server *server);

/* reply.c. Both return 1. The first takes over the value. */
int dbus_reply_json(sd_bus_message *call, json_t *value);

/* Names the error after the errno: see policy/commands.h. -EBADMSG is a bad config, -EACCES no consent. */
int dbus_reply_error(sd_bus_message *call, int error, const char *message);
