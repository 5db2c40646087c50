#include "machine.h"

#include <errno.h>
#include <inttypes.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "base/clock.h"
#include "config/config.h"
#include "engine/drive.h"
#include "engine/oneshot.h"
#include "rules.h"
#include "sim_os.h"

#define SHUTDOWN_TAKES_US SECONDS(30)
#define REBOOT_TAKES_US SECONDS(20)
#define HUNG_SHUTDOWN_TAKES_US MINUTES(30)
#define FORCED_GRACE_US SECONDS(5)
/* The hook is killed after 45 s, and may have spent 5 s before the last act. A reboot takes it another. */
#define LAST_ACT_KILLED_AFTER_US SECONDS(45 - 5 - 1)
#define HALTED_LOAD "load 1W"
#define MAX_TURNS_WITHOUT_TIME 1000

struct machine machine;

static struct engine job_engine;
static jmp_buf job_died;
static bool job_runs;
static int64_t job_killed_at_us = INT64_MAX;
static const char *later_orders;
static unsigned power_on_edges;
static unsigned turns_without_time;
static int64_t turn_began_us;

void require(bool condition, const char *format, ...)
{
	char message[512];
	va_list arguments;

	if (condition)
		return;
	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	rules_fail(message);
}

int64_t world_now_us(void)
{
	return (int64_t)sim_now_us(machine.world);
}

