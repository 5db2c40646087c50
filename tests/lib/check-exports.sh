#!/bin/sh
# Usage: check-exports.sh LIBRARY LIST
# A symbol that has been released stays for good, so each change to the list is a decision.
set -eu

nm -D --defined-only "$1" | awk '$2 != "A" { print $3 }' | LC_ALL=C sort | diff -u "$2" -
