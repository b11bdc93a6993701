"""Users' text in Markdown and in LaTeX, where it must stay text."""

import re
import unicodedata
from collections.abc import Callable

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_GREEK += " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SIGNS = {"PLUS-MINUS SIGN": "pm", "LESS-THAN OR EQUAL TO": "leq", "GREATER-THAN OR EQUAL TO": "geq"}
_SIGNS |= {"INFINITY": "infty", "SQUARE ROOT": "surd", "ALMOST EQUAL TO": "approx"}
_SIGNS |= {
    f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('MBD', 'MD')}": name
    for name in _GREEK.split()
}
"""By their Unicode names, the commands for letters that pdflatex does not take as they are."""

_LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"{{{letter}}}" for letter in "[]*"},  # After a row's end these would be its options.
        **{unicodedata.lookup(name): f"$\\{command}$" for name, command in _SIGNS.items()},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&$~!#]|(?<![^\W_])_|_(?![^\W_])")
"""An underscore inside a word starts no emphasis, so it stays as it is."""


def as_latex(text: object, *, math: bool = False) -> str:
    """With `math`, what stands between dollar signs is mathematics, and is kept."""
    return _escaped(text, math, lambda part: part.translate(_LATEX))


def as_markdown(text: object, *, math: bool = False) -> str:
    """With `math`, what stands between dollar signs is mathematics, and is kept."""
    escaped = _escaped(text, math, lambda part: _MARKDOWN.sub(r"\\\g<0>", part))
    return re.sub(
        r"(?<!\\)[|<>]", lambda sign: {"|": r"\vert ", "<": r"\lt ", ">": r"\gt "}[sign[0]], escaped
    )


def _escaped(text: object, math: bool, escape: Callable[[str], str]) -> str:
    line = " ".join(str(text).split())
    parts = re.split(r"((?<!\\)\$.+?(?<!\\)\$)", line) if math else [line]
    return "".join(part if at % 2 else escape(part) for at, part in enumerate(parts))
