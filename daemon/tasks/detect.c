/* Turns what the library finds on a bus into JSON, and into a config. */
#include <errno.h>
#include <string.h>

#include "config/config.h"
#include "format/json.h"
#include "tasks/tasks.h"
#include "util/adapter.h"

#define MAX_MUXES 8
#define MAX_FINDS 512 /* the known addresses on the bus and on 64 channels, and the multiplexers */
#define ENTRY_SIZE 2048

struct survey {
	char bus[ENTRY_SIZE / 2]; /* as a config's string */
	struct smbc_find finds[MAX_FINDS];
	size_t count;
	char *entries; /* those of the config so far */
	size_t entry_count;
	json_t *notes;
};

static void keep_find(const struct smbc_find *find, void *userdata)
{
	struct survey *survey = userdata;

	if (survey->count < MAX_FINDS)
		survey->finds[survey->count++] = *find;
}

/* Returns how many there are. The types point into the text. */
static int parse_muxes(char *text, struct smbc_mux muxes[MAX_MUXES], struct answer *answer)
{
	int count = 0;
	char *rest;

	for (char *word = strtok_r(text, ", ", &rest); word; word = strtok_r(NULL, ", ", &rest)) {
		char *at = strchr(word, '@'), *end = NULL;
		unsigned long address = at ? strtoul(at + 1, &end, 16) : 0;

		if (count == MAX_MUXES || (at && (*end || address < 0x70 || address > 0x77)))
			return reply(answer, -EINVAL,
				     "Cannot use \"%s\"; name up to %d multiplexers like pca9544@0x70, at "
				     "0x70 to 0x77",
				     word, MAX_MUXES);
		if (at)
			*at = '\0';
		muxes[count++] = (struct smbc_mux){ word, address };
	}
	return count;
}

static json_t *find_json(const struct smbc_find *find)
{
	static const char *const kinds[] = { "charger", "battery", "mux", "unknown", "held" };
	static const char *const confidences[] = { "possible", "likely", "certain" };
	json_t *mux = find->mux.type ? json_pack("{s:s, s:i, s:i}", "type", find->mux.type, "address",
						 find->mux.address, "channel", find->channel)
				     : json_null();

	return json_pack("{s:i, s:o, s:s, s:s?, s:s, s:s}", "address", find->address, "mux", mux, "kind",
			 kinds[find->kind], "model", find->name, "confidence", confidences[find->confidence],
			 "evidence", find->evidence);
}

/* The first of a kind that a charger at this place would reach: on its own channel, or on the bus itself. */
static const struct smbc_find *beside(const struct survey *survey, const struct smbc_find *place,
				      enum smbc_find_kind kind)
{
	for (const struct smbc_find *find = survey->finds; find < survey->finds + survey->count; find++)
		if (find->kind == kind && (!find->mux.type || (find->mux.address == place->mux.address &&
							       find->channel == place->channel)))
			return find;
	return NULL;
}

static void write_advice(FILE *out, const struct smbc_model *model, const struct smbc_find *pack)
{
	const char *advice = smbc_model_advice(model);
	uint32_t traits = smbc_model_traits(model);

	if (advice)
		fprintf(out, "\t# %s%s\n", advice,
			!pack && traits & SMBC_MODEL_GAUGE_OPTIONAL ? " No gauge answered." : "");
	else if (!pack && !(traits & SMBC_MODEL_REPORTS_PACKS))
		fputs("\t# No pack answered; one in shipping mode is silent.\n", out);
}

static void write_entry(FILE *out, const struct survey *survey, const struct smbc_find *find)
{
	const char *model = find->kind == SMBC_FIND_CHARGER ? find->name : "none";
	uint32_t traits = smbc_model_traits(smbc_model_find(model));
	const struct smbc_find *pack =
		find->kind == SMBC_FIND_BATTERY ? find : beside(survey, find, SMBC_FIND_BATTERY);
	bool names_gauge = pack ? !pack->is_default : (traits & SMBC_MODEL_GAUGE_OPTIONAL) != 0;

	if (find->confidence == SMBC_CONFIDENCE_POSSIBLE)
		fprintf(out,
			"\t# Only a guess: make sure of this model first, since the daemon writes to it.\n");
	write_advice(out, smbc_model_find(model), pack);
	if (find->mux.type)
		fprintf(out, "\t{ name = \"mux%02x-%u\";", find->mux.address, find->channel);
	else if (survey->entry_count > 0)
		fprintf(out, "\t{ name = \"%s\";", model);
	else
		fprintf(out, "\t{ name = \"main\";");
	fprintf(out, " model = \"%s\"; bus = \"%s\";", model, survey->bus);
	if (find->mux.type)
		fprintf(out, "\n\t  mux = { type = \"%s\"; address = 0x%02x; channel = %u; };",
			find->mux.type, find->mux.address, find->channel);
	if (names_gauge && !(traits & SMBC_MODEL_REPORTS_PACKS))
		fprintf(out, "\n\t  battery = { gauge = \"%s\"; };", pack ? pack->name : "none");
	fputs(" }", out);
}

/* The caller frees the text; NULL without memory. */
static char *config_text(const char *entries)
{
	char *text;

	return asprintf(&text, "chargers = (\n%s\n);\n", entries) < 0 ? NULL : text;
}

