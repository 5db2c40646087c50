/* What a chip's model gives to the simulator and may ask of it. Models are listed in sim/meson.build. */
#pragma once

#include "battery.h"
#include "keys.h"
#include "sim.h"

#define SIM_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define SIM_NEVER UINT64_MAX
#define SIM_NAME_SIZE 32
#define SIM_PATH_SIZE 256
#define SIM_FRAME_SIZE 260
#define SIM_MAX_BAYS 4

#define SIM_CHARGER_ADDRESS 0x09
#define SIM_BATTERY_ADDRESS 0x0b

enum sim_kind {
	SIM_MUX,
	SIM_CHARGER,
	SIM_PACK,
};

struct sim_bus;
struct sim_device;

/* A stretch of wire: a bus itself, or one channel of a multiplexer on it. */
struct sim_place {
	struct sim_bus *bus;
	struct sim_device *mux;
	unsigned channel;
};

/* A charger's part in the power path, one for each pack that it can hold. */
struct sim_bay {
	/* Kept up to date by the model. */
	bool passes_mains;    /* the load may draw from the supply through this bay */
	bool passes_pack;     /* the load may draw from the pack */
	bool applies_voltage; /* wakes a shipped pack, and delays shipping */
	bool boosts;          /* while charging, the pack makes up for a load above the input limit */
	bool linear;          /* input and pack currents are equal, and it boosts while idle too */
	bool on_host_bus;     /* a selector has joined this bay's own wire to the host's */
	double offer_ma;      /* the charger's current and voltage limits; 0 = not charging */
	double offer_mv;
	double input_limit_ma; /* 0 = none */

	/* Kept up to date by the simulator. */
	struct sim_device *pack; /* NULL when empty */
	unsigned insertions;
	double input_ma;
	double output_ma; /* to the load */
};

/* Byte-level access. Every chip that owns the address sees every byte until the next START. */
struct sim_wire_ops {
	bool (*start)(struct sim_device *device, uint8_t address, bool read); /* returns ACK */
	bool (*write)(struct sim_device *device, uint8_t byte);               /* returns ACK */
	uint8_t (*read)(struct sim_device *device);
	void (*stop)(struct sim_device *device);
};

/* What sim_smbus_ops.command returns, unless it is a number of data bytes. */
enum {
	SIM_REFUSED = -1,
	SIM_READ_ONLY = 0,
	SIM_BLOCK = SIM_FRAME_SIZE,
};

/* Command-level access, for a model whose wire ops are sim_smbus_wire. That does PEC and corrupted reads. */
struct sim_smbus_ops {
	bool (*awake)(struct sim_device *device);
	/* A command byte came. Returns how many data bytes a write to it takes. */
	int (*command)(struct sim_device *device, uint8_t address, uint8_t command);
	/* Fills reply (a block with its count first). Returns its size, below SIM_FRAME_SIZE, or SIM_REFUSED.
	 */
	int (*read)(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply);
	/* A whole write came (a block with its count first). */
	void (*write)(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data);
};

/* Register-level access, for a plain I2C chip whose wire ops are sim_register_wire. All are required. */
struct sim_register_ops {
	bool (*awake)(struct sim_device *device);
	bool (*select)(struct sim_device *device, uint8_t address); /* returns ACK */
	uint8_t (*read)(struct sim_device *device, uint8_t address);
	/* All the bytes of one message, for the registers from address on. */
	void (*write)(struct sim_device *device, uint8_t address, const uint8_t *data, size_t size);
};

enum sim_pec {
	SIM_PEC_YES,
	SIM_PEC_NO,
	SIM_PEC_IGNORE,
};

struct sim_smbus {
	unsigned pec; /* enum sim_pec */
	uint8_t address;
	uint8_t command;
	uint8_t crc;
	bool has_command;
	bool refused;
	int write_size;
	size_t received;
	size_t reply_size;
	size_t sent;
	uint8_t frame[SIM_FRAME_SIZE];
};

/* The first member of each model's own struct. */
struct sim_device {
	const struct sim_model *model;
	struct sim_world *world;
	struct sim_device *next;
	struct sim_device *next_owner; /* of the address in the transfer in progress */
	char name[SIM_NAME_SIZE];
	struct sim_place place;
	bool removed;
	bool addressed;   /* since the last START */
	bool involved;    /* since the last STOP */
	bool failed_host; /* the host's last transfer to it failed */
	uint64_t writes;
	struct sim_smbus smbus;
	struct sim_recorded *recording; /* from a dump, by command; NULL without one */

	/* A charger's init sets bay_count. */
	struct sim_bay bays[SIM_MAX_BAYS];
	size_t bay_count;
	/* Set if each bay has a wire of its own, out of the host's reach: the one that the charger is using.
	 */
	struct sim_bay *selected_bay;
	const char *serial_path; /* see sim_serial_path() */

	/* For a pack: its cells, and the bay that it belongs in. */
	struct sim_battery battery;
	struct sim_bay *home;
	bool on_bay_wire;
};

