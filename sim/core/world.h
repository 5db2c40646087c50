/* The world's insides, shared by the files of the core. Models see only model.h. */
#pragma once

#include "model.h"

#define SIM_MAX_BUSES 16
#define SIM_MAX_BUS_NUMBER 1023
#define SIM_MAX_FAULTS 64
#define SIM_MAX_PACKS 64
#define SIM_KEPT_BREACHES 32
#define SIM_ANY (~0U)

/* What an adapter's driver makes of a read whose length the chip gives. */
enum sim_block_read {
	SIM_BLOCK_COUNTED,
	SIM_BLOCK_CLAMPED,    /* a count out of range becomes 1 */
	SIM_BLOCK_COUNT_ONLY, /* succeeds without reading the data */
	SIM_BLOCK_FIXED,      /* always clocks 32 bytes */
	SIM_BLOCK_BY_CALLER,  /* the length is what the caller left in the buffer */
	SIM_BLOCK_BROKEN,
};

enum sim_link {
	SIM_LINK_ONBOARD,
	SIM_LINK_USB, /* its name ends in the USB device's number */
	SIM_LINK_HID,
};

struct sim_adapter {
	const char *kind;
	const char *name;
	const char *parent; /* without it, a device of its own for each bus */
	enum sim_link link;
	unsigned long funcs;
	int address_nack;
	int data_nack;
	int unplugged; /* the errno of a file that was left open; ENODEV if 0 */
	enum sim_block_read block_read;
	bool native_smbus; /* refuses SMBus calls that are not in funcs */
	bool ignores_pec;
	bool read_must_be_last;
	bool no_empty_read;
	bool no_empty_write;
	unsigned max_combined_write; /* if not 0: one message, or a write up to this long and a read */
	unsigned max_write;          /* 0 = no limit, as for the next */
	unsigned max_read;
};

struct sim_bus {
	unsigned label; /* its first number, which orders go on using */
	unsigned number;
	const struct sim_adapter *adapter;
	char name[48];        /* empty: the adapter's */
	char parent[48];      /* likewise */
	int unplugged;        /* 0: the adapter's */
	unsigned usb_address; /* 0 until it has been plugged into USB */
	struct {
		char name[48];
		char parent[48];
		char device[160];
	} shown; /* see sim_bus_describe() */
	bool plugged;
	bool denied;
	unsigned plug_id;
	bool held[128];
	uint64_t transfers;
	uint64_t bits;
};

enum sim_fault_kind {
	SIM_FAULT_NACK,
	SIM_FAULT_ERROR,
	SIM_FAULT_DROP,
	SIM_FAULT_PEC,
	SIM_FAULT_VALUE,
	SIM_FAULT_FLIP,
	SIM_FAULT_BLOCK,
	SIM_FAULT_GARBAGE,
};

struct sim_fault {
	unsigned kind;
	/* Filters: NULL or SIM_ANY lets all through. */
	struct sim_bus *bus;
	struct sim_device *device;
	struct sim_place place;
	unsigned address;
	unsigned command;
	unsigned only; /* 0 reads, 1 writes */

	double share_percent;
	unsigned skip;
	unsigned times;
	uint64_t duration_us;
	uint64_t since_us;

	int error;
	bool late;
	unsigned value;
	unsigned bit;
	uint64_t stall_us;
};

/* What the faults do to the host transfer in progress. */
struct sim_damage {
	int error;
	bool late;
	bool nack;
	bool drop;
	bool bad_pec;
	bool forces_value;
	uint16_t value;
	uint16_t flipped;
};

/* Two phases that take turns, beginning with the first. */
struct sim_cycle {
	uint64_t since_us;
	uint64_t first_us;
	uint64_t period_us; /* 0 = not running */
};

struct sim_world {
	uint64_t now_us;
	uint64_t random_state;
	double speed;
	unsigned serial;
	unsigned plug_ids;
	unsigned usb_plugs;

	struct sim_bus buses[SIM_MAX_BUSES];
	size_t bus_count;
	struct sim_device *devices;
	struct sim_device *packs[SIM_MAX_PACKS];
	size_t pack_count;
	struct sim_chip *chips;
	uint64_t edges; /* see sim_edge_count() */

