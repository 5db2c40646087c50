#include "verdict.h"

#include <stdarg.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

const char *const exception_names[EXCEPTION_COUNT] = {
	"no-reserve",     "just-changed",  "short-notice", "untried-pack",
	"changed-unseen", "unseen-outage", "unseen-mains", "lost-writes",
};

struct verdict *verdict;

/* Returns true in the child. The parent waits for it, and notes a crash. */
static bool run_child(void)
{
	pid_t child;
	int status = 0;

	fflush(stdout);
	child = fork();
	if (child == 0)
		return true;
	if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0) {
		SET_TEXT(verdict->check, "crash");
		SET_TEXT(verdict->message, "the process ended with status 0x%x", (unsigned)status);
	}
	return false;
}

struct verdict verdict_on(const struct story *story)
{
	static struct story played;
	struct verdict result;

	verdict = mmap(NULL, sizeof(*verdict), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (verdict == MAP_FAILED)
		abort();
	if (run_child()) {
		played = *story;
		story_play(&played);
	}
	result = *verdict;
	munmap(verdict, sizeof(*verdict));
	return result;
}

bool verdict_fork(void)
{
	if (run_child())
		return true;
	if (verdict->check[0])
		verdict_leave();
	return false;
}

void verdict_leave(void)
{
	fflush(stdout);
	_exit(0);
}

void verdict_fail(const char *check, const char *format, ...)
{
	char text[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	SET_TEXT(verdict->check, "%s", check);
	SET_TEXT(verdict->message, "at %.1f s, %s", (double)world_now_us() / USEC_PER_SEC, text);
	verdict_leave();
}

void verdict_excuse(enum exception exception)
{
	if (host_is_verbose())
		printf("%14.3f excused: %s\n", (double)world_now_us() / USEC_PER_SEC,
		       exception_names[exception]);
	verdict->exceptions[exception]++;
}
