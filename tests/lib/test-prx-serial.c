/* The PRX's broadcast on a real pseudo-terminal, through the shared library. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include <cmocka.h>
#include <smbcharger/smbcharger.h>

#include "util/macros.h"

#define FRAME_SIZE (1 + 5 * 128)
#define PAUSE_US 5000
#define PATIENCE 6000 /* pauses */

static struct {
	int master;
	char path[64];
	struct smbc_charger *charger;
	struct smbc_sample *sample;
	atomic_bool sending;
} line;

/* A smart pack in bay 1, whose voltage tells the frames apart. */
static char *frame(unsigned voltage_mv, bool mains)
{
	static _Thread_local char text[FRAME_SIZE + 1];
	unsigned words[128] = { voltage_mv, 0xfa24, 2982, 55, 50, 4000, 3800, 0x00c0, 2000, 16800 };

	words[42] = mains ? 0x0014 : 0x0004;
	words[121] = 0x0abc;
	text[0] = '#';
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		snprintf(text + 1 + 5 * i, 6, "%04X%c", words[i] & 0xffff, i == 127 ? '\r' : ',');
	return text;
}

static void send_bytes(const char *bytes, size_t size)
{
	assert_int_equal(write(line.master, bytes, size), size);
}

static void send_text(const char *text)
{
	send_bytes(text, strlen(text));
}

static struct smbc_charger *listener(const char *path, const char *timeout)
{
	struct smbc_charger *charger = NULL;

	assert_int_equal(smbc_charger_new(smbc_model_find("prx"), &charger), 0);
	assert_int_equal(smbc_charger_set_option(charger, "serial", path), 0);
	assert_int_equal(smbc_charger_set_option(charger, "serial_timeout", timeout), 0);
	assert_int_equal(smbc_charger_check_options(charger), 0);
	assert_false(smbc_charger_needs_bus(charger));
	return charger;
}

static int open_line(void **state)
{
	line.master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
	line.charger = NULL;
	return line.master < 0 || unlockpt(line.master) < 0 ||
	       ptsname_r(line.master, line.path, sizeof(line.path)) || smbc_sample_new(&line.sample) < 0;
}

static int close_line(void **state)
{
	smbc_charger_free(line.charger);
	smbc_sample_free(line.sample);
	if (line.master >= 0)
		close(line.master);
	return 0;
}

static void *keep_sending(void *unused)
{
	while (line.sending && (write(line.master, frame(15000, true), FRAME_SIZE) >= 0 || errno == EAGAIN))
		usleep(4 * PAUSE_US);
	return NULL;
}

/* The first call waits for a frame, so that has to come from another thread. */
static void start_listening(void)
{
	pthread_t sender;

	line.charger = listener(line.path, "1 min");
	line.sending = true;
	assert_int_equal(pthread_create(&sender, NULL, keep_sending, NULL), 0);
	int mains = smbc_charger_read_mains(line.charger);
	line.sending = false;
	pthread_join(sender, NULL);
	assert_int_equal(mains, 1);
}

static int64_t reading(enum smbc_reading which)
{
	int64_t value = INT64_MIN;

	smbc_sample_get(line.sample, which, &value);
	return value;
}

static int64_t voltage_mv(void)
{
	return smbc_charger_read_battery(line.charger, 0, line.sample) < 0 ? -1
									   : reading(SMBC_READING_VOLTAGE_MV);
}

static void await_voltage(int64_t wanted_mv)
{
	for (int i = 0; i < PATIENCE && voltage_mv() != wanted_mv; i++)
		usleep(PAUSE_US);
	assert_int_equal(voltage_mv(), wanted_mv);
}

static void await_failure(int error, const char *part)
{
	for (int i = 0; i < PATIENCE && smbc_charger_read(line.charger, line.sample) != error; i++)
		usleep(PAUSE_US);
	if (!strstr(smbc_charger_error(line.charger), part))
		fail_msg("\"%s\" is not in \"%s\"", part, smbc_charger_error(line.charger));
}

