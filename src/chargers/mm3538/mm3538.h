/* The Mitsumi MM3538, after its datasheet. docs/devices/mm3538.md lists what is assumed. */
#pragma once

#include "driver/model.h"

enum mm3538_register {
	REGISTER_VOLTAGES = 0x01,
	REGISTER_CONTROL = 0x02, /* also the currents of the first two zones */
	REGISTER_USB = 0x03,     /* likewise of the last two */
	REGISTER_STATUS = 0x04,
	REGISTER_TIMERS = 0x05,
	REGISTER_END,
};

#define CONTROL_CHARGE_ENABLE 0x02
#define CONTROL_RELEASE_ALARM 0x01 /* reads as 0 */

#define STATUS_ZONE_SHIFT 5
#define STATUS_TIME_OUT 0x10
#define STATUS_ADAPTER 0x01

#define ZONE_COUNT 4

/* The places in the table of settings. The zones run from T1-T2 to T4-T5. */
enum mm3538_setting {
	ZONE_VOLTAGE,
	ZONE_CURRENT = ZONE_VOLTAGE + ZONE_COUNT,
	USB_LIMIT = ZONE_CURRENT + ZONE_COUNT,
	THERMISTOR,
	PRECHARGE_TIMER,
	TOTAL_TIMER,
	FIELD_COUNT, /* those above have a field of their own; the next two cap the zones */
	VOLTAGE_CAP = FIELD_COUNT,
	CURRENT_CAP,
	MM3538_SETTING_COUNT,
};

enum usb_limit {
	USB_100_MA,
	USB_500_MA,
	USB_AS_ADAPTER,
	USB_SUSPEND,
};

/* The board's parts; 0 where one is not configured. */
struct mm3538_config {
	int64_t iset_milliohm;
	int64_t ilim_milliohm;
	int64_t timer_pf;
};

/* By address; the first byte is unused. */
struct mm3538_registers {
	uint8_t bytes[REGISTER_END];
};

struct mm3538 {
	struct mm3538_registers registers;
	int64_t read_us; /* 0 while they are not known */
	int64_t silent_since_us;
	bool held; /* inhibited without a write, which would have cleared a time-out */

	/* What the gauge last asked for, other than nothing; 0 if it has not. */
	int64_t requested_mv;
	int64_t requested_ma;
};

extern const struct smbc_setting mm3538_settings[MM3538_SETTING_COUNT];

/* fields.c: what the registers mean. No I/O. */

/* The current in mA that a resistor on ISET or ILIM sets. */
int64_t mm3538_pin_current_ma(int64_t milliohm);

struct smbc_quantity mm3538_decode(const struct smbc_charger *charger,
				   const struct mm3538_registers *registers, enum mm3538_setting id);
void mm3538_encode(const struct smbc_charger *charger, struct mm3538_registers *registers,
		   enum mm3538_setting id, const struct smbc_quantity *value);
void mm3538_encode_intentions(const struct smbc_charger *charger, struct mm3538_registers *registers);

void mm3538_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
			   const struct smbc_quantity *value);
const char *mm3538_hide_setting(const struct smbc_charger *charger, const struct smbc_setting *setting);
int mm3538_fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		       struct smbc_quantity *value);

/* read.c */

/* Reads all five registers into the state, and refuses a chip that cannot be an MM3538. */
int mm3538_load(struct smbc_charger *charger);

/* Reads only the two that tell the chip and its charging, with the same refusal. */
int mm3538_load_control(struct smbc_charger *charger, struct mm3538_registers *registers);

int mm3538_identify(struct smbc_charger *charger);
int mm3538_read(struct smbc_charger *charger, struct smbc_sample *sample);
void mm3538_review_battery(struct smbc_charger *charger, struct smbc_sample *sample);

/* pins.c */
extern const struct smbc_pin mm3538_pins[];