void order(const char *format, ...)
{
	char text[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (host_is_verbose())
		printf("%14.3f > %s\n", (double)world_now_us() / USEC_PER_SEC, text);
	if (sim_order(machine.world, text) < 0)
		require(false, "%s: %s", text, sim_reply(machine.world));
}

static void give_later_orders(void)
{
	machine.on_alarm = NULL;
	order("%s", later_orders);
}

void order_later(int64_t delay_us, const char *orders)
{
	machine.alarm_us = world_now_us() + delay_us;
	machine.on_alarm = give_later_orders;
	later_orders = orders;
}

void daemon_kill(void)
{
	host.process_dead = true;
	sim_os_kill_files();
}

static void notice_power_loss(void)
{
	struct sim_power_truth power = sim_power(machine.world);
	/* However briefly the power was gone. */
	bool lost = !power.load_powered || power.power_losses > machine.power_losses;

	machine.power_losses = power.power_losses;
	if (machine.state == MACHINE_DARK || !lost)
		return;
	rules_check();
	machine.state = MACHINE_DARK;
	power_on_edges = power.power_on_edges - power.load_powered;
	daemon_kill();
}

static bool advance_to(int64_t when_us)
{
	bool reached = host_advance(max64(0, when_us - world_now_us()));

	rules_check();
	notice_power_loss();
	return reached;
}

/* News of the pins ends it early. */
static void pass_time(int64_t duration_us)
{
	int64_t end_us = world_now_us() + duration_us;

	/* A slow bus takes its time in the transfers. */
	turns_without_time = world_now_us() > turn_began_us ? 0 : turns_without_time + 1;
	turn_began_us = world_now_us();
	require(turns_without_time < MAX_TURNS_WITHOUT_TIME, "the daemon spins");
	while (machine.on_alarm && machine.alarm_us <= end_us) {
		if (!advance_to(machine.alarm_us))
			return;
		machine.on_alarm();
	}
	advance_to(end_us);
}

static void sleep_in_job(int64_t duration_us)
{
	if (!host.process_dead)
		pass_time(max64(0, min64(duration_us, job_killed_at_us - world_now_us())));
	if (world_now_us() >= job_killed_at_us)
		daemon_kill();
	if (host.process_dead && job_runs)
		longjmp(job_died, 1);
}

static int on_transfer(void *userdata, int number, const struct i2c_msg *messages, size_t count,
		       bool *take_effect)
{
	machine.transfer_error = 0;
	machine.transfer_takes_effect = false;
	/* A slow transfer lets time pass, too. */
	if (machine.state <= MACHINE_GOING_DOWN)
		notice_power_loss();
	if (!host.process_dead && world_now_us() >= job_killed_at_us)
		daemon_kill();
	if (!host.process_dead) {
		host_step_meanwhile(&machine.service);
		machine.transfers++;
		if (machine.on_transfer)
			machine.on_transfer();
	}
	*take_effect = machine.transfer_takes_effect;
	return host.process_dead || host.job_is_over ? -ENODEV : machine.transfer_error;
}

static void write_trace(void *file, int number, const char *bytes, int result)
{
	fprintf(file, "%" PRId64 " i2c-%d %s = %d\n", world_now_us(), number, bytes, result);
}

/* SCENARIO_TRACE=FILE records every transfer, to show that a change leaves the bus traffic as it was. */
static void trace_if_asked(void)
{
	static FILE *file;
	const char *path = getenv("SCENARIO_TRACE");

	if (!path)
		return;
	if (!file)
		file = fopen(path, "we");
	require(file, "cannot write the trace to %s", path);
	sim_set_tracer(machine.world, write_trace, file);
}

static struct config *parse_config(const char *text)
{
	CLEANUP(freep) char *mistakes = NULL;
	struct config *config = NULL;
	int r = config_parse(text, "scenario.conf", &config, &mistakes);

	require(r >= 0, "%s", mistakes ? mistakes : "");
	return config;
}

/* Returns the exit status, or -1 if the process died. */
static int run_job(const char *state_dir, enum policy_mode mode, int (*job)(struct engine *))
{
	struct config *config = oneshot_running_config(HOST_RUNTIME_DIR, NULL);
	volatile int status = -1;

	host.process_dead = false;
	require(engine_init(&job_engine, config ? config : parse_config(machine.config_text), state_dir,
			    HOST_RUNTIME_DIR, mode) >= 0,
		"the engine did not start");
	job_runs = true;
	if (setjmp(job_died) == 0)
		status = job(&job_engine);
	job_runs = false;
	drive_end(&job_engine, 0);
	engine_done(&job_engine);
	return host.process_dead ? -1 : status;
}

static int run_job_until(int64_t end_us, const char *state_dir, enum policy_mode mode,
			 int (*job)(struct engine *))
{
	int status;

	job_killed_at_us = end_us;
	status = run_job(state_dir, mode, job);
	job_killed_at_us = INT64_MAX;
	return status;
}

/* With NUT enabled, its socket is taken to be served. */
static void start_observer(void *self, struct output_host *output_host)
{
	output_host->others_listen = true;
}

static void observe(void *self, const struct event *event)
{
	if (host.process_dead)
		return;
	machine.events[event->kind]++;
	if (event->kind == EVENT_SHUTDOWN_STARTED)
		rules_check_shutdown();
}

/* It takes no view, which would slow every step. */
static const struct output observer = { .size = 1, .start = start_observer, .event = observe };

bool system_can_power_off(struct service *service)
{
	return true;
}

static void begin_going_down(bool rebooting)
{
	machine.state = MACHINE_GOING_DOWN;
	machine.rebooting = rebooting;
	machine.forced = machine.guarded = false;
	machine.going_down_since_us = world_now_us();
	machine.down_at_us = world_now_us() +
			     (machine.shutdown_hangs ? HUNG_SHUTDOWN_TAKES_US : machine.shutdown_takes_us);
}

static void force_poweroff(void)
{
	if (machine.state != MACHINE_GOING_DOWN || machine.forced)
		return;
	rules_check_forcing();
	machine.shutdowns += machine.rebooting;
	machine.forced_shutdowns++;
	machine.forced = true;
	machine.rebooting = false;
	machine.down_at_us = min64(machine.down_at_us, world_now_us() + FORCED_SHUTDOWN_TAKES_US);
}

/* A failing request is refused by logind, and then by systemd too. So is any but a forced one during a
 * reboot. */
void system_ask_poweroff(struct service *service, enum poweroff_way way)
{
	bool fails = machine.failing_requests > 0;

	if (host.process_dead)
		return;
	machine.requests[way]++;
	if (way == POWEROFF_HIBERNATE) {
		sleeper_take_request();
		return;
	}
	if (way == POWEROFF_HURRY) {
		force_poweroff();
		return;
	}
	if (!fails && !machine.ignores_shutdown && machine.state == MACHINE_UP) {
		begin_going_down(false);
		machine.shutdowns++;
	}
	if (!fails && way == POWEROFF_FORCED)
		force_poweroff();
	fails |= machine.state == MACHINE_GOING_DOWN && machine.rebooting;
	if (way == POWEROFF_LOGIND) {
		poweroff_note_logind(service, fails ? "the scenario refuses" : NULL);
	} else if (fails) {
		machine.failing_requests -= machine.failing_requests > 0;
		poweroff_note_failure(service, "The scenario refuses to power off");
	} else {
		poweroff_note_success(service);
	}
}

static void end_daemon(void)
{
	if (!machine.daemon_runs)
		return;
	machine.daemon_runs = false;
	service_done(&machine.service);
}

void machine_hurry(int64_t quiet_poll_us)
{
	machine.quiet_poll_us = quiet_poll_us;
	if (!machine.daemon_runs || host.process_dead)
		return;
	machine.service.engine.config->poll =
		quiet_poll_us ? (struct poll_config){ quiet_poll_us, quiet_poll_us, quiet_poll_us }
			      : (struct poll_config){ 500 * USEC_PER_MS, SECONDS(5), SECONDS(8) };
	decide();
}

static void retire_old_chargers(void)
{
	struct config *next = parse_config(machine.config_text);

	host.process_dead = false;
	job_runs = true;
	if (setjmp(job_died) == 0)
		oneshot_retire(next, HOST_STATE_DIR, HOST_RUNTIME_DIR);
	job_runs = false;
	drive_end(NULL, 0);
	config_free(next);
}

void daemon_start(void)
{
	end_daemon();
	retire_old_chargers();
	if (machine.state == MACHINE_DARK)
		return;
	host.process_dead = false;
	machine.service =
		(struct service){ .host.runtime_dir = HOST_RUNTIME_DIR,
				  .outputs = { &observer, machine.keeps_records ? &records_output : NULL },
				  .config_path = "scenario.conf" };
	machine.daemon_runs = true;
	require(service_start(&machine.service, parse_config(machine.config_text), HOST_STATE_DIR) >= 0,
		"the service did not start");
	machine.daemon_started_us = world_now_us();
	if (machine.quiet_poll_us)
		machine_hurry(machine.quiet_poll_us);
}

void daemon_recover(void)
{
	end_daemon();
	run_job(HOST_STATE_DIR, MODE_RECOVER, oneshot_recover);
}

static bool is_leaving(void)
{
	return !host.process_dead && machine.service.phase != SERVICE_RUNNING &&
	       machine.service.phase != SERVICE_ENDED;
}

static void run_while_leaving(void)
{
	decide();
	while (is_leaving()) {
		int64_t due_us = host_turn(&machine.service);

		if (is_leaving())
			pass_time(max64(0, due_us - clock_now_us()));
	}
	require(machine.service.error == 0, "the service has failed");
}

void machine_edit_config(const char *text)
{
	free(machine.config_text);
	machine.config_text = strdup(text);
}

bool daemon_reload(void)
{
	CLEANUP(freep) char *refusal = NULL;

	if (service_reload(&machine.service, parse_config(machine.config_text), &refusal) < 0)
		return false;
	if (is_leaving()) {
		run_while_leaving();
		machine.daemon_started_us = world_now_us();
	}
	decide();
	return true;
}

void daemon_stop(void)
{
	if (machine.daemon_runs && !host.process_dead) {
		service_exit(&machine.service);
		run_while_leaving();
	}
	end_daemon();
	if (machine.state != MACHINE_DARK)
		daemon_recover();
}

void machine_boot(void)
{
	if (machine.sleeper.asleep) {
		sleeper_resume();
		return;
	}
	host_boot();
	order("load %.2fW", machine.load_w);
	machine.power_losses = sim_power(machine.world).power_losses;
	machine.state = MACHINE_UP;
	daemon_start();
}

void machine_reboot(int64_t off_for_us)
{
	daemon_stop();
	pass_time(off_for_us);
	if (machine.state != MACHINE_DARK)
		machine_boot();
}

void machine_begin_reboot(void)
{
	begin_going_down(true);
}

void machine_sleep(int64_t duration_us)
{
	host.asleep = true;
	pass_time(duration_us);
	host.asleep = false;
	host.sleeps++;
}

void machine_crash(int64_t off_for_us)
{
	daemon_kill();
	end_daemon();
	pass_time(off_for_us);
	if (machine.state != MACHINE_DARK)
		machine_boot();
}

void machine_last_act(void)
{
	int64_t killed_at_us = world_now_us() + LAST_ACT_KILLED_AFTER_US;
	int status;

	rules_enter_last_act();
	power_on_edges = sim_power(machine.world).power_on_edges;
	status = run_job_until(killed_at_us, NULL, MODE_LAST_ACT, oneshot_last_act);
	machine.hooks_killed += world_now_us() >= killed_at_us;
	if (status == EXIT_REBOOT)
		pass_time(REBOOT_TAKES_US);
	rules_leave_last_act();

	if (machine.state == MACHINE_DARK)
		return;
	if (status == EXIT_REBOOT) {
		machine.reboots_by_last_act++;
		machine_boot();
		return;
	}
	if (status >= 0 || world_now_us() >= killed_at_us)
		rules_check_halt();
	machine.state = MACHINE_HALTED;
	order(HALTED_LOAD);
}

void machine_power_off(void)
{
	daemon_stop();
	if (machine.state != MACHINE_DARK)
		machine_last_act();
}

static int guard(struct engine *engine)
{
	static const sig_atomic_t may_end = false;

	return oneshot_guard(engine, &may_end);
}

/* What systemd/smbcharger-guard.in does. */
static void stop_daemon_and_guard(void)
{
	machine.guarded = true;
	daemon_stop();
	if (machine.state != MACHINE_GOING_DOWN || machine.forced ||
	    run_job_until(machine.down_at_us, NULL, MODE_LAST_ACT, guard) != EXIT_FORCE_POWEROFF)
		return;
	force_poweroff();
	run_job_until(world_now_us() + FORCED_GRACE_US, HOST_STATE_DIR, MODE_RECOVER, oneshot_recover);
}

static void end_shutdown(void)
{
	if (machine.forced) {
		daemon_kill();
		end_daemon();
	} else if (!machine.guarded) {
		daemon_stop();
	}
	if (machine.state != MACHINE_DARK && machine.rebooting)
		machine_crash(REBOOT_TAKES_US);
	else if (machine.state != MACHINE_DARK)
		machine_last_act();
}

struct policy *policy_now(void)
{
	decide();
	return &machine.service.engine.policy;
}

void decide(void)
{
	service_step(&machine.service);
}

void run_once(int64_t end_us)
{
	int64_t wait_us = end_us - world_now_us(), asleep_us = sleeper_step(end_us);

	if (asleep_us >= 0) {
		pass_time(asleep_us);
		return;
	}
	if (machine.state >= MACHINE_HALTED) {
		struct sim_power_truth power = sim_power(machine.world);

		end_daemon();
		if (power.load_powered && power.power_on_edges != power_on_edges)
			machine_boot();
		else
			pass_time(
				min64(wait_us, power.mains && !power.load_powered ? SECONDS(1) : MINUTES(1)));
		return;
	}
	if (machine.state == MACHINE_GOING_DOWN && world_now_us() >= machine.down_at_us) {
		end_shutdown();
		return;
	}
	if (machine.state == MACHINE_GOING_DOWN && machine.stops_daemon_first && !machine.guarded) {
		stop_daemon_and_guard();
		return;
	}

	if (machine.daemon_runs && !host.process_dead) {
		int64_t due_us = host_turn(&machine.service);

		wait_us = min64(end_us - world_now_us(), due_us - clock_now_us());
	}
	if (machine.daemon_runs && host.process_dead) {
		end_daemon();
		return;
	}
	if (machine.state == MACHINE_GOING_DOWN)
		wait_us = min64(wait_us, machine.down_at_us - world_now_us());
	pass_time(max64(0, wait_us));
}

void run_for(int64_t duration_us)
{
	for (int64_t end_us = world_now_us() + duration_us; world_now_us() < end_us;)
		run_once(end_us);
}

/* Each setting that the config names, or a share of the supply, may be written once. */
static void allow_first_writes(void)
{
	struct config *config = parse_config(machine.config_text);

	allowed.flash_writes = config->chargers[0].setting_count + (config->supply_current_ma > 0);
	config_free(config);
}

void machine_build(const struct setup *setup)
{
	char context[sizeof(machine.context)];

	SET_TEXT(context, "%s", machine.context);
	machine_end();
	SET_TEXT(machine.context, "%s", context);
	machine.shutdown_takes_us = SHUTDOWN_TAKES_US;
	machine.keeps_records = setup->keeps_records;
	machine.world = sim_world_new(setup->seed);
	host_reset(machine.world, sleep_in_job);
	sim_os_use(machine.world);
	sim_set_hook(machine.world, on_transfer, NULL);
	trace_if_asked();

	setup_apply(setup);
	sim_advance(machine.world, SECONDS(10));
	machine.load_w = sim_power(machine.world).load_w;
	rules_reset();
	allow_first_writes();
}

void machine_start(const struct setup *setup)
{
	machine_build(setup);
	machine_boot();
	run_for(SECONDS(2));
}

void machine_end(void)
{
	host.process_dead = true;
	end_daemon();
	/* A failed check leaves a job in the middle. */
	if (job_runs)
		engine_done(&job_engine);
	job_runs = false;
	job_killed_at_us = INT64_MAX;
	view_done(&machine.view);
	host_reset(NULL, NULL);
	sim_world_free(machine.world);
	free(machine.config_text);
	machine = (struct machine){ 0 };
	turns_without_time = 0;
}
