/* The PRX, after revision 01.00.00 of its data sheet. docs/devices/prx.md lists what is assumed. */
#pragma once

#include "bus/serial.h"
#include "chargers/prx/frame.h"
#include "driver/model.h"

#define PRX_BAYS 4
#define PRX_MAX_INPUT_MV 42000 /* its absolute maximum */

/* Appendix A. Words are high byte first. */
enum prx_offset {
	SMART_BLOCKS = 0x00,
	SMART_BLOCK_SIZE = 20,
	BUS_VOLTAGE = 0x50,
	BUS_CURRENT = 0x52,
	BAY_BLOCKS = 0x54,
	BAY_BLOCK_SIZE = 12,
	WRITABLE = 0xc0,
	MAX_CHARGE_CURRENT = 0xea,
	MAINS_THRESHOLD = 0xee,
	OUTPUT_VOLTAGE = 0xf2,
};

/* Within a bay's block */
enum {
	BAY_ERRORS = 0,
	BAY_STATE = 1,
	BAY_VOLTAGE = 4,
	BAY_CHARGE_CURRENT = 6,
	BAY_LOAD_CURRENT = 8,
	BAY_TEMPERATURE = 10,
};

#define STATE_CONSTANT_CURRENT 0x01
#define STATE_PRESENT 0x04
#define STATE_SMBUS_ERROR 0x08
#define STATE_MAINS 0x10
#define STATE_DONE 0x20

#define ZERO_CELSIUS_MK 273150

enum prx_scale {
	SCALE_INPUT_VOLTAGE,
	SCALE_BATTERY_VOLTAGE,
	SCALE_OUTPUT_VOLTAGE,
	SCALE_INPUT_CURRENT,
	SCALE_CHARGE_CURRENT,
	SCALE_LOAD_CURRENT,
	SCALE_CHARGE_CURRENT_LIMIT,
	SCALE_TEMPERATURE,
	SCALE_COUNT,
};

/* What has come over the serial line. It outlasts the state, since the line stays open through silence. */
struct prx_receiver {
	struct serial_line line;
	struct prx_parser parser;
	uint64_t frames, dropped_frames;
	uint8_t table[PRX_TABLE_SIZE];
	int64_t frame_us; /* 0 without a frame */
	int64_t byte_us;
	int64_t drained_us;
};

struct prx_config {
	int64_t scales[SCALE_COUNT]; /* uV, uA or mK a count; 0 where none is configured */
	int64_t zero_count_mk;       /* the temperature at a count of 0 */
	unsigned dumb_bays;          /* a bit for each */
	bool in_10mwh;
	int64_t serial_timeout_ms; /* 0 for the default */

	/* Learnt, and not to be forgotten with the state. */
	bool writes_low_first;
	unsigned cells[PRX_BAYS]; /* as a smart pack has shown them; else 0 */
	struct prx_receiver receiver;
};

struct prx {
	uint8_t table[PRX_TABLE_SIZE];
	int64_t read_us;                 /* 0 while the table is not known */
	bool was_smart[PRX_BAYS];        /* since the pack was inserted */
	int64_t idle_since_us[PRX_BAYS]; /* while a bay should charge and does not; else 0 */
};

static inline uint16_t prx_word(const uint8_t *table, size_t offset)
{
	return table[offset] << 8 | table[offset + 1];
}

static inline size_t prx_bay(size_t bay)
{
	return BAY_BLOCKS + bay * BAY_BLOCK_SIZE;
}

static inline uint8_t prx_state(const uint8_t *table, size_t bay)
{
	return table[prx_bay(bay) + BAY_STATE];
}

/* In mV or mA. */
static inline int64_t prx_scaled(int64_t counts, int64_t scale)
{
	return counts * scale / 1000;
}

/* table.c: getting the table, over either connection */

int prx_identify(struct smbc_charger *charger);
int prx_read_mains(struct smbc_charger *charger);

/* Both fill the state's table. The second keeps one that the caller's group of operations has just read. */
int prx_load(struct smbc_charger *charger);
int prx_load_once(struct smbc_charger *charger);

/* Returns the word, read over I2C until two answers agree. */
int prx_read_word(struct smbc_charger *charger, uint8_t offset);

/* broadcast.c: puts the newest frame in the receiver's table, or fails when there is no recent one. */
int prx_receive(struct smbc_charger *charger);

/* decode.c */

bool prx_has_mains(const uint8_t *table);
int prx_read(struct smbc_charger *charger, struct smbc_sample *sample);
int prx_read_battery(struct smbc_charger *charger, size_t bay, struct smbc_sample *sample);

/* cells.c: a smart pack's cells in series, given battery.cells and its last count. Each may be 0. */
unsigned prx_count_cells(const struct smbc_sample *pack, unsigned configured, unsigned before);

/* charging.c: adds the flags for what the bay's charger does to a sample that has the pack's readings. */
void prx_judge_charging(struct smbc_charger *charger, size_t bay, struct smbc_sample *pack);

/* inspect.c */

int prx_dump(struct smbc_charger *charger, struct dump *dump);
bool prx_fits(struct look *look, const struct smbc_model *model);

/* settings.c */

#define PRX_SETTING_COUNT 29
extern const struct smbc_setting prx_settings[PRX_SETTING_COUNT];

int prx_check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		      const struct smbc_quantity *value);
void prx_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
			const struct smbc_quantity *value);
const char *prx_hide_setting(const struct smbc_charger *charger, const struct smbc_setting *setting);
int prx_fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		    struct smbc_quantity *value);
int prx_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		     struct smbc_quantity *ret);
int prx_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		      const struct smbc_quantity *value);

/* pins.c */
extern const struct smbc_pin prx_pins[];
