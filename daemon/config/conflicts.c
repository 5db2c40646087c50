/* What chargers may not share. Claims are sorted so that rivals stand together, and no pair is compared
 * twice. */
#include <stdio.h>
#include <string.h>

#include "config/read.h"
#include "util/text.h"

struct name_claim {
	char folded[CONFIG_NAME_SIZE + sizeof("-4")];
	const struct charger_entry *entry;
	size_t bay; /* from 1; 0 for the charger itself */
};

/* An address that something answers at, or a whole serial line. */
struct address_claim {
	const char *line;
	int address;
	int segment; /* 0 on the bus itself, else a number for the multiplexer and its channel */
	bool is_mux;
	const struct charger_entry *entry;
};

#define MAX_CLAIMS 3     /* of one charger: itself, its pack and its multiplexer */
#define SERIAL_LINE (-1) /* in place of an address */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static struct name_claim claim_name(const struct charger_entry *entry, size_t bay)
{
	struct name_claim claim = { .entry = entry, .bay = bay };

	if (bay > 0)
		snprintf(claim.folded, sizeof(claim.folded), "%s-%zu", entry->config->name, bay);
	else
		snprintf(claim.folded, sizeof(claim.folded), "%s", entry->config->name);
	for (char *c = claim.folded; *c; c++)
		*c = text_fold(*c);
	return claim;
}

static int compare_names(const void *left, const void *right)
{
	const struct name_claim *a = left;
	const struct name_claim *b = right;
	int order = strcmp(a->folded, b->folded);

	if (order != 0)
		return order;
	return a->bay != b->bay ? COMPARE(b->bay, a->bay) : COMPARE(a->entry, b->entry);
}

static void refuse_name(struct checker *checker, const struct name_claim *holder,
			const struct charger_entry *entry)
{
	const config_setting_t *node = config_setting_get_member(entry->node, "name");
	struct place place = node_place(checker, holder->entry->node);

	node_refuse(checker, node, "\"%s\" already names %s \"%s\" (%s:%u); choose another name",
		    entry->config->name, holder->bay ? "a pack of the charger" : "the charger",
		    holder->entry->config->name, place.file, place.line);
}

static void check_names(struct checker *checker, const struct charger_entry *entries, size_t count)
{
	CLEANUP(freep) struct name_claim *claims = calloc(count * (1 + SMBC_MAX_BAYS), sizeof(*claims));
	size_t used = 0;

	if (!mistakes_check_memory(checker->mistakes, claims))
		return;
	for (size_t i = 0; i < count; i++) {
		size_t bays = entries[i].charger ? smbc_charger_bays(entries[i].charger) : 1;

		/* A single pack goes by its charger's name. */
		for (size_t bay = 0; entries[i].config->name[0] && bay <= (bays > 1 ? bays : 0); bay++)
			claims[used++] = claim_name(&entries[i], bay);
	}
	qsort(claims, used, sizeof(*claims), compare_names);
	for (size_t first = 0, i = 1; i < used; i++) {
		if (strcmp(claims[first].folded, claims[i].folded) != 0)
			first = i;
		else if (claims[i].bay == 0)
			refuse_name(checker, &claims[first], claims[i].entry);
	}
}

/* Returns how many claims the charger has. */
static size_t claim_addresses(const struct charger_entry *entry, struct address_claim claims[MAX_CLAIMS])
{
	const struct charger_config *config = entry->config;
	int segment = config->mux_type ? config->mux_address << 8 | (int)config->mux_channel : 0;
	size_t count = 0;

	if (!entry->charger || !entry->located)
		return 0;
	if (!config->bus) {
		claims[0] = (struct address_claim){ charger_config_option(config, "serial"), SERIAL_LINE, 0,
						    false, entry };
		return claims[0].line != NULL;
	}
	for (int address;
	     count < MAX_CLAIMS - 1 && (address = smbc_charger_address_at(entry->charger, count)) >= 0;
	     count++)
		claims[count] = (struct address_claim){ config->bus, address, segment, false, entry };
	if (config->mux_type)
		claims[count++] = (struct address_claim){ config->bus, config->mux_address, 0, true, entry };
	return count;
}

