"""Print "N passed, N failed, N skipped" for meson test logs, counting the cases inside each test program."""

import json
import re
import sys
from collections import Counter
from pathlib import Path

CMOCKA_CASE = re.compile(r"^\[ +(OK|SKIPPED) +\] (?!\d+ test)(\S+)", re.MULTILINE)
CMOCKA_START = re.compile(r"^\[ RUN +\] ", re.MULTILINE)
TAP_CASE = re.compile(r"^(ok|not ok) \d+(.*)", re.MULTILINE)
PYTEST_SUMMARY = re.compile(r"^=* ?(\d+ \w+(?:, \d+ \w+)*) in [\d.]+s", re.MULTILINE)
UNITTEST_SUMMARY = re.compile(r"^Ran (\d+) tests? in .*\n\n(?:OK|FAILED)(.*)", re.MULTILINE)
PYTEST_OUTCOMES = {"passed": "passed", "failed": "failed", "error": "failed", "errors": "failed",
                   "skipped": "skipped", "xfailed": "skipped"}


def cases_in(output: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    if summaries := PYTEST_SUMMARY.findall(output):
        for number, word in re.findall(r"(\d+) (\w+)", summaries[-1]):
            if word in PYTEST_OUTCOMES:
                counts[PYTEST_OUTCOMES[word]] += int(number)
    elif summary := UNITTEST_SUMMARY.search(output):
        for word, number in re.findall(r"(\w+)=(\d+)", summary[2]):
            counts["skipped" if word == "skipped" else "failed"] += int(number)
        counts["passed"] = int(summary[1]) - counts.total()
    elif started := len(CMOCKA_START.findall(output)):
        endings = CMOCKA_CASE.findall(output)
        counts["passed"] = sum(word == "OK" for word, _ in endings)
        counts["skipped"] = len({name for word, name in endings if word == "SKIPPED"})
        counts["failed"] = started - counts.total()
    else:
        for word, rest in TAP_CASE.findall(output):
            counts["failed" if word != "ok" else "skipped" if "# SKIP" in rest.upper() else "passed"] += 1
    return +counts


def count(result: str, output: str) -> Counter[str]:
    counts = cases_in(output)
    if result not in ("OK", "SKIP"):
        # A crash or a leak report fails the program without failing a case.
        counts["failed"] = max(counts["failed"], 1)
    return counts or Counter(["passed" if result == "OK" else "skipped"])


def main() -> int:
    total: Counter[str] = Counter()
    for log in filter(Path.exists, map(Path, sys.argv[1:])):
        for line in log.read_text().splitlines():
            test = json.loads(line)
            total += count(test["result"], (test["stdout"] or "") + test.get("stderr", ""))
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return 0 if total["passed"] and not total["failed"] else 1


if __name__ == "__main__":
    sys.exit(main())
