#!/usr/bin/python3
"""Usage: check-structure.py SOURCE-ROOT CORE-ARCHIVE NAME...

Holds the library's folders to one direction, and keeps the models' NAMEs out of code that serves them all.
"""

import re
import subprocess
import sys
from pathlib import Path

LAYERS = ["util", "values", "bus", "driver", "batteries", "chargers", "core"]
NAMES_NO_CHIP = ["src/core"]
COMPARES_NO_NAME = ["src/core", "src/driver", "daemon", "cli"]
MADE_FOR_CHIPS = ["cli/plan", "cli/gauge"]
COMPARISON = re.compile(r"\b(strn?(case)?cmp|str(case)?str|memcmp|\w+_equals|text_same_name)\([^;{]*")


def sources(root, *folders):
    """(path from the root, text without comments)"""
    for folder in folders:
        paths = sorted((root / folder).rglob("*.[ch]"))
        assert paths, f"{folder} has no sources"
        for path in paths:
            yield str(path.relative_to(root)), re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)


def wrong_includes(root):
    for rank, layer in enumerate(LAYERS):
        for path, text in sources(root, f"src/{layer}"):
            for folder in re.findall(r'#include "([^"/]+)/', text):
                if folder not in LAYERS[:rank + 1]:
                    yield f"{path} includes from {folder}/"


def wrong_calls(archive):
    """The public headers declare functions of every folder, so includes alone do not show these."""
    listing = subprocess.run(["nm", "-APg", archive], check=True, capture_output=True, text=True).stdout
    symbols = re.findall(r"[/\[](([a-z]+)_[^/\]]*)\]: (smbc_\w+|[a-z]\w*) (\w)", listing)
    assert symbols, "nm lists nothing"
    home = {symbol: layer for _, layer, symbol, kind in symbols if kind != "U"}
    for member, layer, symbol, _ in symbols:
        if LAYERS.index(home.get(symbol, layer)) > LAYERS.index(layer):
            yield f"{member} uses {symbol} of {home[symbol]}/"


def is_name(literal, names, statement):
    """A part of a name stands for a family. "none" is also a word of other tables."""
    if literal == "none":
        return "model" in statement
    return literal in names or (re.search(r"[a-z].*\d", literal) and any(literal in name for name in names))


def wrong_names(root, names):
    chips = "|".join(name for name in names if name != "none")
    for path, text in sources(root, *NAMES_NO_CHIP):
        for name in re.findall(rf"(?<![a-z])(?:{chips})(?![a-z])", text, re.I):
            yield f"{path} names {name}"
    for path, text in sources(root, *COMPARES_NO_NAME):
        for statement in (match[0] for match in COMPARISON.finditer(text)):
            for literal in re.findall(r'"([^"]*)"', statement):
                if is_name(literal.lower(), names, statement) and not path.startswith(tuple(MADE_FOR_CHIPS)):
                    yield f'{path} compares "{literal}": give the model a trait, and ask for that'


def main(root, archive, *names):
    faults = [*wrong_includes(Path(root)), *wrong_calls(archive), *wrong_names(Path(root), names)]
    return "\n".join(faults) or 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
