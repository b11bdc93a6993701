"""Checks of a user's YAML file that need its syntax tree: they see what loading it would hide or choke on."""

import itertools
import re

import yaml

from emdlab.errors import InputError
from emdlab.lab.config.warning import warn

DEEPEST = 30
"""The most lists and mappings that a value may have inside one another."""
_MOST_NODES = 2_000_000
_TAKE_COMMAS = (
    *("title", "description", "paper", "name", "label", "labels", "columns"),
    *("figures", "tables", "hydra", "out"),
)


def check_yaml(text: str, where: str) -> None:
    """Refuse a file that cannot be loaded in bounded time, and point out commas that make no list."""
    try:
        tree = yaml.compose(text, yaml.SafeLoader)
    except RecursionError:
        raise _too_deep(where) from None
    if tree is not None:
        if _size(tree, where, (), {}) > _MOST_NODES:
            raise InputError(f"{where} has over {_MOST_NODES:,} values once its anchors are written out")
        _check_commas(tree, where)


def _too_deep(where: str) -> InputError:
    return InputError(f"{where} has more than {DEEPEST} brackets inside one another; flatten them")


def _size(
    node: yaml.Node, where: str, around: tuple[yaml.Node, ...], known: dict[tuple[int, int], int]
) -> int:
    """The number of nodes, with each anchor counted as often as it is used."""
    if node in around:
        line = node.start_mark.line + 1
        raise InputError(f"{where}, line {line}: this anchor contains itself; write its values out")
    if len(around) > DEEPEST:
        raise _too_deep(where)
    if (place := (id(node), len(around))) not in known:
        inner = [] if isinstance(node, yaml.ScalarNode) else node.value
        children = itertools.chain(*inner) if isinstance(node, yaml.MappingNode) else inner
        known[place] = 1 + sum(_size(child, where, (*around, node), known) for child in children)
    return known[place]


def _check_commas(node: yaml.Node, where: str) -> None:
    """What sweeps on the command line is one text in YAML, or between braces a value and stray keys.

    A text such as `x,y` may be just what a function wants. A stray key that is a number never is.
    """
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check_commas(item, where)
    if not isinstance(node, yaml.MappingNode):
        return
    for at, (key, value) in enumerate(node.value):
        if key.value in _TAKE_COMMAS:
            continue
        _check_commas(value, where)
        if isinstance(value, yaml.ScalarNode) and value.style is None and value.value:
            strays = list(itertools.takewhile(_lacks_colon, (later for later, _ in node.value[at + 1 :])))
            text = ",".join([value.value, *(str(stray.value) for stray in strays)])
            if re.fullmatch(r"[\w.+-]+(,[\w.+-]+)+|[\d.e+-]+(\s*,\s*[\d.e+-]+)+", text):
                listed = f"{key.value}: [{', '.join(map(str.strip, text.split(',')))}]"
                place = " in an experiment's axes" * where.startswith(("algorithm", "dataset"))
                message = (
                    f"{where}, line {value.start_mark.line + 1}: commas make no sweep in YAML; "
                    f"write `{listed}`{place}, or put one text in quotes"
                )
                if any(stray.tag.endswith((":int", ":float")) for stray in strays):
                    raise InputError(message)
                warn(message)


def _lacks_colon(key: yaml.Node) -> bool:
    return not (key.end_mark.buffer or "")[key.end_mark.pointer :].lstrip().startswith(":")
