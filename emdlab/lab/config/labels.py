"""The key `labels`: what tables and figures call an algorithm or a dataset, in place of its file's word."""

from typing import Any

from emdlab.errors import check_choice
from emdlab.lab.config.catalog import COMPONENTS, Catalog
from emdlab.lab.config.figures import checked_look

_LOOK_KEYS = ("label", "color", "mathtext")


def checked_labels(written: dict[str, Any], catalog: Catalog) -> dict[str, dict[str, Any]]:
    """For each name, the keys of its look that are set. An entry is a text, or a mapping of those keys."""
    names = [name for group in COMPONENTS for name in catalog.names(group)] if written else []
    labels = {}
    for name, entry in written.items():
        check_choice("algorithm or dataset in labels:", str(name), names)
        keys = entry if isinstance(entry, dict) else {"label": name if entry is None else entry}
        for key in keys:
            check_choice(f"key of labels.{name}:", key, _LOOK_KEYS)
        if "label" in keys:  # What the file says of its own label does not hold for this one.
            keys = {"mathtext": False, **keys}
        look = checked_look(str(name), keys, f"labels.{name}")
        labels[str(name)] = {key: look[key] for key in keys}
    return labels
