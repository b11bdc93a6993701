"""Which stored rows are stale: made by code, or from a file, that has since changed.

A cell records the version of each thing that it was made from. Every sweep notes in the store the versions
that it finds, and a cell is stale if one of its own differs from the noted one. Reading a store compares
nothing with the code at hand, so a newer release that only opens or redraws it shows what the last sweep did.
"""

import json
from collections.abc import Mapping

LAB = "emdlab or a library"
"""The version of the lab's own code and of the numerical libraries. The others are "KIND NAME"."""


def written(versions: Mapping[str, str]) -> str:
    """A cell's `code`."""
    return json.dumps(versions, sort_keys=True)


def versions_in(code: str) -> dict[str, str]:
    """emdlab 0.1.0 wrote one digest of everything, which no later release shares."""
    return json.loads(code) if code.startswith("{") else {LAB: code}


def changed(code: str, current: Mapping[str, str]) -> str:
    """What has changed since a cell was made; nothing, if it is current."""
    return ", ".join(name for name, own in versions_in(code).items() if current.get(name, own) != own)