static int compare_addresses(const void *left, const void *right)
{
	const struct address_claim *a = left;
	const struct address_claim *b = right;
	int order = strcmp(a->line, b->line);

	if (order != 0)
		return order;
	if (a->address != b->address)
		return COMPARE(a->address, b->address);
	return a->segment != b->segment ? COMPARE(a->segment, b->segment) : COMPARE(a->entry, b->entry);
}

static void refuse_address(struct checker *checker, const struct address_claim *holder,
			   const struct address_claim *claim)
{
	const config_setting_t *node = claim->entry->node;
	const struct charger_config *other = holder->entry->config;
	struct place place = node_place(checker, holder->entry->node);
	char rival[512];

	snprintf(rival, sizeof(rival), "\"%s\" (%s:%u)", other->name, place.file, place.line);
	if (claim->address == SERIAL_LINE)
		node_report(checker, node, "%s is already used by %s; give each charger its own line",
			    claim->line, rival);
	else if (holder->is_mux && claim->is_mux)
		node_refuse(checker, config_setting_get_member(node, "mux"),
			    "the multiplexer at 0x%02x on %s is a %s here but a %s for %s; give it one type",
			    claim->address, claim->line, claim->entry->config->mux_type, other->mux_type,
			    rival);
	else if (holder->is_mux || claim->is_mux)
		node_report(checker, node,
			    "a multiplexer and a device would both answer at 0x%02x on %s, see %s; move one "
			    "of them",
			    claim->address, claim->line, rival);
	else
		node_report(checker, node,
			    "\"%s\" and %s would both answer at 0x%02x on %s%s; put each on its own "
			    "multiplexer channel or bus",
			    claim->entry->config->name, rival, claim->address, claim->line,
			    holder->segment != claim->segment
				    ? ", as a device before a multiplexer hears every channel"
				    : "");
}

static bool are_rivals(const struct address_claim *holder, const struct address_claim *claim)
{
	if (holder->is_mux && claim->is_mux)
		return strcmp(holder->entry->config->mux_type, claim->entry->config->mux_type) != 0;
	return holder->entry != claim->entry;
}

/* A claim on the bus itself holds the address for every channel; one behind a multiplexer only for its own.
 */
static bool is_held(const struct address_claim *holder, const struct address_claim *claim)
{
	return holder->address == claim->address && strcmp(holder->line, claim->line) == 0 &&
	       (holder->segment == 0 || holder->segment == claim->segment);
}

/* A charger is refused once, though its pack collides too. */
static void check_addresses(struct checker *checker, const struct charger_entry *entries, size_t count)
{
	CLEANUP(freep) struct address_claim *claims = calloc(count * MAX_CLAIMS, sizeof(*claims));
	bool refused[CONFIG_MAX_CHARGERS] = { false };
	size_t used = 0;

	if (!mistakes_check_memory(checker->mistakes, claims))
		return;
	for (size_t i = 0; i < count; i++)
		used += claim_addresses(&entries[i], claims + used);
	qsort(claims, used, sizeof(*claims), compare_addresses);
	for (size_t holder = 0, i = 1; i < used; i++) {
		if (!is_held(&claims[holder], &claims[i])) {
			holder = i;
		} else if (are_rivals(&claims[holder], &claims[i]) && !refused[claims[i].entry - entries]) {
			refused[claims[i].entry - entries] = true;
			refuse_address(checker, &claims[holder], &claims[i]);
		}
	}
}

void config_check_conflicts(struct checker *checker, const struct charger_entry *entries, size_t count)
{
	if (count == 0 || checker->mistakes->out_of_memory)
		return;
	check_names(checker, entries, count);
	check_addresses(checker, entries, count);
}
