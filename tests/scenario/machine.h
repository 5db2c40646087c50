/*
 * A machine in virtual time: the real service, policy and profiles on the simulator's models, under an
 * init system that shuts down when asked and a BIOS that starts at a power-on edge. The safety rules are
 * checked after every step, from the simulator's side of the wire. There is one machine at a time.
 */
#pragma once

#include "hibernation.h"
#include "host.h"
#include "policy/procedures/procedure.h"
#include "service/service.h"

#define SECONDS(n) ((int64_t)(n)*USEC_PER_SEC)
#define MINUTES(n) ((int64_t)(n)*USEC_PER_MINUTE)
#define HOURS(n) ((int64_t)(n)*USEC_PER_HOUR)
#define DAYS(n) ((int64_t)(n)*USEC_PER_DAY)

#define MAX_PACKS 4
#define REQUEST_RETRY_US SECONDS(5)
#define FORCED_SHUTDOWN_TAKES_US SECONDS(10)

/* PMM35s called a, b, c and d behind a multiplexer; or one charger of another model, called main. */
struct setup {
	unsigned packs;
	const char *model; /* names a world and, without charger_keys, an example config */
	const char *world; /* orders in the place of that world; without a model, config names the chargers */
	const char *orders;       /* further orders for the world */
	const char *charger_keys; /* further keys of each charger */
	const char *config;       /* further groups */
	uint64_t seed;
	bool keeps_records; /* they need the view, which slows every step */
};

enum machine_state {
	MACHINE_UP,
	MACHINE_GOING_DOWN,
	MACHINE_HALTED, /* powered off by software; it starts again only at a power-on edge */
	MACHINE_DARK,   /* without power */
};

struct machine {
	struct sim_world *world;
	char *config_text;
	struct service service;
	struct view view; /* see view_now() */
	bool daemon_runs;
	bool keeps_records;
	enum machine_state state;
	int64_t down_at_us;
	int64_t shutdown_takes_us;
	bool shutdown_hangs;     /* until it is forced, or systemd gives up after half an hour */
	bool stops_daemon_first; /* and the guard takes over; otherwise the daemon is stopped last */
	bool rebooting;          /* the shutdown under way ends in a reboot */
	bool forced;             /* it no longer waits for services */
	bool guarded;            /* the guard has taken over from the daemon */
	int64_t going_down_since_us;
	bool ignores_shutdown;     /* requests to power off are taken, and nothing happens */
	unsigned failing_requests; /* so many requests to power off fail first */
	struct sleeper sleeper;
	int64_t daemon_started_us;
	double load_w;
	int64_t quiet_poll_us; /* 0, or the poll period to which machine_hurry() has stretched the config's */

	unsigned events[EVENT_SETTING_CHANGED + 1];
	unsigned power_losses;
	unsigned requests[POWEROFF_FORCED + 1]; /* to power off, by their way */
	unsigned shutdowns;
	unsigned forced_shutdowns;
	unsigned reboots_by_last_act;
	unsigned hooks_killed;
	uint64_t transfers;
	void (*on_transfer)(void); /* may give orders, kill the daemon, or set the two below */
	int transfer_error;
	bool transfer_takes_effect;

	int64_t alarm_us;
	void (*on_alarm)(void); /* called at that time, even in the middle of the last act; sets the next */
	char context[160];      /* printed with a failure */
};

extern struct machine machine;

/* Gives the world its orders, and writes config_text. */
void setup_apply(const struct setup *setup);

/* Builds the world, boots, and runs until the daemon has its first readings. */
void machine_build(const struct setup *setup);
void machine_boot(void);
void machine_start(const struct setup *setup);
void machine_end(void);

static inline bool machine_is_guarded(void)
{
	return machine.state == MACHINE_GOING_DOWN && machine.guarded;
}

PRINTF_LIKE(1, 2) void order(const char *format, ...);

/* Gives the orders after a delay, even in the middle of the last act. */
void order_later(int64_t delay_us, const char *orders);

void run_for(int64_t duration_us);

/* Runs until the condition holds, and fails if it does not in time. */
#define RUN_UNTIL(condition, limit_us)                                                         \
	for (int64_t until_us = world_now_us() + (limit_us); !(condition); run_once(until_us)) \
	require(world_now_us() < until_us, "timed out waiting for %s", #condition)
void run_once(int64_t end_us);
int64_t world_now_us(void);

/* Polls this seldom while nothing happens, so that years pass in seconds; 0 goes back to the config's
 * periods. */
void machine_hurry(int64_t quiet_poll_us);

void daemon_start(void);
void daemon_stop(void); /* as systemd does: SIGTERM, then --recover */
void daemon_kill(void); /* also from on_transfer */
void daemon_recover(void);

/* The daemon takes the new text at its next start or reload. A reload returns false when it is refused. */
void machine_edit_config(const char *text);
bool daemon_reload(void);

/* Stops the daemon and runs the last act, as a poweroff by the user does. */
void machine_power_off(void);
void machine_last_act(void);
void machine_reboot(int64_t off_for_us);
void machine_crash(int64_t off_for_us); /* the same, but nothing is stopped first */
void machine_begin_reboot(void);        /* one that takes as long as any shutdown */
void machine_sleep(int64_t duration_us);

/* The policy, with its time brought up to date for a command. Call decide() afterwards. */
struct policy *policy_now(void);
void decide(void);

struct sim_pack_truth pack_truth(size_t index);
struct sim_charger_truth charger_truth(size_t index);
bool has_alert(const char *id);
const struct view *view_now(void); /* as of the last step */
const char *reason_of(size_t unit);

PRINTF_LIKE(2, 3) void require(bool condition, const char *format, ...);
