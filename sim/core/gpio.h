/* GPIO chips and what is wired to their lines, shared by gpio.c, gpio-orders.c and gpio-dev.c. */
#pragma once

#include <jansson.h>
#include <linux/gpio.h>

#include "world.h"

#define SIM_MAX_LINES 64
#define SIM_KEPT_EDGES 16 /* as the kernel, for a request of one line */

enum sim_wire {
	SIM_WIRE_NONE,
	SIM_WIRE_MAINS,     /* the board's power-good signal: high with mains */
	SIM_WIRE_POWER_CUT, /* a high level disconnects the packs from the load until mains is there */
	SIM_WIRE_CHARGER,
};

enum sim_stuck {
	SIM_STUCK_NO,
	SIM_STUCK_LOW,
	SIM_STUCK_HIGH,
};

struct sim_line {
	char name[GPIO_MAX_NAME_SIZE];
	unsigned wire;
	struct sim_device *charger;
	unsigned pin; /* its place in the model's pins */
	bool inverted;
	unsigned stuck;
	unsigned pulled_up; /* the level of a line that nothing drives */
	bool used;          /* by another program */
	uint64_t bounce_us;
	uint64_t chatter_us; /* it changes so often by itself; 0 if it does not */

	struct sim_wave wave; /* of what is wired to it */
	uint64_t wave_since_us;
	bool clean_level; /* without the bounce */
	uint64_t bouncing_until_us;
	bool level;
	uint64_t changed_us;
	unsigned rises;

	/* The host's side. A chip that keeps levels leaves these as they are when a request ends. */
	bool is_output;
	bool open_drain;
	bool driven_high;
	struct sim_line_file *request;
};

struct sim_chip {
	struct sim_chip *next;
	unsigned number;
	char label[GPIO_MAX_NAME_SIZE];
	unsigned line_count;
	bool interrupts;
	bool keeps_levels;
	bool denied;
	bool plugged;
	struct sim_line lines[SIM_MAX_LINES];
};

/* An open request for one line. */
struct sim_line_file {
	struct sim_world *world;
	struct sim_line *line; /* NULL once its chip has gone */
	unsigned offset;
	uint64_t flags;
	char consumer[GPIO_MAX_NAME_SIZE];
	uint64_t debounce_us;
	bool level; /* after the debounce */
	struct gpio_v2_line_event edges[SIM_KEPT_EDGES];
	size_t edge_count;
	unsigned sequence;
};

/* gpio.c. Outputs act before the models' turn in sim_settle(), and inputs follow after it. */
void sim_gpio_drive(struct sim_world *world);
void sim_gpio_follow(struct sim_world *world);
uint64_t sim_gpio_deadline(const struct sim_world *world);
struct sim_chip *sim_find_chip(const struct sim_world *world, unsigned number);
void sim_gpio_free(struct sim_world *world);
json_t *sim_gpio_json(const struct sim_world *world);

/* gpio-orders.c. words[0] is the chip's name, or CHIP:OFFSET for a pin. */
int sim_add_gpio(struct sim_world *world, const struct sim_word *words, size_t count);
int sim_order_gpio(struct sim_world *world, const struct sim_word *words, size_t count);
int sim_order_pin(struct sim_world *world, const struct sim_word *words, size_t count);
