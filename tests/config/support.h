/* What the tests of quantities, text and the config share. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config/config.h"
#include "util/macros.h"

/* The keys that a charger needs, and a whole config with one charger and more of its keys. */
#define PMM35(name, bus) "name = \"" name "\"; model = \"pmm35\"; bus = " #bus "; "
#define ONE_PMM35(keys) "chargers = ({ " PMM35("left", 1) keys " });"

struct refusal {
	const char *text;
	const char *message; /* a part of the only one */
};

void assert_contains(const char *text, const char *part);
size_t count_lines(const char *text);

/* These parse text as "test.conf", and fail the test on the other outcome. The caller frees the result. */
struct config *parse_valid(const char *text);
char *parse_invalid(const char *text);

void assert_valid(const char *text);
void assert_refusals(const struct refusal *refusals, size_t count);

/* A cmocka fixture that runs a test inside a new, empty folder. */
int enter_scratch_folder(void **state);
int leave_scratch_folder(void **state);
#define scratch_test(test) cmocka_unit_test_setup_teardown(test, enter_scratch_folder, leave_scratch_folder)

void write_bytes(const char *path, const void *bytes, size_t size);
void write_text(const char *path, const char *text);
