#include "host.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/errand.h"
#include "base/file.h"
#include "base/log.h"
#include "base/persistence.h"
#include "engine/drive.h"
#include "engine/turns.h"
#include "service/service.h"

#define WORLD_BEGAN_WALL_US (INT64_C(1767225600) * USEC_PER_SEC) /* 2026-01-01 */
#define SLOW_TURN_US USEC_PER_SEC
#define KERNEL_START_US (10 * USEC_PER_SEC)

struct host host;

static struct file {
	char path[64];
	char *text;
	bool damaged; /* on purpose */
} files[32];

/*
 * What an errand does reaches the files after one sync, as the rename of a new file does, and is lost if the
 * process dies before. It ends once all its syncs have had their time.
 */
static struct pending {
	struct errand *errand;
	int64_t began_us;
	int64_t due_us; /* to run, and then to end */
	bool ran;
} errands[16], *running;

static void remove_files(const char *prefix)
{
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		if (strncmp(files[i].path, prefix, strlen(prefix)) == 0) {
			free(files[i].text);
			files[i] = (struct file){ 0 };
		}
	}
}

void host_reset(struct sim_world *world, void (*sleep)(int64_t duration_us))
{
	remove_files("");
	drive_end(NULL, 0);
	host = (struct host){ .world = world, .sleep = sleep };
}

void host_boot(void)
{
	remove_files(HOST_RUNTIME_DIR);
	host.booted_us = (int64_t)sim_now_us(host.world);
	host.boots++;
}

bool host_is_verbose(void)
{
	return getenv("SCENARIO_VERBOSE") != NULL;
}

int64_t clock_now_us(void)
{
	return (int64_t)sim_now_us(host.world) - host.booted_us + KERNEL_START_US;
}

int64_t clock_wall_us(void)
{
	return WORLD_BEGAN_WALL_US + (int64_t)sim_now_us(host.world) + host.wall_skew_us;
}

unsigned clock_sleeps(void)
{
	return host.sleeps;
}

void clock_sleep_until(int64_t when_us)
{
	host.sleep(max64(0, when_us - clock_now_us()));
}

const char *clock_boot_id(void)
{
	static char id[16];

	snprintf(id, sizeof(id), "boot-%u", host.boots);
	return id;
}

static struct file *find_file(const char *directory, const char *name, bool create)
{
	char path[sizeof(files[0].path)];

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (strcmp(files[i].path, path) == 0)
			return &files[i];
	for (size_t i = 0; create && i < ARRAY_SIZE(files); i++) {
		if (!files[i].path[0]) {
			memcpy(files[i].path, path, sizeof(path));
			return &files[i];
		}
	}
	return NULL;
}

int file_read(const char *directory, const char *name, char **ret, char *why, size_t why_size)
{
	const struct file *file = find_file(directory, name, false);

	snprintf(why, why_size, "there is no such file");
	if (!file)
		return -ENOENT;
	*ret = strdup(file->text);
	return *ret ? 0 : -ENOMEM;
}

static bool is_read_only(const char *directory)
{
	return host.disk_read_only && strcmp(directory, HOST_STATE_DIR) == 0;
}

/* An errand's syncs take none of the loop's time. */
static void sync_disk(unsigned times)
{
	if (running)
		running->due_us += times * host.sync_us;
	else if (host.sync_us)
		sim_advance(host.world, times * host.sync_us);
}

int file_replace(const char *directory, const char *name, const char *text)
{
	sync_disk(2);
	return file_replace_unsynced(directory, name, text);
}

int file_replace_unsynced(const char *directory, const char *name, const char *text)
{
	bool on_disk = strcmp(directory, HOST_STATE_DIR) == 0;
	struct file *file;

	if (host.process_dead)
		return 0;
	if (is_read_only(directory))
		return -EROFS;
	file = on_disk && host.disk_full && text[0] ? NULL : find_file(directory, name, true);
	if (!file)
		return -ENOSPC;
	free(file->text);
	file->text = strdup(text);
	file->damaged = false;
	host.disk_writes += on_disk;
	return 0;
}

int file_read_lines(const char *directory, const char *name, char **ret)
{
	return file_read(directory, name, ret, NULL, 0);
}