	struct sim_power_truth power;
	bool ever_powered;
	double supply_mv;
	double supply_rating_ma;
	bool bypass;
	bool packs_cut_off;        /* by a line that is wired as power_cut */
	struct sim_cycle flapping; /* mains is off first */
	struct sim_cycle pulses;   /* the peak comes first */
	double base_load_w;
	double peak_load_w;

	struct sim_fault faults[SIM_MAX_FAULTS];
	size_t fault_count;
	struct sim_damage damage;
	uint64_t stall_us;
	bool from_host;
	bool host_is_writing;

	sim_hook hook;
	void *hook_userdata;
	sim_tracer tracer;
	void *tracer_userdata;

	size_t breach_count;
	char breaches[SIM_KEPT_BREACHES][192];
	char message[512];
	char *long_reply; /* takes the place of message */
};

/* world.c. Brings every model and current up to date with a change. */
void sim_settle(struct sim_world *world);
struct sim_device *sim_find_device(const struct sim_world *world, enum sim_kind kind, const char *name);
struct sim_bus *sim_plugged_bus(struct sim_world *world, int number);
const char *sim_kind_name(enum sim_kind kind);

/* power.c */
void sim_solve_power(struct sim_world *world);
/* Adds to the running totals: the present currents have flowed for us, up to now. */
void sim_tally_power(struct sim_world *world, uint64_t us);

/* mains-and-load.c. words[0] is what follows "mains" or "load". */
int sim_order_mains(struct sim_world *world, const struct sim_word *words, size_t count);
int sim_order_load(struct sim_world *world, const struct sim_word *words, size_t count);
/* Sets flapping mains and a pulsed load to what they are now. */
void sim_follow_cycles(struct sim_world *world);
/* When either changes next, or SIM_NEVER. */
uint64_t sim_next_edge_us(const struct sim_world *world);

/* wire.c */
bool sim_reachable(const struct sim_device *device, const struct sim_bus *bus);
/* As sim_transfer, but returns 0. block_read applies to I2C_M_RECV_LEN. */
int sim_host_transfer(struct sim_world *world, struct sim_bus *bus, struct i2c_msg *msgs, size_t count,
		      enum sim_block_read block_read);

/* adapters.c */
const struct sim_adapter *sim_find_adapter(const char *kind);
/* Works out what sysfs shows of the bus, after an order has changed it. */
void sim_bus_describe(struct sim_world *world, struct sim_bus *bus);
int sim_bus_unplugged_error(const struct sim_bus *bus);
int sim_parse_errno(struct sim_world *world, const struct sim_word *word, int *ret);
bool sim_adapter_accepts(const struct sim_adapter *adapter, const struct i2c_msg *msgs, size_t count);

/* faults.c */
int sim_order_fault(struct sim_world *world, const struct sim_word *words, size_t count);
struct sim_damage sim_apply_faults(struct sim_world *world, const struct sim_bus *bus,
				   const struct i2c_msg *msgs, size_t count);

/* bus-orders.c and device-orders.c. words[0] is the bus's number or the device's name. */
int sim_add_bus(struct sim_world *world, const struct sim_word *words, size_t count);
int sim_order_bus(struct sim_world *world, const struct sim_word *words, size_t count);
int sim_parse_bus(struct sim_world *world, const char *text, struct sim_bus **ret);
int sim_add_device(struct sim_world *world, enum sim_kind kind, const struct sim_word *words, size_t count);
int sim_order_device(struct sim_world *world, enum sim_kind kind, const struct sim_word *words, size_t count);
int sim_parse_device(struct sim_world *world, enum sim_kind kind, const char *name, struct sim_device **ret);
int sim_parse_place(struct sim_world *world, const char *text, struct sim_place *ret);

/* keys.c. Turns SIM_UNKNOWN_KEY into an error, and passes any other result on. */
int sim_require_known(struct sim_world *world, int result, const char *owner, const struct sim_word *word);
/* Stores words that must all be in keys. owner names the object in an error. */
int sim_set_keys(struct sim_world *world, const struct sim_key *keys, void *object, const char *owner,
		 const struct sim_word *words, size_t count);

/* replay.c. A size may be SIM_REFUSED. sim_replay_read() stands in front of a model's sim_smbus_ops.read. */
int sim_replay_record(struct sim_device *device, uint8_t command, const uint8_t *bytes, int size);
int sim_replay_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply);
void sim_replay_end(struct sim_world *world);

/* state.c. The caller frees the text. */
char *sim_state_json(const struct sim_world *world);