/* A level on a pin: high first, then low, and so on. It is steady if one of the two is 0. */
struct sim_wave {
	uint64_t high_us;
	uint64_t low_us;
};

static inline struct sim_wave sim_steady(bool high)
{
	return (struct sim_wave){ high, !high };
}

/* An output has show, and an input take. A table ends with an entry that has no name. */
struct sim_model_pin {
	const char *name;
	struct sim_wave (*show)(const struct sim_device *device, unsigned pin); /* pin is its place */
	void (*take)(struct sim_device *device, bool high);
	bool rests_high; /* an input that nothing drives */
};

/* All functions are optional, but a model with wire ops needs owns. */
struct sim_model {
	const char *name;
	enum sim_kind kind;
	size_t size;      /* of the model's struct, which starts out zeroed */
	const void *data; /* for models that share their functions */
	const struct sim_key *keys;
	const struct sim_wire_ops *wire;
	const struct sim_smbus_ops *smbus;
	const struct sim_register_ops *registers;
	const struct sim_model_pin *pins;

	void (*init)(struct sim_device *device);
	void (*done)(struct sim_device *device);
	/* A key or action (value is NULL) that is not in keys. Returns 0, sim_fail() or SIM_UNKNOWN_KEY. */
	int (*order)(struct sim_device *device, const struct sim_word *word);
	bool (*owns)(const struct sim_device *device, uint8_t address);
	/* Time has passed, or something was written or ordered: catch up, and update the bays. */
	void (*tick)(struct sim_device *device);
	/* The next time at which tick must run. */
	uint64_t (*deadline)(const struct sim_device *device);
	/* The last chance for a second master to use the bus before a host transfer. */
	void (*before_transfer)(struct sim_device *device);
	/* See sim_serial_read(). */
	size_t (*serial_read)(struct sim_device *device, uint8_t *data, size_t size);
	/* For a multiplexer: how many channels it has, and which of them are connected. */
	unsigned (*channel_count)(const struct sim_device *device);
	unsigned (*connected_mask)(const struct sim_device *device);
	uint8_t (*control_byte)(const struct sim_device *device);
	/* For a charger: all but name, model, on_mains, input_ma and writes. */
	void (*truth)(const struct sim_device *device, struct sim_charger_truth *truth);
};

/* NULL-terminated. The first of each kind is its default. */
extern const struct sim_model *const sim_models[];
extern const struct sim_wire_ops sim_smbus_wire;
extern const struct sim_wire_ops sim_register_wire;

/* Without a name, the default of its kind. NULL when there is none. */
const struct sim_model *sim_find_model(enum sim_kind kind, const char *name);

void sim_breach(struct sim_device *device, const char *format, ...) __attribute__((format(printf, 2, 3)));
uint64_t sim_random(struct sim_world *world, uint64_t below);
unsigned sim_next_serial(struct sim_world *world);
/* The supply's voltage, or 0 without mains. */
double sim_supply_mv(const struct sim_world *world);

/* About the transfer in progress: whether it is the host's, and whether that writes more than a command. */
bool sim_from_host(const struct sim_world *world);
bool sim_host_is_writing(const struct sim_world *world);
/* For a model with wire ops of its own: the index-th byte of a reply, after `fault value` and `fault flip`.
 */
uint8_t sim_damage_byte(const struct sim_world *world, size_t index, uint8_t byte);

/* A device as a second master, on its own stretch of wire. Call these from tick or before_transfer only. */
bool sim_master_transfer(struct sim_device *master, struct i2c_msg *msgs, size_t count);
bool sim_master_read_word(struct sim_device *master, uint8_t address, uint8_t command, uint16_t *ret);
bool sim_master_write_word(struct sim_device *master, uint8_t address, uint8_t command, uint16_t value);

/* For a model with wire ops of its own: a dump's byte in the place of the live one, until it is written. */
uint8_t sim_replay_byte(const struct sim_device *device, uint8_t address, uint8_t live);
void sim_replay_forget(struct sim_device *device, uint8_t first, size_t count);

extern const uint8_t sim_crc8_table[256];

static inline uint8_t sim_crc8(uint8_t crc, uint8_t byte)
{
	return sim_crc8_table[crc ^ byte];
}

static inline int sim_put_word(uint8_t *reply, unsigned word)
{
	reply[0] = word & 0xff;
	reply[1] = (word >> 8) & 0xff;
	return 2;
}

static inline uint16_t sim_get_word(const uint8_t *data)
{
	return (uint16_t)(data[0] | data[1] << 8);
}

/* Unlike fmin() and fmax(), this is no call into the maths library. */
static inline double sim_clamp(double value, double min, double max)
{
	if (value < min)
		return min;
	return value > max ? max : value;
}

/* The earlier of deadline and candidate, where a candidate that is not in the future does not count. */
static inline uint64_t sim_sooner(uint64_t now_us, uint64_t deadline, uint64_t candidate)
{
	return candidate > now_us && candidate < deadline ? candidate : deadline;
}
