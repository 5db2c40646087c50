/* What TI's BQ40Z50 and BQ28Z610 share: manufacturer commands, status words and data flash. */
#pragma once

#include <smbcharger/gauge.h>

#include "batteries/sbs/sbs.h"

#define TI_DATA_SIZE 32
#define TI_MAX_CELLS 4

/* All the commands that can be sent. Their codes are in access.c, which alone hands words to a transport. */
enum ti_command {
	TI_SAFETY,
	TI_FAILURE,
	TI_OPERATION,
	TI_CHARGING,
	TI_STATUS_COUNT, /* those above ask for a status word */
	TI_DEVICE_TYPE = TI_STATUS_COUNT,
	TI_FIRMWARE_VERSION,
	TI_SHUTDOWN,
	TI_SEAL,
	TI_CELL_VOLTAGES,
	TI_CHEMISTRY_ID,
	TI_LEARNING,
	TI_GAUGING,
	TI_MANUFACTURING,
	TI_TOGGLE_GAUGING,
	TI_COMMAND_COUNT,
};

/* The one answer that fills a block. Only its start is passed on, since the rest holds a clock. */
#define TI_LEARNING_CODE 0x0074
#define TI_LEARNING_SIZE 2

enum ti_fact {
	TI_FACT_CHEMISTRY,
	TI_FACT_UPDATE,
	TI_FACT_GAUGING,
	TI_FACT_COUNT,
};

/* Zeroed when another pack appears. */
struct ti_pack {
	struct smbc_gauge_info info; /* its device is 0 until the gauge has been identified */
	bool foreign;                /* it has told another device type */
	unsigned failed_identifications;
	int64_t identify_due_us;
	int64_t identified_us;
	uint32_t statuses[TI_STATUS_COUNT];
	int64_t status_times_us[TI_STATUS_COUNT]; /* 0 while unknown */
	struct register_state health;
	struct register_state cells[TI_MAX_CELLS];
	struct register_state facts[TI_FACT_COUNT];
	int64_t facts_due_us;
};

/* How commands travel to one kind of gauge. */
struct ti_transport {
	const char *title;
	enum smbc_gauge_device device;
	uint8_t command_register; /* takes a command that has no answer, as a word */

	/* Fails with -ENXIO unless something answers like this gauge, by reads alone. */
	int (*find)(struct battery *battery, struct ti_pack **ret);

	/* Has the values that come from data flash read again at the next poll. */
	void (*expire)(struct battery *battery);

	/* Sends a command or a flash address once, and returns the size of the answer. */
	int (*ask)(struct device *device, uint16_t word, uint8_t answer[TI_DATA_SIZE]);
	int (*store)(struct device *device, uint16_t address, const uint8_t *bytes, size_t size);
	bool has_checksum;
};

/* One gauge, and the way to it. */
struct ti_link {
	const struct ti_transport *transport;
	struct device *device;
	struct ti_pack *pack;
};

/* access.c */

/* Returns the size of the answer, which is at least min_size. */
int ti_ask(const struct ti_link *link, enum ti_command command, size_t min_size,
	   uint8_t answer[TI_DATA_SIZE]);
int ti_tell(const struct ti_link *link, enum ti_command command, unsigned flags);
bool ti_is_possible_key(uint16_t word);
int ti_send_key(const struct ti_link *link, uint16_t first, uint16_t second);
bool ti_is_in_flash(uint16_t address, size_t size);
int ti_read_flash(const struct ti_link *link, uint16_t address, uint8_t *bytes, size_t size);
int ti_write_flash(const struct ti_link *link, uint16_t address, const uint8_t *bytes, size_t size);

/* ti.c */

/* Finds the pack, identifies its gauge afresh and reads its security. */
int ti_examine(const struct ti_transport *transport, struct battery *battery, struct ti_link *ret);
int ti_read_status(const struct ti_link *link, enum ti_command which);

bool ti_is_refusal(int error);

/* For a pack that has just answered. Returns 1 if its gauge is identified; a refusal is no error. */
int ti_poll(const struct ti_link *link);
int ti_ship(const struct gauge *gauge, struct battery *battery);

/* learning.c */
int ti_poll_learning(const struct ti_link *link);
void ti_decode_learning(const struct ti_pack *pack, struct smbc_sample *sample);

/* decode.c: adds to what sbs_decode() has put in the sample. */
void ti_decode(const struct ti_pack *pack, size_t max_cells, struct smbc_sample *sample);
