#include "support.h"

json_t *load_fixture(const char *name)
{
	char path[4096];
	json_t *fixture;

	snprintf(path, sizeof(path), "%s/%s.json", FIXTURE_DIR, name);
	fixture = json_load_file(path, 0, NULL);
	assert_non_null(fixture);
	return fixture;
}

json_t *first_pack(const json_t *status)
{
	return json_array_get(
		json_object_get(json_array_get(json_object_get(status, "chargers"), 0), "batteries"), 0);
}

static void spoil(json_t *object, const char *key)
{
	json_object_set_new(object, key, json_sprintf("%s%s", HOSTILE_TEXT, field_text(object, key, "")));
}

json_t *hostile_status(void)
{
	json_t *status = load_fixture("status");

	FOREACH_ITEM(alert, status, "alerts") {
		spoil(alert, "subject");
		spoil(alert, "message");
	}
	FOREACH_ITEM(charger, status, "chargers") {
		spoil(charger, "name");
		spoil(charger, "reason");
		FOREACH_ITEM(pack, charger, "batteries") {
			spoil(pack, "name");
			spoil(pack, "manufacturer");
			spoil(pack, "device_name");
		}
	}
	return status;
}

static void forget_readings(json_t *object)
{
	const char *key;
	json_t *value;

	json_object_foreach(object, key, value)
		if (!json_is_array(value) && strcmp(key, "name") != 0)
			json_object_set_new(object, key, json_null());
}

json_t *unknown_status(void)
{
	json_t *status = load_fixture("status");

	forget_readings(status);
	json_array_clear(json_object_get(status, "alerts"));
	FOREACH_ITEM(charger, status, "chargers") {
		forget_readings(charger);
		FOREACH_ITEM(pack, charger, "batteries")
			forget_readings(pack);
	}
	return status;
}

json_t *day_of_history(void)
{
	json_t *samples = json_array();

	for (int minute = 0; minute < 1440; minute++)
		json_array_append_new(
			samples,
			json_pack("{sosssfsisn}", "time",
				  json_sprintf("2026-03-01T%02d:%02d:00.000Z", minute / 60, minute % 60),
				  "power", minute == 701 ? "battery" : "mains", "charge_percent",
				  minute < 720 ? 100.0 : 40.0, "battery_power_mw",
				  minute < 720 ? 30000 : -20000, "input_power_mw"));
	return json_pack("{siso}", "interval_s", 60, "samples", samples);
}

FILE *capture_start(struct capture *capture)
{
	capture->out = open_memstream(&capture->text, &capture->size);
	assert_non_null(capture->out);
	return capture->out;
}

char *capture_end(struct capture *capture)
{
	assert_int_equal(fclose(capture->out), 0);
	return capture->text;
}

char *render(struct screen screen, void (*view)(struct screen *screen, const json_t *answer),
	     const json_t *answer)
{
	struct capture capture;

	screen.out = capture_start(&capture);
	view(&screen, answer);
	return capture_end(&capture);
}

void assert_contains(const char *text, const char *part)
{
	assert_non_null(text);
	if (text && !strstr(text, part))
		fail_msg("no \"%s\" in:\n%s", part, text);
}

void assert_lacks(const char *text, const char *part)
{
	assert_non_null(text);
	if (text && strstr(text, part))
		fail_msg("\"%s\" in:\n%s", part, text);
}

void assert_harmless(const char *text)
{
	assert_lacks(text, "\033");
	assert_lacks(text, "\nup 1");
	assert_lacks(text, "\xc2\x9b");
	assert_lacks(text, (const char[]){ (char)0xe2, (char)0x80, (char)0xae, 0 });
}

size_t count_lines(const char *text)
{
	size_t count = 0;

	for (; *text; text++)
		count += *text == '\n';
	return count;
}
