/* Looking at hardware without changing it: what is on a bus, and what a charger's registers hold. */
#ifndef SMBCHARGER_INSPECT_H
#define SMBCHARGER_INSPECT_H

#include <smbcharger/charger.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A multiplexer as its owner names it. None of them tells its type. */
struct smbc_mux {
	const char *type;
	uint8_t address; /* 0 for the only chip that answers at 0x70 to 0x77 */
};

enum smbc_find_kind {
	SMBC_FIND_CHARGER,
	SMBC_FIND_BATTERY,
	SMBC_FIND_MUX,
	SMBC_FIND_UNKNOWN,
	SMBC_FIND_HELD, /* by a kernel driver, and so left alone */
};

enum smbc_confidence {
	SMBC_CONFIDENCE_POSSIBLE, /* little but its address points to it */
	SMBC_CONFIDENCE_LIKELY,   /* it answers as no other supported chip does */
	SMBC_CONFIDENCE_CERTAIN,  /* it told what it is */
};

/* The library makes these, and may add members at the end. The texts are static. */
struct smbc_find {
	enum smbc_find_kind kind;
	enum smbc_confidence confidence;
	uint8_t address;
	const char *name;     /* of the model, the gauge or the multiplexer's type; NULL if not known */
	const char *evidence; /* a sentence */
	struct smbc_mux mux;  /* the one it is behind; the type is NULL on the bus itself */
	unsigned channel;
	bool is_default; /* a gauge that is assumed when none is configured. Since 0.2 */
};

typedef void (*smbc_find_handler)(const struct smbc_find *find, void *userdata);

/*
 * Looks at the supported chips' addresses, on the bus and then on each channel of the named multiplexers. It
 * writes only those multiplexers' control bytes, and puts them back. Use a bus without attached chargers.
 * Besides the errors of smbc_bus_open(), fails with -EINVAL for a multiplexer that is not as named.
 */
int smbc_bus_detect(struct smbc_bus *bus, const struct smbc_mux *muxes, size_t mux_count,
		    smbc_find_handler handler, void *userdata);

enum smbc_register_type {
	SMBC_REGISTER_BYTE,
	SMBC_REGISTER_WORD,
	SMBC_REGISTER_WORD_HIGH_FIRST,
	SMBC_REGISTER_BLOCK,
};

/* The library makes these, and may add members at the end. They last until the handler returns. */
struct smbc_register {
	bool of_battery;
	uint8_t address;
	uint8_t command;
	const char *name;
	enum smbc_register_type type;
	const uint8_t
		*bytes; /* as on the wire, without a block's count; NULL when it was not answered or read */
	size_t size;
	const char *decoded; /* printable text; NULL where the number is all that can be said */
	const char *skipped; /* why it was not read; else NULL */
	size_t bay;          /* of the pack, behind a selector; else 0. Since 0.2 */
};

typedef void (*smbc_register_handler)(const struct smbc_register *item, void *userdata);

/*
 * Reads every register of the charger and its packs that can be read without a side effect. A device that
 * is silent, or is not the configured model, gives none; the result is then 1, with smbc_charger_error() set.
 */
int smbc_charger_dump(struct smbc_charger *charger, smbc_register_handler handler, void *userdata);

#ifdef __cplusplus
}
#endif

#endif
