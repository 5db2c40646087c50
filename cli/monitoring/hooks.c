#include "monitoring/hooks.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/command.h"
#include "base/fields.h"
#include "monitoring/hook-process.h"

struct run {
	pid_t pid;
	json_t *event;
	int64_t started_us;
	int signal; /* the last that it was sent; 0 while it is within its time */
};

struct hook {
	struct hook *next;
	json_t *waiting; /* events, the oldest first */
	bool dropping;   /* and that has been told */
	struct run runs[HOOK_MAX_RUNNING];
	size_t run_count;
	char path[];
};

/* Editors and package managers leave executable copies behind, which would run beside the hook itself. */
static int has_hook_name(const struct dirent *entry)
{
	static const char *const leftovers[] = { ".*",     "#*#",      "*~",      "*.bak",  "*.disabled",
						 "*.orig", "*.dpkg-*", "*.ucf-*", "*.rpm*", "*-opkg" };

	for (size_t i = 0; i < ARRAY_SIZE(leftovers); i++)
		if (fnmatch(leftovers[i], entry->d_name, 0) == 0)
			return false;
	return true;
}

/* Gives the paths of the files that are named like hooks, in the order of their names. */
static int list_files(const char *folder, json_t **ret)
{
	struct dirent **entries;
	int count = scandir(folder, &entries, has_hook_name, alphasort);

	if (count < 0)
		return -errno;
	*ret = json_array();
	for (int i = 0; i < count; i++) {
		char path[PATH_MAX + NAME_MAX + 1];
		struct stat status;

		snprintf(path, sizeof(path), "%s/%s", folder, entries[i]->d_name);
		if (stat(path, &status) == 0 && S_ISREG(status.st_mode))
			json_array_append_new(*ret, json_string_nocheck(path));
		free(entries[i]);
	}
	free((void *)entries);
	return 0;
}

int hooks_check_folder(const struct hooks *hooks)
{
	CLEANUP(json_decrefp) json_t *paths = NULL;
	int r = list_files(hooks->folder, &paths);

	for (size_t i = 0; i < json_array_size(paths); i++) {
		const char *path = json_string_value(json_array_get(paths, i));

		if (access(path, X_OK) < 0)
			command_note("%s is not executable; if it is a hook, run chmod +x on it.", path);
	}
	return r;
}

static struct hook *find_or_add(struct hooks *hooks, const char *path)
{
	struct hook **link = &hooks->busy;
	size_t size = strlen(path) + 1;

	for (; *link; link = &(*link)->next)
		if (strcmp((*link)->path, path) == 0)
			return *link;
	*link = calloc(1, sizeof(**link) + size);
	if (!*link)
		return NULL;
	(*link)->waiting = json_array();
	memcpy((*link)->path, path, size);
	return *link;
}

static void queue(struct hooks *hooks, const char *path, json_t *event)
{
	struct hook *hook = find_or_add(hooks, path);

	if (!hook || json_array_append(hook->waiting, event) < 0) {
		command_note("Cannot run %s: %s.", path, strerror(ENOMEM));
		return;
	}
	if (json_array_size(hook->waiting) <= HOOK_MAX_WAITING)
		return;
	json_array_remove(hook->waiting, 0);
	if (!hook->dropping)
		command_note("%s is %d events behind, so it misses the oldest; make it end sooner.", path,
			     HOOK_MAX_WAITING);
	hook->dropping = true;
}

void hooks_add_event(struct hooks *hooks, json_t *event)
{
	CLEANUP(json_decrefp) json_t *paths = NULL;
	int r = list_files(hooks->folder, &paths);

	if (r < 0)
		command_note("No hook is run for %s, because %s cannot be read: %s.",
			     field_text(event, "event", "an event"), hooks->folder, strerror(-r));
	for (size_t i = 0; i < json_array_size(paths); i++) {
		const char *path = json_string_value(json_array_get(paths, i));

		if (access(path, X_OK) == 0)
			queue(hooks, path, event);
	}
}

static const char *event_name(const struct run *run)
{
	return field_text(run->event, "event", "an event");
}

