/* The RRC PMM35, after revision B of its specification. Section numbers refer to that. */
#pragma once

#include "model.h"

#define PMM35_MAX_CHARGE_MA 6000
#define PMM35_EXTENDED_OFF 0xeeee

enum pmm35_error {
	PMM35_HIGH_POWER_LOSS = 1 << 2,
	PMM35_POWER_REDUCED = 1 << 4,
	PMM35_TOO_HOT = 1 << 5,
	PMM35_CHARGING_TIMEOUT = 1 << 8,
	PMM35_WAKE_UP_TIMEOUT = 1 << 9,
	PMM35_COMMUNICATION_FAILURE = 1 << 10,
	PMM35_FLASH_WRITE_ERROR = 1 << 12,
};

enum pmm35_rounding {
	PMM35_ROUND_DOWN,
	PMM35_ROUND_NEAREST,
	PMM35_ROUND_LIKE_EXAMPLE,
};

struct pmm35_flash {
	unsigned extended_address;
	unsigned input_limit_ma;
	unsigned charge_current_limit_ma;
	unsigned charge_limit;
	unsigned recharge_threshold;
	bool power_loss_detection;
	bool pullups;
};

/* What a reset wipes. */
struct pmm35_ram {
	bool inhibited;
	bool polling;
	bool input_open;
	bool low_power;
	bool holding; /* charged to the limit, and waiting for the recharge threshold */
	unsigned setpoint_ma;
	unsigned setpoint_mv;
	bool host_set_current; /* setpoint_ma came from the host, not from the pack */
	uint64_t setpoints_expire_us;
	unsigned alarm;
	bool alarm_awaits_current;
	bool alarm_awaits_voltage;
	unsigned errors;
	uint64_t charging_since_us; /* SIM_NEVER when not, as for the next */
	uint64_t waking_since_us;
	bool poll_at_once;
	unsigned polled_ma; /* the pack's request at the last poll */
	unsigned polled_mv;
};

struct pmm35 {
	struct sim_device device;

	/* Readings of the specification, and the surroundings. */
	double input_step_ma;
	double input_error_percent;
	double current_floor_ma; /* the least that it charges at on a setpoint from the host */
	unsigned rounding;
	bool ac_present_when_open;
	bool path_readback;
	bool open_survives_outage;
	bool inhibit_survives_outage;
	bool sees_shipped;
	bool flash_fails;
	bool strict_reads;
	double power_loss_limit_w;
	double contact_loss_w;
	double max_voltage_mv;
	double temperature_c;
	unsigned forced_errors;
	unsigned pairs_to_break;
	uint64_t switch_back_us;
	uint64_t poll_period_us;
	uint64_t boot_us;
	unsigned led_pattern;
	bool boot_fails; /* until NRST is pulsed */

	struct pmm35_flash flash;
	struct pmm35_ram ram;

	bool powered;
	bool held_in_reset;
	bool had_input;
	bool input_usable;
	unsigned insertions;
	uint64_t on_mains_at_us;
	uint64_t next_poll_us;
	uint64_t booted_at_us;
	uint64_t flash_ready_us;
	unsigned flash_writes;
	unsigned resets;
};

extern const struct sim_smbus_ops pmm35_registers;
extern const struct sim_model_pin pmm35_sim_pins[];

void pmm35_reset(struct pmm35 *pmm);
bool pmm35_has_input(const struct pmm35 *pmm);
/* The pack in the bay, or NULL. */
struct sim_battery *pmm35_battery(const struct pmm35 *pmm);
unsigned pmm35_errors(const struct pmm35 *pmm);
void pmm35_refresh_setpoints(struct pmm35 *pmm);