int file_append(const char *directory, const char *name, const char *lines)
{
	struct file *file = find_file(directory, name, false);
	size_t size = file ? strlen(file->text) : 0;
	char *grown;

	sync_disk(1);
	if (host.process_dead)
		return 0;
	if (size == 0)
		return -ENOENT;
	if (is_read_only(directory) || host.disk_full)
		return host.disk_full ? -ENOSPC : -EROFS;
	grown = realloc(file->text, size + strlen(lines) + 2);
	if (!grown)
		return -ENOMEM;
	sprintf(grown + size, "%s%s", grown[size - 1] == '\n' ? "" : "\n", lines);
	file->text = grown;
	host.disk_writes++;
	return 0;
}

bool file_exists(const char *directory, const char *name)
{
	return find_file(directory, name, false) != NULL;
}

int file_mark(const char *directory, const char *name)
{
	return file_replace(directory, name, "");
}

static void drop_file(struct file *file)
{
	if (!file)
		return;
	free(file->text);
	*file = (struct file){ 0 };
}

int file_remove(const char *directory, const char *name)
{
	sync_disk(1);
	return file_remove_unsynced(directory, name);
}

int file_remove_unsynced(const char *directory, const char *name)
{
	if (host.process_dead)
		return 0;
	if (is_read_only(directory))
		return -EROFS;
	drop_file(find_file(directory, name, false));
	return 0;
}

/* Only the latest damaged copy is kept, so that no run can use up the table of files. */
int file_set_aside(const char *directory, const char *name, char *new_name, size_t size)
{
	struct file *file = find_file(directory, name, false);

	snprintf(new_name, size, "%s.damaged", name);
	if (host.process_dead)
		return 0;
	if (is_read_only(directory))
		return -EROFS;
	if (!file)
		return -ENOENT;
	if (!file->damaged) {
		fprintf(stderr, "the daemon cannot read the %s that it wrote\n", file->path);
		abort();
	}
	drop_file(find_file(directory, new_name, false));
	snprintf(file->path, sizeof(file->path), "%s/%s", directory, new_name);
	return 0;
}

void host_damage_state(void)
{
	struct file *file = find_file(HOST_STATE_DIR, "state.json", false);

	if (!file)
		return;
	file->text[strlen(file->text) / 2] = '\0';
	file->damaged = true;
}

void host_place_damaged(const char *name, const char *text)
{
	if (file_replace_unsynced(HOST_STATE_DIR, name, text) == 0)
		find_file(HOST_STATE_DIR, name, false)->damaged = true;
}

void host_lose_state(void)
{
	drop_file(find_file(HOST_STATE_DIR, "state.json", false));
}

void log_entry(int priority, const char *event, const char *subject, const char *format, ...)
{
	va_list arguments;

	host.log_lines++;
	if (!host_is_verbose())
		return;
	printf("%14.3f %s%s", (double)sim_now_us(host.world) / USEC_PER_SEC, subject ? subject : "",
	       subject ? ": " : "");
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
}

void log_lines(int priority, const char *text)
{
	log_entry(priority, NULL, NULL, "%s", text);
}

unsigned log_dropped_lines(void)
{
	return 0;
}

static struct pending *find_errand(const struct errand *errand)
{
	for (size_t i = 0; i < ARRAY_SIZE(errands); i++)
		if (errands[i].errand == errand)
			return &errands[i];
	fprintf(stderr, "an errand is unknown, or there are too many\n");
	abort();
}

void errand_start(struct errand *errand)
{
	*find_errand(NULL) = (struct pending){ errand, clock_now_us(), clock_now_us() + host.sync_us, false };
	errand_wait(errand, 0);
}

bool errand_wait(struct errand *errand, int64_t until_us)
{
	struct pending *pending = find_errand(errand);

	while (!host.process_dead) {
		if (!pending->ran && clock_now_us() >= pending->due_us) {
			running = pending;
			pending->due_us = pending->began_us;
			pending->ran = true;
			errand->run(errand);
			running = NULL;
		}
		if (clock_now_us() >= min64(pending->due_us, max64(until_us, clock_now_us())))
			return pending->ran && clock_now_us() >= pending->due_us;
		clock_sleep_until(min64(pending->due_us, until_us));
	}
	return false;
}

void errand_free(struct errand *errand)
{
	if (!errand)
		return;
	find_errand(errand)->errand = NULL;
	errand->free(errand);
}

/* The pins wake the loop in the same way. */
static int64_t errands_due_us(void)
{
	int64_t due_us = host_pins_have_news() ? 0 : INT64_MAX;

	for (size_t i = 0; i < ARRAY_SIZE(errands); i++)
		if (errands[i].errand)
			due_us = min64(due_us, errands[i].due_us);
	return due_us;
}

/* host_turn() does the work of the threads. */
int workers_start(struct service *service)
{
	engine_free_retired(&service->engine);
	return 0;
}

