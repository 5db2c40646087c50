/* A temporary folder for each test. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, folder_make, folder_remove)

extern char folder[];

int folder_make(void **state);
int folder_remove(void **state);

/* Both results are valid until the next call. The content is NULL when there is no such file. */
const char *folder_path(const char *name);
const char *folder_read(const char *name);

void folder_write(const char *name, const void *bytes, size_t size);
