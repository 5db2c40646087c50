/* What passes between the policy and a device: the desired state one way, a report the other. */
#pragma once

#include "base/values.h"

enum wish {
	WISH_NONE, /* leave it as the device has it */
	WISH_OFF,
	WISH_ON,
};

struct wanted_setting {
	bool managed;
	uint32_t request; /* raised when the operator asks again, so that a failed write is tried at once */
	struct smbc_quantity value;
};

/* An order is a counter: raising it asks for the action once, in the next pass or never. */
enum order {
	ORDER_RESET,
	ORDER_SLEEP,
	ORDER_RELEASE_ALARM,
	ORDER_SHIP, /* plus the bay */
	ORDER_COUNT = ORDER_SHIP + SMBC_MAX_BAYS,
};

enum relay_action {
	RELAY_NONE, /* leave the setpoints alone */
	RELAY_STOP,
	RELAY_PASS, /* the pack's request, but no more than the order's values */
	RELAY_WAKE, /* the order's values, while the pack is silent */
};

struct relay_order {
	enum relay_action action;
	int64_t max_mv;
	int64_t max_ma;
	int64_t until_us; /* the device stops the charge by itself at this time */
	enum wish broadcasts;
	int64_t serial; /* of the pack that this wish is for */
};

struct desired {
	uint64_t generation; /* raised with every change; the device then makes a pass at once */
	int64_t mains_period_us;
	int64_t status_period_us;
	int64_t stretch_us;           /* the part of that period which a mains pin has added */
	int64_t look_after_us;        /* asks for a reading taken after this time */
	int64_t input_open_until_us;  /* the device closes the input by itself at this time */
	int64_t packs_quiet_until_us; /* a waking pack must not be addressed */
	bool input_needs_pack;        /* the load will depend on this charger's pack */
	bool reads_all;               /* even on a slow bus, since more than the reserve is being watched */
	bool going_down; /* the machine is, so without mains only the reserve and the commands matter */
	bool inhibit;
	enum wish polling;
	struct relay_order relay;
	uint32_t orders[ORDER_COUNT];
	struct wanted_setting settings[SMBC_MAX_SETTINGS];
};

enum setting_state {
	SETTING_UNMANAGED,
	SETTING_PENDING,
	SETTING_VERIFIED,
	SETTING_SENT,
	SETTING_ENFORCED,
	SETTING_FAILED,
};

/* A charger rounds what it is given. Without this pair, "write if different" would write flash for ever. */
struct write_record {
	bool valid;
	struct smbc_quantity written;
	struct smbc_quantity read_back;
};

struct setting_report {
	enum setting_state state;
	bool actual_known;
	struct smbc_quantity actual;
	struct write_record record;
	char note[MESSAGE_SIZE];
};

enum input_state {
	INPUT_UNKNOWN,
	INPUT_CLOSED,
	INPUT_MAYBE_OPEN, /* a write to open it failed, but may have taken effect */
	INPUT_OPEN,
};

struct mains_report {
	int64_t present;    /* 1, 0 or UNKNOWN */
	int64_t read_us;    /* when the charger was last asked; a PMM240's answer serves for 5 s */
	int64_t changed_us; /* when the reading that changed it ended */
};

struct adapter_report {
	char path[32]; /* empty while the bus is not open */
	char name[64];
	char parent[128];  /* may be empty */
	bool renamed;      /* the config has a former name of it */
	char lasting[128]; /* what the config had better say; may be empty */
	uint32_t features;
};

struct report {
	uint64_t generation; /* of the desired state that the last pass worked on */
	uint64_t passes;
	int64_t pass_us;
	int64_t valid_until_us;
	struct mains_report mains;
	bool online;
	bool in_flux; /* a control write came between the readings of the packs and those of the charger */
	bool inhibit_written; /* ever, since the charger was not found as it should be */
	int error;            /* why it is not online */
	char error_text[MESSAGE_SIZE];
	char battery_error[MESSAGE_SIZE]; /* why a pack could not even be asked; empty for a silent one */
	char control_error[MESSAGE_SIZE]; /* empty when every control write of the last pass went through */
	enum input_state input;
	int order_results[ORDER_COUNT];
	int64_t battery_read_us[SMBC_MAX_BAYS];
	int64_t overridden_us; /* when another master last raised the relayed setpoints, or 0 */
	uint64_t transfers;
	uint64_t retries;
	uint64_t flash_writes;
	struct adapter_report adapter;

	size_t bays;
	size_t setting_count;
	struct smbc_sample *charger;
	struct smbc_sample *batteries[SMBC_MAX_BAYS];
	struct setting_report *settings;
};

/* Sizes an empty report for this charger. Call report_done() even after a failure. */
int report_init(struct report *report, const struct smbc_charger *charger);
void report_done(struct report *report);
void report_copy(struct report *to, const struct report *from);

/* The readings of the first pack that answers, or else of the first bay. */
const struct smbc_sample *report_battery(const struct report *report);

/* Compares all but the generation. */
bool desired_equal(const struct desired *a, const struct desired *b, size_t setting_count);
bool wanted_setting_equal(const struct wanted_setting *a, const struct wanted_setting *b);

/* Why the charger is not online, as an id for programs; NULL without an error. */
const char *report_error_id(const struct report *report);
