#include "doctor/doctor.h"

#include "util/text.h"

const char *const verdict_names[] = { "ok", "info", "warning", "critical" };

void doctor_add(struct doctor *doctor, const struct finding *finding, const char *format, ...)
{
	char raw[2048], message[sizeof(raw)], remedy[sizeof(raw)];

	FORMAT_ARGUMENTS(raw, sizeof(raw), format);
	json_array_append_new(
		doctor->findings,
		json_pack("{s:s, s:s, s:s?, s:s, s:s?}", "id", finding->id, "severity",
			  verdict_names[finding->verdict], "subject", finding->subject, "message",
			  text_printable(raw, message, sizeof(message)), "remedy",
			  finding->remedy ? text_printable(finding->remedy, remedy, sizeof(remedy)) : NULL));
}