void workers_collect(struct service *service)
{
}

void workers_hand_out(struct service *service)
{
}

bool workers_stop(struct service *service)
{
	return true;
}

/* Hands out the desired states. All buses take turns here, since virtual time has no threads. */
static struct turns turns_of(struct engine *engine)
{
	for (size_t i = 0; i < engine->device_count; i++)
		device_set_desired(engine->devices[i], &engine->policy.units[i].desired);
	return (struct turns){ .devices = engine->devices, .count = engine->device_count };
}

static int64_t devices_due_us(struct engine *engine)
{
	struct turns turns = turns_of(engine);

	return turns_next_due_us(&turns);
}

/* Lets each device do what is due. Returns whether there is news. */
static bool run_devices(struct engine *engine)
{
	struct turns turns = turns_of(engine);
	bool news = turns_do_urgent(&turns);

	for (size_t i = 0; i < turns.count; i++) {
		bool due = device_pass_is_due(turns.devices[i], clock_now_us());

		if (due)
			turns_make_pass(&turns, i);
		unit_take_report(&engine->policy.units[i], &turns.devices[i]->report, due);
		news |= due;
	}
	return news;
}

static struct {
	struct engine *engine; /* NULL unless a one-shot mode runs */
	bool (*is_over)(struct engine *engine, void *context);
	void *context;
} drive;

static bool drive_is_due(void)
{
	return clock_now_us() >= min64(drive.engine->policy.wake_us, errands_due_us());
}

static void step_drive(void)
{
	engine_decide(drive.engine);
	event_queue_clear(&drive.engine->policy.events);
	host.job_is_over = drive.is_over(drive.engine, drive.context);
}

/* One pass at a time, as a worker makes them. */
static bool drive_one_pass(struct engine *engine, size_t *next)
{
	struct turns turns = turns_of(engine);
	bool news = turns_do_urgent(&turns);
	size_t due;

	turns.next = *next;
	due = turns_choose(&turns);
	*next = turns.next;
	if (due < turns.count)
		turns_make_pass(&turns, due);
	for (size_t i = 0; i < turns.count && !host.job_is_over; i++)
		unit_take_report(&engine->policy.units[i], &turns.devices[i]->report, i == due);
	return news || due < turns.count;
}

int drive_until(struct engine *engine, bool (*is_over)(struct engine *engine, void *context), void *context)
{
	size_t next = 0;

	drive.engine = engine;
	drive.is_over = is_over;
	drive.context = context;
	step_drive();
	while (!host.job_is_over) {
		bool news = drive_one_pass(engine, &next);

		if (!host.job_is_over && !host.process_dead && (news || drive_is_due()))
			step_drive();
		if (!host.job_is_over)
			clock_sleep_until(min64(min64(engine->policy.wake_us, errands_due_us()),
						devices_due_us(engine)));
	}
	drive_end(engine, 0);
	return 0;
}

bool drive_end(struct engine *engine, int64_t until_us)
{
	drive.engine = NULL;
	host.job_is_over = false;
	return true;
}

static int64_t step_due_us(const struct service *service)
{
	return min64(service->host.wake_us, errands_due_us());
}

int64_t host_turn(struct service *service)
{
	bool news;

	host.turn_began_us = clock_now_us();
	news = run_devices(&service->engine);
	host.turn_began_us = 0;
	if (news || clock_now_us() >= step_due_us(service))
		service_step(service);
	/* A quick disk is done before the next transfer, and so is the rest of an exit. */
	while (!host.process_dead && service->phase != SERVICE_ENDED &&
	       clock_now_us() >= (service->phase >= SERVICE_SAVING ? step_due_us(service) : errands_due_us()))
		service_step(service);
	return min64(step_due_us(service), devices_due_us(&service->engine));
}

void host_step_meanwhile(struct service *service)
{
	if (drive.engine && !host.job_is_over && drive_is_due())
		step_drive();
	/* The step that ends a reload would free the device under way. */
	if (host.turn_began_us && clock_now_us() - host.turn_began_us >= SLOW_TURN_US &&
	    service->phase == SERVICE_RUNNING)
		service_step(service);
}

unsigned host_draw(uint64_t *seed, unsigned limit)
{
	/* SplitMix64 */
	uint64_t bits = *seed += UINT64_C(0x9e3779b97f4a7c15);

	bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
	return (unsigned)((bits ^ (bits >> 31)) % limit);
}

bool folder_is_volatile(const char *path)
{
	return false;
}
