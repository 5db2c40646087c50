#include "doctor/doctor.h"

#include "util/text.h"

const char *const verdict_names[] = { "ok", "info", "warning", "critical" };

void doctor_add(struct doctor *doctor, const struct finding *finding, const char *format, ...)
{
	char raw[2048], message[sizeof(raw)], remedy[sizeof(raw)];
	size_t place = 0;

	FORMAT_ARGUMENTS(raw, sizeof(raw), format);
	for (int verdict = finding->verdict; verdict <= VERDICT_CRITICAL; verdict++)
		place += doctor->counts[verdict];
	doctor->counts[finding->verdict]++;
	json_array_insert_new(
		doctor->findings, place,
		json_pack("{s:s, s:s, s:s?, s:s, s:s?}", "id", finding->id, "severity",
			  verdict_names[finding->verdict], "subject", finding->subject, "message",
			  text_printable(raw, message, sizeof(message)), "remedy",
			  finding->remedy ? text_printable(finding->remedy, remedy, sizeof(remedy)) : NULL));
}
