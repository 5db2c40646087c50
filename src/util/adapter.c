#include "util/adapter.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int adapter_number(const char *node)
{
	char *end;

	if (strncmp(node, "i2c-", 4) != 0)
		return -1;
	long number = strtol(node + 4, &end, 10);
	return end == node + 4 || *end || number < 0 || number >= INT_MAX ? -1 : (int)number;
}

void adapter_name(int number, char name[ADAPTER_NAME_SIZE])
{
	char path[PATH_MAX];

	name[0] = '\0';
	snprintf(path, sizeof(path), ADAPTERS "/i2c-%d/name", number);
	FILE *file = fopen(path, "re");
	if (!file)
		return;
	if (!fgets(name, ADAPTER_NAME_SIZE, file))
		name[0] = '\0';
	name[strcspn(name, "\n")] = '\0';
	fclose(file);
}

int adapter_find(const char *name, int *ret_number)
{
	int matches = 0;
	DIR *folder = opendir(ADAPTERS);

	if (!folder)
		return 0;
	for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
		char found[ADAPTER_NAME_SIZE];
		int number = adapter_number(entry->d_name);

		if (number < 0)
			continue;
		adapter_name(number, found);
		if (strcmp(found, name) == 0) {
			*ret_number = number;
			matches++;
		}
	}
	closedir(folder);
	return matches;
}
