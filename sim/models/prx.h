/* The PRX: four chargers and an output regulator behind one table (appendix A of its datasheet). */
#pragma once

#include "charger.h"

#define PRX_BAYS 4
#define PRX_TABLE_SIZE 256
#define PRX_GAUGE_WORDS 10
/* "#hhll,...,hhll\r" */
#define PRX_FRAME_SIZE (1 + PRX_TABLE_SIZE / 2 * 5)
#define PRX_MAX_NOISE 16
/* The value in the datasheet's example of a write. That it means "times one" is made up. */
#define PRX_NEUTRAL_CALIBRATION 0x2800

enum prx_offset {
	PRX_GAUGES = 0x00,
	PRX_BUS_V = 0x50,
	PRX_BUS_I = 0x52,
	PRX_CHARGERS = 0x54,
	PRX_FIRST_WRITABLE = 0xc0,
	PRX_BUS_V_CAL = 0xc0,
	PRX_BUS_I_CAL = 0xc2,
	PRX_CHARGER_CALS = 0xc4,
	PRX_HYSTERESIS = 0xe4,
	PRX_KP = 0xe6,
	PRX_KI = 0xe8,
	PRX_MAX_I = 0xea,
	PRX_PWM_MAX = 0xec,
	PRX_BUS_V_PRESENT = 0xee,
	PRX_BATT_DETECT = 0xf0,
	PRX_OUTPUT_V = 0xf2,
	PRX_INHIBIT_USART = 0xf4,
	PRX_RESERVED = 0xf6,
};

/* A charger's A/D channels, in the order of the table. */
enum prx_channel {
	PRX_VOLTAGE,
	PRX_CHARGE_CURRENT,
	PRX_LOAD_CURRENT,
	PRX_TEMPERATURE,
	PRX_CHANNELS,
};

enum prx_write_frame {
	PRX_HIGH_FIRST,
	PRX_LOW_FIRST,
	PRX_IGNORED,
};

enum prx_stale {
	PRX_STALE_KEPT,
	PRX_STALE_ZEROS,
	PRX_STALE_ONES,
};

struct prx_charger {
	unsigned insertions;
	bool present;
	bool read_failed; /* at the last look at the gauge */
	bool smbus_error;
	uint64_t failed_reads;
	bool nearly_done;
	bool done;
	uint64_t next_check_us;
	bool stalled;
	struct sim_stopwatch trouble;
};

struct prx_serial {
	char path[SIM_PATH_SIZE];
	uint64_t period_us;
	unsigned lower_case;
	bool silent;
	double noise_percent;
	double cut_percent;
	double flip_percent;

	uint64_t next_frame_us;
	uint8_t bytes[2 * PRX_FRAME_SIZE]; /* still to be sent */
	size_t size;
};

struct prx {
	struct sim_device device;
	double mv_per_count;
	double ma_per_count;
	double output_mv_per_count;
	double counts_per_kelvin;
	double load_needs_mv;
	unsigned write_frame; /* enum prx_write_frame */
	unsigned stale;       /* enum prx_stale */
	unsigned count_stops;
	unsigned done_at_fifth;
	unsigned bus_shows_pack;
	unsigned broken_bays;
	bool dumb_error;
	bool empty_sees_mains;
	bool wired;
	uint64_t write_time_us;

	uint8_t table[PRX_TABLE_SIZE];
	bool table_is_fresh;
	uint8_t pointer;
	uint8_t written[2];
	size_t received; /* since the address, the offset included */
	size_t sent;
	uint64_t busy_until_us;
	unsigned flash_writes;

	bool powered;
	bool adapter;
	uint64_t ready_at_us;
	uint64_t next_poll_us;
	unsigned resets;
	struct prx_charger chargers[PRX_BAYS];
	struct prx_serial serial;
};

static inline unsigned prx_word(const struct prx *prx, size_t offset)
{
	return (unsigned)prx->table[offset] << 8 | prx->table[offset + 1];
}

static inline void prx_set_word(struct prx *prx, size_t offset, unsigned word)
{
	prx->table[offset] = (word >> 8) & 0xff;
	prx->table[offset + 1] = word & 0xff;
}

static inline bool prx_is_ready(const struct prx *prx)
{
	return prx->powered && sim_time_of(&prx->device) >= prx->ready_at_us;
}

/* prx-leds.c */
extern const struct sim_model_pin prx_sim_pins[];

/* prx-table.c */
extern const struct sim_wire_ops prx_wire;
unsigned prx_counts(double exact);
/* What the A/D converter gives for these counts, after the calibration at that offset. */
unsigned prx_calibrated(const struct prx *prx, double exact, size_t calibration);
unsigned prx_measure(const struct prx *prx, size_t bay, enum prx_channel channel);
void prx_refresh_table(struct sim_device *device);

/* prx-serial.c */
int prx_serial_order(struct prx *prx, const struct sim_word *word);
size_t prx_serial_read(struct sim_device *device, uint8_t *data, size_t size);
