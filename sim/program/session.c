#include "session.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "errno-name.h"

void session_lock(struct session *session)
{
	gint64 now_us;

	g_mutex_lock(&session->lock);
	now_us = g_get_monotonic_time();
	sim_advance(session->world, (uint64_t)(now_us - session->caught_up_us));
	session->caught_up_us = now_us;
	if (session->chips)
		chips_serve(session->chips);
}

void session_unlock(struct session *session)
{
	if (session->chips)
		chips_serve(session->chips);
	g_mutex_unlock(&session->lock);
}

void session_trace(void *session, int number, const char *bytes, int result)
{
	const struct session *self = session;
	uint64_t ms = sim_now_us(self->world) / SIM_MS;

	fprintf(self->trace, "%" PRIu64 ".%03" PRIu64 " i2c-%d %s", ms / 1000, ms % 1000, number, bytes);
	if (result < 0 && !g_str_has_suffix(bytes, "NACK"))
		fprintf(self->trace, " ! %s", sim_errno_name(-result));
	fputc('\n', self->trace);
	fflush(self->trace);
}

void complain(const char *format, ...)
{
	g_autofree char *text = NULL;
	va_list arguments;

	va_start(arguments, format);
	text = g_strdup_vprintf(format, arguments);
	va_end(arguments);
	fprintf(stderr, "smbcharger-sim: %s\n", text);
}