static bool has_ended(const struct hook *hook, const struct run *run)
{
	siginfo_t end = { 0 };

	/* Until it is collected, no other process can get its number, which is also that of its group. */
	if (waitid(P_PID, run->pid, &end, WEXITED | WNOHANG | WNOWAIT) < 0)
		return true;
	if (!end.si_pid)
		return false;
	if (run->signal)
		kill(-run->pid, SIGKILL);
	else if (end.si_code != CLD_EXITED || end.si_status != 0)
		command_note("%s ended with %s %d on %s.", hook->path,
			     end.si_code == CLD_EXITED ? "status" : "signal", end.si_status, event_name(run));
	waitpid(run->pid, NULL, 0);
	return true;
}

static void collect_runs(struct hook *hook)
{
	size_t kept = 0;

	for (size_t i = 0; i < hook->run_count; i++) {
		if (has_ended(hook, &hook->runs[i]))
			json_decref(hook->runs[i].event);
		else
			hook->runs[kept++] = hook->runs[i];
	}
	hook->run_count = kept;
}

static const char *remedy_for(int error)
{
	if (error == ENOEXEC)
		return " A script must begin with a line such as #!/bin/sh.";
	if (error == ENOENT)
		return " Check the interpreter in its first line, which must not end in CR LF.";
	return "";
}

static void start_run(struct hook *hook, int64_t now_us)
{
	struct run run = { .event = json_incref(json_array_get(hook->waiting, 0)), .started_us = now_us };
	int r = hook_process_start(hook->path, run.event, &run.pid);

	json_array_remove(hook->waiting, 0);
	if (r >= 0) {
		hook->runs[hook->run_count++] = run;
		return;
	}
	command_note("Cannot run %s on %s: %s.%s", hook->path, event_name(&run), strerror(-r),
		     remedy_for(-r));
	json_decref(run.event);
}

static int64_t next_start_us(const struct hook *hook)
{
	if (json_array_size(hook->waiting) == 0 || hook->run_count == HOOK_MAX_RUNNING)
		return INT64_MAX;
	return hook->run_count ? hook->runs[hook->run_count - 1].started_us + HOOK_TURN_US : 0;
}

/* Returns when the run is due for its next signal. */
static int64_t limit_time(const struct hook *hook, struct run *run, int64_t timeout_us, int64_t now_us)
{
	int64_t term_us = run->started_us + timeout_us, kill_us = term_us + HOOK_KILL_AFTER_US;
	int due = now_us >= kill_us ? SIGKILL : SIGTERM;

	if (now_us < term_us)
		return term_us;
	if (!run->signal)
		command_note("%s has run for %s on %s, and is stopped; --timeout allows it more.", hook->path,
			     phrase_number((double)timeout_us / USEC_PER_SEC, 0, "s").text, event_name(run));
	if (run->signal != due)
		kill(-run->pid, due);
	run->signal = due;
	return due == SIGTERM ? kill_us : INT64_MAX;
}

static int64_t step_hook(struct hook *hook, int64_t timeout_us, int64_t now_us)
{
	int64_t wake_us;

	collect_runs(hook);
	while ((wake_us = next_start_us(hook)) <= now_us)
		start_run(hook, now_us);
	for (size_t i = 0; i < hook->run_count; i++)
		wake_us = min64(wake_us, limit_time(hook, &hook->runs[i], timeout_us, now_us));
	return wake_us;
}

static void remove_hook(struct hook **link)
{
	struct hook *hook = *link;

	*link = hook->next;
	for (size_t i = 0; i < hook->run_count; i++)
		json_decref(hook->runs[i].event);
	json_decref(hook->waiting);
	free(hook);
}

int64_t hooks_step(struct hooks *hooks, int64_t now_us)
{
	int64_t wake_us = INT64_MAX;

	for (struct hook **link = &hooks->busy; *link;) {
		wake_us = min64(wake_us, step_hook(*link, hooks->timeout_us, now_us));
		if ((*link)->run_count == 0)
			remove_hook(link);
		else
			link = &(*link)->next;
	}
	return wake_us;
}

void hooks_done(struct hooks *hooks)
{
	while (hooks->busy) {
		const struct hook *hook = hooks->busy;

		command_note("%s has not finished, and is killed.", hook->path);
		for (size_t i = 0; i < hook->run_count; i++)
			kill(-hook->runs[i].pid, SIGKILL);
		remove_hook(&hooks->busy);
	}
}
