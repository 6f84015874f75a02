"""A check is a script whose output an upgrade must not change."""

import difflib
import json
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    name: str
    # Runs with the release, and again after the upgrade. It must succeed.
    script: str
    # Runs once before that, with the release.
    make: str = ""
    # Compiles the programs that both need. It runs first, and again for a second
    # look after the upgrade.
    build: str = ""
    # What the release runs instead, where the script needs more than a build has.
    reference: str = ""
    # The output is JSON values, whose objects may gain members.
    is_json: bool = False
    # Members whose values differ from run to run, so that only their types count.
    varying: tuple[str, ...] = ()

    def differences(self, old: str, new: str) -> list[str]:
        if not self.is_json:
            lines = old.splitlines(), new.splitlines()
            return list(difflib.unified_diff(*lines, "release", "now", lineterm=""))
        try:
            return list(self.losses(parse(old), parse(new), "output"))
        except json.JSONDecodeError as error:
            return [f"the output is not JSON: {error}"]

    def losses(self, old: object, new: object, place: str) -> Iterator[str]:
        if isinstance(old, dict) and isinstance(new, dict):
            for name, value in old.items():
                if name not in new:
                    yield f"{place}.{name} is gone"
                elif name not in self.varying or kind(value) is not kind(new[name]):
                    yield from self.losses(value, new[name], f"{place}.{name}")
        elif isinstance(old, list) and isinstance(new, list):
            if len(old) != len(new):
                yield f"{place} had {len(old)} items, and has {len(new)}"
            for index, (before, after) in enumerate(zip(old, new)):
                yield from self.losses(before, after, f"{place}[{index}]")
        elif kind(old) is not kind(new) or old != new:
            yield f"{place} was {json.dumps(old)}, and is {json.dumps(new)}"


def kind(value: object) -> type:
    """JSON has only one type of number."""
    if type(value) is int:
        return float
    return type(value)


def parse(text: str) -> list[object]:
    values = []
    while text := text.lstrip():
        value, end = json.JSONDecoder().raw_decode(text)
        values.append(value)
        text = text[end:]
    return values