static void test_a_frame_is_decoded(void **state)
{
	struct smbc_quantity value = { 0 };
	struct termios mode;

	start_listening();
	assert_int_equal(tcgetattr(line.master, &mode), 0);
	assert_int_equal(cfgetospeed(&mode), B38400);
	assert_int_equal(mode.c_cflag & (CSIZE | PARENB | CSTOPB | CRTSCTS), CS8);
	assert_int_equal(mode.c_lflag & ECHO, 0);

	send_text(frame(12600, false));
	await_voltage(12600);
	assert_int_equal(reading(SMBC_READING_CURRENT_MA), -1500);
	assert_int_equal(reading(SMBC_READING_TEMPERATURE), 25050);
	assert_int_equal(reading(SMBC_READING_REMAINING_MAH), 2090);
	assert_int_equal(smbc_charger_read_mains(line.charger), 0);

	const struct smbc_setting *output = smbc_charger_find_setting(line.charger, "output_voltage_counts");
	assert_int_equal(smbc_charger_read_setting(line.charger, output, &value), 0);
	assert_int_equal(value.value, 0x0abc);
	assert_int_equal(smbc_charger_write_setting(line.charger, output, &value), -EOPNOTSUPP);
}

static void test_misshapen_frames_are_dropped(void **state)
{
	static const struct {
		size_t place;
		char character;
	} damage[] = { { 0, '$' },      { 7, 'G' },   { 10, ';' },  { 200, '\r' }, { 301, '\0' },
		       { 302, '\xb1' }, { 303, '#' }, { 640, ',' }, { 640, '\n' } };

	start_listening();
	for (size_t i = 0; i < ARRAY_SIZE(damage); i++) {
		char *bad = frame(1111, false);

		bad[damage[i].place] = damage[i].character;
		send_bytes(bad, FRAME_SIZE);
		for (int look = 0; look < 4; look++) {
			usleep(PAUSE_US);
			assert_int_not_equal(voltage_mv(), 1111);
		}
		send_text(frame(13000 + i, true));
		await_voltage(13000 + (int64_t)i);
	}
}

static void test_it_finds_the_frame_in_noise_and_pieces(void **state)
{
	char noise[1024];

	start_listening();
	for (size_t i = 0; i < sizeof(noise); i++)
		noise[i] = (char)(i * 37);
	send_bytes(noise, sizeof(noise));
	send_text(frame(1111, false) + 300);
	send_bytes(frame(1111, false), 333);
	for (size_t sent = 0; sent < FRAME_SIZE - 1; sent += 64) {
		send_bytes(frame(14000, true) + sent, 64);
		assert_int_equal(voltage_mv(), 15000);
	}
	send_text("\r\n");
	await_voltage(14000);
}

static void test_silence_ends_the_readings_and_a_frame_restores_them(void **state)
{
	start_listening();
	assert_int_equal(smbc_charger_set_option(line.charger, "serial_timeout", "500 ms"), 0);
	await_failure(-ENXIO, "no broadcast from the PRX");
	assert_int_equal(voltage_mv(), -1);
	assert_int_equal(smbc_charger_read_mains(line.charger), -ENXIO);

	for (int i = 0; i < PATIENCE && smbc_charger_read(line.charger, line.sample) != -EBADMSG; i++) {
		send_text("login: ");
		usleep(PAUSE_US);
	}
	assert_non_null(strstr(smbc_charger_error(line.charger), "no whole PRX frame"));

	assert_int_equal(smbc_charger_set_option(line.charger, "serial_timeout", "1 min"), 0);
	send_text(frame(14000, true));
	await_voltage(14000);
}

static void test_a_line_that_cannot_be_used_is_explained(void **state)
{
	start_listening();

	const struct {
		const char *path;
		int error;
	} cases[] = { { line.path, -EADDRINUSE }, { "/dev/null", -ENOTTY }, { "/dev/null/none", -ENOTDIR } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct smbc_charger *other = listener(cases[i].path, "500 ms");

		assert_int_equal(smbc_charger_read(other, line.sample), cases[i].error);
		assert_non_null(strstr(smbc_charger_error(other), cases[i].path));
		smbc_charger_free(other);
	}

	close(line.master);
	line.master = -1;
	await_failure(-ENOENT, "does not exist");
}

#define LINE_TEST(test) cmocka_unit_test_setup_teardown(test, open_line, close_line)

int main(void)
{
	const struct CMUnitTest tests[] = {
		LINE_TEST(test_a_frame_is_decoded),
		LINE_TEST(test_misshapen_frames_are_dropped),
		LINE_TEST(test_it_finds_the_frame_in_noise_and_pieces),
		LINE_TEST(test_silence_ends_the_readings_and_a_frame_restores_them),
		LINE_TEST(test_a_line_that_cannot_be_used_is_explained),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
