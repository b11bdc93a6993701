"""A finished table, and its forms: LaTeX, Markdown, CSV, HTML and plain text."""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from emdlab.errors import InputError, check_choice
from emdlab.findings.markup import as_latex, as_markdown
from emdlab.findings.settings import SELF_EVIDENT, spelled
from emdlab.findings.study import Looks
from emdlab.lab.tables.files import csv_text, write_file

_DAGGER = "\N{DAGGER}"
_FAILURES = "k marks a cell in which k runs failed. They are left out of its numbers."


class Heading(NamedTuple):
    text: str
    is_math: bool = False
    """Whether what stands between dollar signs is mathematics."""


def heading(column: str, value: Any, beside: Sequence[Any], looks: Looks, *, bare: bool) -> Heading:
    """The label of an algorithm or a dataset; otherwise "n = 8", or "8" if it is to be `bare`."""
    if pd.isna(value):
        return Heading("" if bare else f"no {column}")
    known = looks.get(f"{column}s", {})
    if label := known.get(value, {}).get("label"):
        shared = any(other != value and known.get(other, {}).get("label") == label for other in beside)
        return Heading(f"{label} ({value})" if shared else label, bool(known[value].get("mathtext")))
    return Heading(
        spelled(value) if bare or column in ("", *SELF_EVIDENT) else f"{column} = {spelled(value)}"
    )


@dataclass
class Entry:
    """One cell of a table."""

    value: float
    lower_end: float
    """The same statistic of the lower ends, where the runs' values are intervals; otherwise `value`."""
    spread: tuple[float, ...]
    """The uncertainty: nothing, one number on either side of the value, or the ends of an interval."""
    digits: int
    runs: int
    failed: int
    draws: int
    is_best: bool = False

    @property
    def is_wide(self) -> bool:
        return self.lower_end < self.value and not math.isclose(self.lower_end, self.value, rel_tol=5e-3)

    def numbers(self) -> tuple[str, str]:
        """The value and its uncertainty as text, both to the same decimal place."""
        if math.isnan(self.value):
            return "", ""
        size = self.value if math.isfinite(self.value) else self.lower_end
        power = int(f"{size:.{self.digits - 1}e}".partition("e")[2] or 0)

        def text(number: float) -> str:
            if not math.isfinite(number):
                return f"{number:g}"
            if -5 < power < 6:
                return f"{number:.{max(self.digits - 1 - power, 0)}f}"
            return f"{number / 10.0**power:.{self.digits - 1}f}e{power}"

        value = f"{text(self.lower_end)} to {text(self.value)}" if self.is_wide else text(self.value)
        ends = [text(end) for end in self.spread]
        return value, f" [{', '.join(ends)}]" if len(ends) == 2 else "".join(f" ± {end}" for end in ends)


def _latex_numbers(text: str) -> str:
    text = re.sub(r"e(-?\d+)", r"\\cdot10^{\1}", text).replace("inf", r"\infty").replace("nan", "?")
    return text.replace(" to ", r"\mbox{ to }").replace("±", r"\pm").replace(" [", r"\;[")


