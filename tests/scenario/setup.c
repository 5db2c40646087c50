/* Turns a setup into a world and a config. */
#include "machine.h"
#include "util/text.h"

static char *read_source(const char *folder, const char *model, const char *suffix)
{
	char path[512], *text = NULL;
	struct text_error unread;

	snprintf(path, sizeof(path), "%s/%s/%s%s", SOURCE_ROOT, folder, model, suffix);
	if (text_read_file(path, 1 << 20, &text, &unread) < 0)
		require(false, "%s: %s", path, unread.why);
	return text;
}

static void build_from_examples(const struct setup *setup, FILE *config)
{
	CLEANUP(freep) char *world = read_source("sim/worlds", setup->model, ".world");
	CLEANUP(freep) char *example = NULL;

	if (sim_order(machine.world, setup->world ? setup->world : world) < 0)
		require(false, "%s", sim_reply(machine.world));
	if (setup->charger_keys) {
		fprintf(config, "chargers = ({ name = \"main\"; model = \"%s\"; bus = 1; %s });\n",
			setup->model, setup->charger_keys);
		return;
	}
	example = read_source("conf/examples", setup->model, ".conf");
	fputs(example, config);
}

static void build_pmm35s(const struct setup *setup, FILE *config)
{
	order("add bus 1%s", setup->packs > 1 ? "; add mux mux model=pca9544 address=0x70" : "");
	fputs("chargers = (\n", config);
	for (unsigned i = 0; i < setup->packs; i++) {
		char name = (char)('a' + i);

		fprintf(config, "%s{ name = \"%c\"; model = \"pmm35\"; bus = 1; %s", i ? "," : "", name,
			setup->charger_keys ? setup->charger_keys : "");
		if (setup->packs > 1) {
			fprintf(config, "mux = { type = \"pca9544\"; address = 0x70; channel = %u; };", i);
			order("add charger %c on=mux:%u; add pack %c", name, i, name);
		} else {
			order("add charger %c; add pack %c", name, name);
		}
		fputs("}\n", config);
	}
	fputs(");\n", config);
}

void setup_apply(const struct setup *setup)
{
	size_t size;
	FILE *config = open_memstream(&machine.config_text, &size);

	if (setup->model)
		build_from_examples(setup, config);
	else if (setup->world)
		order("%s", setup->world);
	else
		build_pmm35s(setup, config);
	fputs(setup->config ? setup->config : "", config);
	fclose(config);

	order("%s", setup->orders ? setup->orders : "");
}
