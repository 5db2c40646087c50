/* CSV as spreadsheets save it: rows of cells, and the numbers in those. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/*
 * Splits text into an array of {"line": N, "cells": [...]}, as a new reference. Cells are trimmed, and rows
 * that are empty or a comment are left out. A delimiter of ' ' stands for any run of blanks.
 */
json_t *sheet_split(const char *text, char delimiter);

/* "" where the row has none. */
const char *sheet_cell(const json_t *row, size_t column);

struct sheet_number {
	char digits[48]; /* with its points and commas, but without the blanks that group them */
	char unit[8];    /* such as "mAh"; or empty */
	char decimal;    /* the decimal mark that it proves: '.', ',' or 0 */
	char doubtful;   /* the mark in a number such as 1,234, which has two readings; else 0 */
};

bool sheet_scan_number(const char *cell, struct sheet_number *ret);

/* The decimal mark counts only for a doubtful number. NaN if the digits make none. */
double sheet_number_value(const struct sheet_number *number, char decimal);
