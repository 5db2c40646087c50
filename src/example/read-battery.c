/*
 * Prints what a PMM35 and its pack report. It only reads, so it may run beside the daemon.
 *
 *     cc read-battery.c $(pkg-config --cflags --libs smbcharger) -o read-battery
 *     ./read-battery /dev/i2c-1
 *     ./read-battery /dev/i2c-1 pca9544 0x70 0       # behind channel 0 of a multiplexer
 */
#include <stdio.h>
#include <stdlib.h>

#include <smbcharger/smbcharger.h>

static void print_sample(const char *title, const struct smbc_sample *sample)
{
	const struct smbc_flag *flag;

	printf("%s\n", title);
	for (enum smbc_reading reading = 0; reading < smbc_reading_count(); reading++) {
		struct smbc_quantity quantity = { .unit = smbc_reading_unit(reading) };
		char text[SMBC_QUANTITY_TEXT_SIZE];

		if (smbc_sample_get(sample, reading, &quantity.value) < 0)
			continue;
		printf("  %-50s %s\n", smbc_reading_description(reading),
		       quantity.unit == SMBC_UNIT_TEXT ? smbc_sample_text(sample, reading)
						       : smbc_quantity_format(&quantity, text, sizeof(text)));
	}
	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		printf("  %s\n", flag->message);
}

static int print_all(struct smbc_charger *charger, struct smbc_bus *bus, struct smbc_sample *sample)
{
	if (smbc_charger_attach(charger, bus) < 0 || smbc_charger_read(charger, sample) < 0)
		return -1;
	print_sample("Charger", sample);

	if (smbc_charger_read_battery(charger, 0, sample) < 0)
		return -1;
	print_sample("Pack", sample);
	return 0;
}

int main(int argc, char **argv)
{
	struct smbc_bus *bus = NULL;
	struct smbc_charger *charger = NULL;
	struct smbc_sample *sample = NULL;
	int status = EXIT_FAILURE;

	if ((argc != 2 && argc != 5) || smbc_bus_new(argv[1], &bus) < 0)
		fprintf(stderr, "usage: read-battery BUS [MUX-TYPE MUX-ADDRESS CHANNEL]\n");
	else if (smbc_charger_new(smbc_model_find("pmm35"), &charger) < 0 || smbc_sample_new(&sample) < 0)
		fprintf(stderr, "out of memory\n");
	else if ((argc == 5 && smbc_charger_set_mux(charger, argv[2], strtoul(argv[3], NULL, 0),
						    strtoul(argv[4], NULL, 0)) < 0) ||
		 print_all(charger, bus, sample) < 0)
		fprintf(stderr, "%s\n", smbc_charger_error(charger));
	else
		status = EXIT_SUCCESS;

	smbc_sample_free(sample);
	smbc_charger_free(charger);
	smbc_bus_free(bus);
	return status;
}
