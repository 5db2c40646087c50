/*
 * The simulator's in-process interface. A world holds buses, chips, packs, one supply and one load, and is
 * built and changed by text orders (docs/reference/simulator.md). It has no globals and reads no clock: the
 * same seed, orders and transfers give the same results. One world must be used by one thread at a time.
 */
#pragma once

#include <linux/gpio.h>
#include <linux/i2c.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIM_MS UINT64_C(1000)
#define SIM_SECOND (1000 * SIM_MS)
#define SIM_MINUTE (60 * SIM_SECOND)
#define SIM_HOUR (60 * SIM_MINUTE)
#define SIM_DAY (24 * SIM_HOUR)

/* Orders for one PMM35 and one 7S pack, both called "main", on bus 1. */
#define SIM_DEFAULT_WORLD "add bus 1; add charger main; add pack main"

struct sim_world;
struct sim_file;
struct sim_line_file;

/* A world with mains on, a 30 W load and no bus. NULL when out of memory. */
struct sim_world *sim_world_new(uint64_t seed);
void sim_world_free(struct sim_world *world);

/* Carries out orders, separated by newlines or ';', up to the first that fails. 0 or a negative errno. */
int sim_order(struct sim_world *world, const char *text);
int sim_orderf(struct sim_world *world, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* The order "add dump" on bytes in memory. file names them in errors; place may be NULL. */
int sim_load_dump(struct sim_world *world, const char *file, const uint8_t *bytes, size_t size,
		  const char *place);
/* The last order's reply or error text. Never NULL; valid until the next order. */
const char *sim_reply(const struct sim_world *world);

/* Time passes only here: a transfer takes none. Any step size is accurate. */
void sim_advance(struct sim_world *world, uint64_t us);
/* The same, but it ends early at an edge that a request for a GPIO line would read. Returns whether it did.
 */
bool sim_advance_to_edge(struct sim_world *world, uint64_t us);
/* For how long, up to the limit, nothing will change by itself. */
uint64_t sim_quiet_for_us(const struct sim_world *world, uint64_t limit_us);
uint64_t sim_now_us(const struct sim_world *world);
/* How long `fault block` held the transfers since the last call. The caller lets that time pass. */
uint64_t sim_take_stall_us(struct sim_world *world);

/* Transfers. `number` is the N of /dev/i2c-N. */

/*
 * One transfer as a kernel adapter driver gets it, free of the adapter's limits; a NACK gives the adapter's
 * errno. With I2C_M_RECV_LEN, len comes in as 1 (2 with PEC) and grows by the count, so buf needs len + 32
 * bytes. Returns count or a negative errno.
 */
int sim_transfer(struct sim_world *world, int number, struct i2c_msg *msgs, size_t count);

/* open("/dev/i2c-N"): 0, -ENOENT, -EACCES or -ENOMEM. Close every file before freeing its world. */
int sim_open(struct sim_world *world, int number, struct sim_file **ret);
void sim_close(struct sim_file *file);
/* An i2c-dev ioctl with the kernel's structs. Returns the kernel's result or a negative errno. */
int sim_ioctl(struct sim_file *file, unsigned long request, unsigned long arg);
/* read() and write() on the device node: the byte count or a negative errno. */
int sim_read(struct sim_file *file, uint8_t *data, size_t size);
int sim_write(struct sim_file *file, const uint8_t *data, size_t size);

/*
 * Takes up to size bytes from a charger's serial line, and returns their number. A frame is ready as a whole
 * once its time has come; of several that fell due since the last call, only the newest is sent.
 */
size_t sim_serial_read(struct sim_world *world, const char *charger, uint8_t *data, size_t size);
/* Where an order asked for that line to appear, or NULL. Valid until the next order. */
const char *sim_serial_path(const struct sim_world *world, const char *charger);

struct sim_adapter_info {
	int number;
	const char *name;    /* as in sysfs */
	const char *parent;  /* "pci/0000:00:1f.4" is /sys/bus/pci/devices/0000:00:1f.4 */
	const char *device;  /* its folder in /sys/devices, which begins with the parent */
	unsigned long funcs; /* I2C_FUNCS */
	bool denied;         /* open() gives EACCES */
	unsigned plug_id;    /* differs for each adapter, and after each replug */
	uint64_t transfers;  /* by the host */
	uint64_t bits;       /* clock periods of those transfers */
};

/* The index-th adapter that is plugged in; false past the last. */
bool sim_adapter_at(const struct sim_world *world, size_t index, struct sim_adapter_info *ret);

/*
 * Called before each host transfer, and may give orders. Returns 0 to let it pass or a negative errno to fail
 * it. A failed transfer does not reach the wire unless the hook also sets *take_effect.
 */
typedef int (*sim_hook)(void *userdata, int number, const struct i2c_msg *msgs, size_t count,
			bool *take_effect);
void sim_set_hook(struct sim_world *world, sim_hook hook, void *userdata);

/*
 * Called after each host transfer with its bytes, address bytes included: "66 60 D0 07". " NACK" follows a
 * refused byte. result is 0 or a negative errno.
 */
typedef void (*sim_tracer)(void *userdata, int number, const char *bytes, int result);
void sim_set_tracer(struct sim_world *world, sim_tracer tracer, void *userdata);

/* GPIO. `number` is the N of /dev/gpiochipN. */

struct sim_chip_info {
	unsigned number;
	bool denied; /* open() gives EACCES */
};

/* The index-th chip that is plugged in; false past the last. */
bool sim_chip_at(const struct sim_world *world, size_t index, struct sim_chip_info *ret);
/* Ioctls with the kernel's structs: 0 or a negative errno. A granted request sets *ret, and not its fd. */
int sim_chip_ioctl(struct sim_world *world, unsigned number, unsigned long request, void *argument,
		   struct sim_line_file **ret);
int sim_line_ioctl(struct sim_line_file *file, unsigned long request, void *argument);
/* The oldest edge, with the world's time: 0, -EAGAIN or -ENODEV. */
int sim_line_read(struct sim_line_file *file, struct gpio_v2_line_event *ret);
/* Close every request before freeing its world. */
void sim_line_close(struct sim_line_file *file);
/* Counts the edges that requests could read, and the chips that were unplugged. */
uint64_t sim_edge_count(const struct sim_world *world);

/* The truth, whatever the registers say. */

struct sim_power_truth {
	bool mains;
	bool load_powered;
	bool load_on_mains;
	bool ever_lost_power; /* since the load was first powered, or since `clear power` */
	unsigned power_losses;
	unsigned power_on_edges; /* returns of power after a loss */
	double load_w;           /* at this instant */
	double supply_ma;
	bool ever_overloaded; /* more was drawn than the supply's rating */

	/* These do not depend on the size of the steps, and `clear power` leaves them. A time of 0 is never.
	 */
	double pack_energy_j;   /* net, out of all packs' terminals; falls while charging */
	uint64_t packs_gave_us; /* when a pack last gave current to the load */
	uint64_t mainless_us;   /* when mains was last absent */
	uint64_t lost_us;       /* when the load last lost its power */
	bool lost_on_mains;     /* mains was present then */
};

struct sim_pack_truth {
	const char *name;
	bool present;
	double charge_percent;
	double remaining_mah;
	double usable_mah; /* until its switch opens; 0 if it cannot discharge */
	double full_mah;
	double current_ma; /* positive when charging */
	double voltage_mv;
	double open_mv;        /* at rest */
	double lowest_cell_mv; /* under the present load */
	unsigned cells;
	unsigned requested_ma;
	unsigned requested_mv;
	bool can_discharge;
	bool says_stop; /* its state raises terminate-discharge */
	bool shipped;
	bool shipping_pending;
	unsigned times_shipped;
	uint64_t charge_timer_us;
	bool timed_out;
	bool ever_timed_out;
	bool broadcasts;
	bool sealed; /* of a TI gauge, as is the next */
	unsigned flash_writes;
	uint64_t writes; /* received from the host */
};

struct sim_charger_truth {
	const char *name;
	const char *model;
	bool inhibited;
	bool input_open; /* disconnected by command */
	bool on_mains;   /* feeds the load from the supply */
	bool polling;
	bool low_power;
	bool stalled;         /* an error has ended the charge, and is latched */
	bool alarm;           /* stopped by AlarmWarning; an MM3538's SAL pin */
	unsigned setpoint_ma; /* ChargingCurrent and ChargingVoltage, before any limit */
	unsigned setpoint_mv;
	unsigned input_limit_ma;
	unsigned charge_current_limit_ma; /* 0 = off, as for the next two */
	unsigned charge_limit;            /* percent up to 100, else mV */
	unsigned recharge_threshold;
	unsigned output_mv; /* of a PRX's regulator */
	double input_ma;
	unsigned flash_writes;
	unsigned resets;
	unsigned watchdog_expiries; /* that stopped a charge */
	uint64_t writes;            /* received from the host */
};

struct sim_pin_truth {
	bool high;
	unsigned rises;
	bool requested;
	bool is_output;
};

struct sim_power_truth sim_power(const struct sim_world *world);
/* These return false when there is no such name or index. Names live as long as the world. */
bool sim_pack(const struct sim_world *world, const char *name, struct sim_pack_truth *ret);
bool sim_pack_at(const struct sim_world *world, size_t index, struct sim_pack_truth *ret);
bool sim_charger(const struct sim_world *world, const char *name, struct sim_charger_truth *ret);
bool sim_charger_at(const struct sim_world *world, size_t index, struct sim_charger_truth *ret);
bool sim_pin(const struct sim_world *world, unsigned number, unsigned offset, struct sim_pin_truth *ret);

/* Breaches of a datasheet's rules. All are counted; the first 32 keep a text, later ones give NULL. */
size_t sim_breach_count(const struct sim_world *world);
const char *sim_breach_text(const struct sim_world *world, size_t index);
