/* The BQ28Z610: a smart battery's values in a map of its own, on plain I2C without counts or PEC. */
#include <string.h>

#include "batteries/ti/ti.h"

#define CELLS 2
#define COMMAND 0x3e
#define CHECKSUM_AND_LENGTH 0x60
#define ECHO_SIZE 2
#define FRAME_SIZE (ECHO_SIZE + TI_DATA_SIZE + 2)
#define ANSWER_PAUSE_US (5 * USEC_PER_MS)

#define TEMPERATURE 0x06
#define VOLTAGE 0x08
#define CHARGE 0x2c

/* Its words have the standard's units, so the standard's decoder serves. */
static const struct {
	enum sbs_word word;
	uint8_t command;
} words[] = {
	{ SBS_STATUS, 0x0a },
	{ SBS_VOLTAGE, VOLTAGE },
	{ SBS_TEMPERATURE, TEMPERATURE },
	{ SBS_CURRENT, 0x0c },
	{ SBS_AVERAGE_CURRENT, 0x14 },
	{ SBS_CHARGE, CHARGE },
	{ SBS_REMAINING, 0x10 },
	{ SBS_FULL, 0x12 },
	{ SBS_DESIGN_CAPACITY, 0x3c },
	{ SBS_REQUESTED_VOLTAGE, 0x30 },
	{ SBS_REQUESTED_CURRENT, 0x32 },
	{ SBS_CYCLES, 0x2a },
	{ SBS_AVERAGE_TIME_TO_EMPTY, 0x16 },
	{ SBS_AVERAGE_TIME_TO_FULL, 0x18 },
};

static const struct register_spec health_spec = { 0x2e, REGISTER_SLOW, 0, 100, NO_READING };

/* Memory chips share its address, and a command written to one would be stored. None passes all of these. */
static const struct register_spec signs_of_life[] = {
	{ TEMPERATURE, 0, 2131, 4231, NO_READING },
	{ VOLTAGE, 0, 1000, 10000, NO_READING },
	{ CHARGE, 0, 0, 100, NO_READING },
};

struct bq28z610 {
	struct sbs_pack sbs;
	struct ti_pack ti;
	bool answering;
};

/* Returns 1 if something answers like a gauge. */
static int probe(struct device *device)
{
	for (size_t i = 0; i < ARRAY_SIZE(signs_of_life); i++) {
		int word = device_read_word(device, signs_of_life[i].command, TRANSFER_TRIES);

		if (word < 0)
			return is_wire_error(word) ? 0 : word;
		if (!register_is_possible(&signs_of_life[i], word))
			return 0;
	}
	return 1;
}

static int poll_words(struct battery *battery, struct bq28z610 *gauge)
{
	enum sbs_word overdue = sbs_most_overdue(battery, &gauge->sbs);
	struct device *device = &battery->device;
	bool answered = false;

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		struct register_spec spec = sbs_words[words[i].word];
		struct register_state *state = &gauge->sbs.words[words[i].word];

		if (words[i].word != overdue && sbs_word_waits(battery, &gauge->sbs, words[i].word))
			continue;
		spec.command = words[i].command;

		int r = register_poll(device, &spec, state);
		if (r < 0)
			return r;
		answered |= r > 0 && (uint16_t)state->value != WORD_UNDRIVEN;
	}
	return answered ? register_poll(device, &health_spec, &gauge->ti.health) : -ENXIO;
}

static int refresh(struct battery *battery)
{
	struct bq28z610 *gauge = battery->state;
	int r = gauge->answering ? 1 : probe(&battery->device);

	gauge->answering = r > 0;
	if (gauge->answering)
		r = poll_words(battery, gauge);
	if (r < 0)
		memset(gauge, 0, sizeof(*gauge));
	return r >= 0 || is_wire_error(r) ? 0 : r;
}

static int find(struct battery *battery, struct ti_pack **ret)
{
	struct bq28z610 *gauge = battery->state;
	int r = refresh(battery);

	if (r < 0)
		return r;
	if (!gauge->answering)
		return sbs_refuse_silence(&battery->device);
	*ret = &gauge->ti;
	return 0;
}

static void expire(struct battery *battery)
{
	struct bq28z610 *gauge = battery->state;

	registers_expire(sbs_words, gauge->sbs.words, SBS_WORD_COUNT);
}

static uint8_t checksum(const uint8_t *bytes, size_t size)
{
	uint8_t sum = 0;

	for (size_t i = 0; i < size; i++)
		sum += bytes[i];
	return ~sum;
}

static int read_frame(struct device *device, uint8_t frame[FRAME_SIZE])
{
	if (smbc_bus_features(device->bus) & SMBC_BUS_PLAIN_I2C)
		return device_read_bytes(device, COMMAND, 1, frame, FRAME_SIZE);

	/* Every SMBus adapter can read words, and the checksum vouches for the whole. */
	for (size_t i = 0; i < FRAME_SIZE; i += 2) {
		int word = device_read(device, TRANSFER_READ_WORD, COMMAND + i, 1);

		if (word < 0)
			return word;
		frame[i] = word & 0xff;
		frame[i + 1] = word >> 8;
	}
	return 0;
}