/* Keeps the entry only if the config still passes its check, as with two chargers for one pack it would not.
 */
static void try_entry(struct survey *survey, const struct smbc_find *find)
{
	CLEANUP(freep) char *entries = NULL;
	CLEANUP(freep) char *text = NULL;
	CLEANUP(freep) char *mistakes = NULL;
	struct config *config = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&entries, &size);

	if (!out)
		return;
	if (survey->entries)
		fprintf(out, "%s,\n", survey->entries);
	write_entry(out, survey, find);
	text = fclose(out) == 0 ? config_text(entries) : NULL;
	if (!text || config_parse(text, "config", &config, &mistakes) < 0) {
		json_array_append_new(survey->notes,
				      json_sprintf("The %s at 0x%02x is left out of the config: %.*s",
						   find->name, find->address,
						   mistakes ? (int)strcspn(mistakes, "\n") : 0,
						   mistakes ? mistakes : ""));
		return;
	}
	config_free(config);
	free(survey->entries);
	survey->entries = entries;
	survey->entry_count++;
	entries = NULL;
}

static json_t *config_json(struct survey *survey)
{
	const struct smbc_find *end = survey->finds + survey->count;
	CLEANUP(freep) char *text = NULL;

	for (int confidence = SMBC_CONFIDENCE_CERTAIN; confidence >= SMBC_CONFIDENCE_POSSIBLE; confidence--)
		for (const struct smbc_find *find = survey->finds; find < end; find++)
			if (find->kind == SMBC_FIND_CHARGER && (int)find->confidence == confidence)
				try_entry(survey, find);
	for (const struct smbc_find *find = survey->finds; find < end; find++)
		if (find->kind == SMBC_FIND_BATTERY && !beside(survey, find, SMBC_FIND_CHARGER))
			try_entry(survey, find);
	text = survey->entries ? config_text(survey->entries) : NULL;
	return text ? json_string(text) : json_null();
}

static void quote_bus(struct survey *survey, const char *bus)
{
	size_t used = 0;

	for (; *bus && used + 2 < sizeof(survey->bus); bus++) {
		if (*bus == '"' || *bus == '\\')
			survey->bus[used++] = '\\';
		survey->bus[used++] = *bus;
	}
}

/* A pattern, a device or a link was chosen to last, and stays. A number or a whole name may not last. */
static const char *lasting_bus(struct survey *survey, const struct smbc_bus *bus, const char *asked)
{
	const char *path = smbc_bus_path(bus), *lasting = smbc_bus_lasting_specification(bus);
	bool numbered =
		!asked[strspn(asked, "0123456789")] || (asked[0] == '/' && adapter_number(asked) >= 0);

	if (!path || !(numbered || smbc_bus_is_renamed(bus) || strcmp(asked, smbc_bus_name(bus)) == 0))
		return asked;
	if (lasting)
		return lasting;
	json_array_append_new(survey->notes,
			      json_string("Nothing that lasts tells this adapter from another, so bus may be "
					  "wrong after a reboot; see bus in smbcharger.conf(5)."));
	return numbered || smbc_bus_is_renamed(bus) ? path : asked;
}

static json_t *survey_json(struct survey *survey, const struct smbc_bus *bus, const char *asked)
{
	json_t *found = json_array(), *config;

	for (size_t i = 0; i < survey->count; i++)
		json_array_append_new(found, find_json(&survey->finds[i]));
	survey->notes = json_array();
	quote_bus(survey, lasting_bus(survey, bus, asked));
	config = config_json(survey);
	free(survey->entries);
	return json_pack("{s:o, s:o, s:o, s:o, s:o}", "bus", json_text(smbc_bus_path(bus)), "adapter",
			 json_text(smbc_bus_name(bus)), "found", found, "config", config, "notes",
			 survey->notes);
}

static int search(struct survey *survey, const char *asked, char *named, json_t **ret, struct answer *answer)
{
	struct smbc_mux muxes[MAX_MUXES];
	struct smbc_bus *bus;
	int r = parse_muxes(named, muxes, answer);

	if (r < 0)
		return r;
	if (smbc_bus_new(asked, &bus) < 0)
		return reply(answer, -EINVAL,
			     "Give the bus as a path, a number or a name from `i2cdetect -l`");

	r = smbc_bus_detect(bus, muxes, r, keep_find, survey);
	if (r < 0)
		r = reply(answer,
			  r == -ENOENT || r == -EINVAL ? r
			  : r == -ENOTUNIQ             ? -EINVAL
						       : -EIO,
			  "%s", smbc_bus_error(bus));
	else
		*ret = survey_json(survey, bus, asked);
	smbc_bus_free(bus);
	return r;
}

int detect_task(struct smbc_charger *unused, json_t *request, json_t **ret, struct answer *answer)
{
	const char *asked = json_string_value(json_object_get(request, "bus"));
	const char *named = json_string_value(json_object_get(request, "muxes"));
	struct survey *survey = calloc(1, sizeof(*survey));
	char *words = named ? strdup(named) : NULL;
	int r = asked && survey && words ? search(survey, asked, words, ret, answer)
					 : reply(answer, -ENOMEM, "Out of memory");

	free(words);
	free(survey);
	return r;
}