@dataclass(frozen=True)
class Sheet:
    """`rows` and `columns` hold the headings of each row and each column, the outermost first."""

    corner: list[str]
    """The names over the rows' headings."""
    rows: list[list[Heading]]
    columns: list[list[Heading]]
    entries: list[list[Entry | None]]
    description: str
    caption: str | None = None

    @property
    def forms(self) -> dict[str, Callable[[], str]]:
        """By the ending of their files."""
        return {"tex": self.latex, "md": self.markdown, "csv": self.csv}

    @property
    def _has_failures(self) -> bool:
        return any(entry and entry.failed for line in self.entries for entry in line)

    @property
    def note(self) -> str:
        parts = (self.caption, self.description, f"{_DAGGER}{_FAILURES}" * self._has_failures)
        return " ".join(str(part) for part in parts if part)

    def _body(self, name: Callable[[Heading], str], cell: Callable[[Entry], str]) -> list[list[str]]:
        """A heading that the row above has too is left blank."""
        return [
            ["" if row[: at + 1] == above[: at + 1] else name(own) for at, own in enumerate(row)]
            + ["" if entry is None else cell(entry) for entry in entries]
            for above, row, entries in zip([[], *self.rows], self.rows, self.entries, strict=False)
        ]

    def _lines(self, name: Callable[[Heading], str], bold: str) -> list[list[str]]:
        """The head, with its levels joined in one line, and the body. `bold` is a format for the best."""

        def cell(entry: Entry) -> str:
            value, spread = entry.numbers()
            failures = f" {_DAGGER}{entry.failed}" * bool(entry.failed)
            return f"{bold.format(value) if entry.is_best else value}{spread}{failures}".strip()

        head = [
            *(name(Heading(key)) for key in self.corner),
            *(", ".join(map(name, c)) for c in self.columns),
        ]
        return [head, *self._body(name, cell)]

    def text(self) -> str:
        lines = self._lines(lambda own: "".join(c if c.isprintable() else " " for c in own.text), "*{}")
        widths, side = [max(map(len, column)) for column in zip(*lines, strict=True)], len(self.corner)
        padded = (
            "  ".join(
                cell.ljust(widths[at]) if at < side else cell.rjust(widths[at])
                for at, cell in enumerate(line)
            )
            for line in lines
        )
        return "\n".join([*map(str.rstrip, padded), self.note])

    def markdown(self) -> str:
        head, *body = self._lines(lambda own: as_markdown(own.text, math=own.is_math), "**{}**")
        rule = ["---"] * len(self.corner) + ["---:"] * len(self.columns)
        return (
            "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *body))
            + f"\n{as_markdown(self.note)}\n"
        )

    def html(self) -> str:
        def row(tag: str, line: list[str]) -> str:
            kinds = [""] * len(self.corner) + [' class="number"'] * len(self.columns)
            cells = (f"<{tag}{kind}>{cell}</{tag}>" for kind, cell in zip(kinds, line, strict=True))
            return f"<tr>{''.join(cells)}</tr>"

        head, *body = self._lines(lambda own: escape(own.text), "<b>{}</b>")
        rows = "\n".join([row("th", head), *(row("td", line) for line in body)])
        return (
            f'<div class="scroll"><table>\n{rows}\n</table></div>\n<p><small>{escape(self.note)}</small></p>'
        )

    def latex(self) -> str:
        def name(own: Heading) -> str:
            return as_latex(own.text, math=own.is_math)

        def cell(entry: Entry) -> str:
            value, spread = map(_latex_numbers, entry.numbers())
            value = rf"\mathbf{{{value}}}" if entry.is_best else value
            spread = rf"{{\scriptstyle{spread}}}" * bool(spread)
            failures = rf"{{}}^{{\dagger{entry.failed}}}" * bool(entry.failed)
            return f"${value}{spread}{failures}$" if value or failures else ""

        def line(cells: Sequence[str]) -> str:
            return " & ".join(cells) + r" \\"

        side = len(self.corner)
        lines = [rf"\begin{{tabular}}{{{'l' * side}{'r' * len(self.columns)}}}", r"\toprule"]
        for level in range(len(self.columns[0]) - 1):
            spans = [
                (name(outer[-1]), len(list(own)))
                for outer, own in itertools.groupby(column[: level + 1] for column in self.columns)
            ]
            ends = itertools.pairwise(itertools.accumulate((width for _, width in spans), initial=side))
            lines.append(line([*[""] * side, *(rf"\multicolumn{{{n}}}{{c}}{{{text}}}" for text, n in spans)]))
            lines.append(" ".join(rf"\cmidrule(lr){{{start + 1}-{end}}}" for start, end in ends))
        lines += [
            line([*map(as_latex, self.corner), *(name(column[-1]) for column in self.columns)]),
            r"\midrule",
        ]
        lines += [*map(line, self._body(name, cell)), r"\bottomrule", r"\end{tabular}"]
        lines += [rf"\par{{\footnotesize$\dagger${_FAILURES}\par}}"] * self._has_failures
        description = as_latex(self.description.replace("is marked", "is bold"))
        if self.caption is None:
            return "\n".join([f"% {description}", *lines, ""])
        caption = rf"\caption{{{as_latex(self.caption)} {description}}}"
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering\small\setlength{\tabcolsep}{4pt}",
                caption,
                r"\medskip",
                *lines,
                r"\end{table}",
                "",
            ]
        )

    def csv(self) -> str:
        """Numbers in full. Any uncertainties, lower ends and failures are further columns."""
        parts = [
            pd.Series([row[at].text for row in self.rows], name=key) for at, key in enumerate(self.corner)
        ]
        for column, entries in zip(self.columns, zip(*self.entries, strict=True), strict=True):
            name = ", ".join(own.text for own in column)
            parts.append(pd.DataFrame([_fields(entry, name) for entry in entries]))
        return csv_text(pd.concat(parts, axis=1))


def _fields(entry: Entry | None, name: str) -> dict[str, float]:
    if entry is None:
        return {name: math.nan}
    fields = dict(zip(("low", "high") if len(entry.spread) == 2 else ("spread",), entry.spread, strict=False))
    fields |= {"lower end": entry.lower_end} if entry.is_wide else {}
    fields |= {"failed": entry.failed} if entry.failed else {}
    return {name: entry.value} | {f"{name} {key}": number for key, number in fields.items()}


def save_as(file: Path, forms: Mapping[str, Callable[[], str]]) -> None:
    """Write the one of the `forms` that the file's ending names."""
    ending = check_choice("ending for a table:", file.suffix.lstrip(".").lower(), forms)
    try:
        write_file(file.expanduser(), forms[ending]().encode())
    except OSError:
        raise InputError(f"cannot write {file}", remedy="choose another file") from None