static int ask(struct device *device, uint16_t word, uint8_t answer[TI_DATA_SIZE])
{
	uint8_t frame[FRAME_SIZE] = { 0 };
	int r = device_write_word(device, COMMAND, word, 0);

	if (r < 0)
		return r;
	os_sleep_us(ANSWER_PAUSE_US);
	r = read_frame(device, frame);
	if (r < 0)
		return r;

	int size = frame[FRAME_SIZE - 1] - (FRAME_SIZE - TI_DATA_SIZE);
	if ((frame[0] | frame[1] << 8) != word || size < 0 || size > TI_DATA_SIZE ||
	    checksum(frame, ECHO_SIZE + size) != frame[FRAME_SIZE - 2])
		return -EBADMSG;
	memcpy(answer, frame + ECHO_SIZE, size);
	return size;
}

/* Nothing is stored until the checksum and the length arrive, as one word. */
static int store(struct device *device, uint16_t address, const uint8_t *bytes, size_t size)
{
	uint8_t frame[ECHO_SIZE + TI_DATA_SIZE] = { address & 0xff, address >> 8 };

	memcpy(frame + ECHO_SIZE, bytes, size);

	int r = device_write(device,
			     &(struct transfer){ .kind = TRANSFER_WRITE_BYTES,
						 .command = COMMAND,
						 .value = ECHO_SIZE + size,
						 .block = frame },
			     0);
	if (r < 0)
		return r;
	return device_write_word(device, CHECKSUM_AND_LENGTH,
				 (size + FRAME_SIZE - TI_DATA_SIZE) << 8 | checksum(frame, ECHO_SIZE + size),
				 WRITE_FLASH);
}

static const struct ti_transport transport = {
	.title = "BQ28Z610",
	.device = SMBC_GAUGE_BQ28Z610,
	.command_register = COMMAND,
	.find = find,
	.expire = expire,
	.ask = ask,
	.store = store,
	.has_checksum = true,
};

static int poll_extras(struct device *device, struct ti_pack *pack)
{
	uint8_t answer[TI_DATA_SIZE] = { 0 };
	struct ti_link link = { &transport, device, pack };
	int r = ti_poll(&link);

	if (r <= 0)
		return r;
	r = ti_ask(&link, TI_CELL_VOLTAGES, 2 * CELLS, answer);
	for (size_t i = 0; i < CELLS; i++)
		pack->cells[i] = (struct register_state){ .value = answer[2 * i] | answer[2 * i + 1] << 8,
							  .known = r >= 0,
							  .time_us = os_now_us() };
	return r >= 0 || is_wire_error(r) ? 0 : r;
}

static int read_pack(struct battery *battery, struct smbc_sample *sample)
{
	struct bq28z610 *gauge = battery->state;
	int r = refresh(battery);

	if (r >= 0 && gauge->answering)
		r = poll_extras(&battery->device, &gauge->ti);
	if (r < 0)
		return r;
	sbs_decode(&gauge->sbs, sample);
	sample_set(sample, SMBC_READING_ANSWERING, gauge->answering, os_now_us());
	ti_decode(&gauge->ti, CELLS, sample);
	return 0;
}

static const struct dump_register map[] = {
	MAP_AS(DECIKELVIN, 0x06, "Temperature"),
	MAP_NUMBER(0x08, "Voltage", "mV"),
	MAP_BITS(0x0a, "BatteryStatus"),
	MAP_CURRENT(0x0c, "Current"),
	MAP_NUMBER(0x10, "RemainingCapacity", "mAh"),
	MAP_NUMBER(0x12, "FullChargeCapacity", "mAh"),
	MAP_CURRENT(0x14, "AverageCurrent"),
	MAP_NUMBER(0x16, "AverageTimeToEmpty", "min"),
	MAP_NUMBER(0x18, "AverageTimeToFull", "min"),
	MAP_NUMBER(0x2a, "CycleCount", NULL),
	MAP_NUMBER(0x2c, "RelativeStateOfCharge", "%"),
	MAP_NUMBER(0x2e, "StateOfHealth", "%"),
	MAP_NUMBER(0x30, "ChargingVoltage", "mV"),
	MAP_NUMBER(0x32, "ChargingCurrent", "mA"),
	MAP_NUMBER(0x3c, "DesignCapacity", "mAh"),
	{ 0 },
};

/* Its device type would take a write, which a memory chip at this address would store. */
static bool fits(struct look *look, const struct smbc_model *model)
{
	for (const struct register_spec *sign = signs_of_life;
	     sign < signs_of_life + ARRAY_SIZE(signs_of_life); sign++)
		if (!register_is_possible(sign, look_word(look, sign->command)))
			return false;
	return look_found(look, SMBC_CONFIDENCE_LIKELY,
			  "It has a temperature, a voltage and a charge where a BQ28Z610 has them.");
}

const struct gauge gauge_bq28z610 = {
	.name = "bq28z610",
	.address = 0x55,
	.probe = { fits, PROBE_FIRST, "It has none of a BQ28Z610's readings, and may be a memory chip." },
	.maps = { map },
	.current = &(const struct register_spec){ .command = 0x0c,
						  .traits = REGISTER_SIGNED | REGISTER_MEASURED },
	.state_size = sizeof(struct bq28z610),
	.lacks_pec = true,
	.read = read_pack,
	.ship = ti_ship,
	.ti = &transport,
};
