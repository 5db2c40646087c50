"""Each file in promised/ holds facts that users depend on, one a line.

A fact that goes fails its test, and so does a new one until it is promised: every name is for good, so it
must be a decision. Add its line, or run the tests with SMBCHARGER_PROMISE=1, which only ever adds.
"""

import os
from pathlib import Path

PROMISED = Path(__file__).parent / "promised"


def hold(name, facts, excused=lambda fact: False):
    file = PROMISED / f"{name}.txt"
    promised = set(file.read_text().splitlines()) if file.exists() else set()
    if os.environ.get("SMBCHARGER_PROMISE"):
        promised |= set(facts)
        file.write_text("".join(f"{fact}\n" for fact in sorted(promised)))
    assert promised, f"{file} is missing"
    broken = sorted(fact for fact in promised - set(facts) if not excused(fact))
    assert not broken, f"Gone or changed, against {file.name}:\n" + "\n".join(broken)
    new = sorted(set(facts) - promised)
    assert not new, f"Not yet promised in {file.name}; see promises.py:\n" + "\n".join(new)


def leaves(value, path=""):
    """(path, value) for everything in a JSON value, itself included. Indexes are left out of the path."""
    yield path, value
    if isinstance(value, dict):
        for key, member in value.items():
            yield from leaves(member, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, f"{path}[]")


def hold_json(name, answers):
    """Promises each key of these (title, answer) pairs, and its type.

    A key without a type is one that the tests have only seen as null. One with a type must show it.
    """
    kinds = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}
    found = [pair for title, answer in answers for pair in leaves(answer, title)]
    typed = {path for path, value in found if value is not None}
    only_null = {path for path, _ in found} - typed
    facts = only_null | {f"{path}: {kinds[type(value)]}" for path, value in found if value is not None}
    hold(name, facts, excused=lambda fact: fact in typed)
