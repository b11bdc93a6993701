"""What the report says of each experiment beyond its verdicts: its own tables, and its comparisons."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from emdlab.errors import InputError
from emdlab.findings.tabulation import tabulate
from emdlab.lab.config.tables import Tabulation
from emdlab.lab.tables import write_csv, write_file
from emdlab.report import markup
from emdlab.report.automatic import file_stem
from emdlab.report.comparisons import comparisons_of
from emdlab.report.results import Results

_MOST_LINES = 16
"""A longer comparison is folded away."""


@dataclass
class Findings:
    sections: dict[str, list[str]] = field(default_factory=dict)
    """The markup for each experiment."""
    tables: list[str] = field(default_factory=list)
    """The names of the tables that were written."""
    errors: list[str] = field(default_factory=list)
    """A line for each table that could not be made."""


def write_findings(
    results: Results, experiments: Mapping[str, Any], folder: Path, earlier: Iterable[str]
) -> Findings:
    """Write comparisons.csv and tables/, and remove those of the `earlier` tables that are no longer made."""
    findings, compared = Findings(), []
    for name in sorted(set(results.attempts["experiment"])):
        own, notes = results.within([name]), experiments.get(name, {})
        section = findings.sections[name] = _own_tables(name, notes, own, folder / "tables", findings)
        for one in comparisons_of(own, notes):
            title = f"Paired comparison of the {'time' if one.value == 'seconds' else one.value}"
            content = f"{markup.table(one.shown)}\n<p><small>{escape(one.explanation)}</small></p>"
            is_folded = notes.get("reproduce") or len(one.shown) > _MOST_LINES
            section.append(markup.folded(title, content) if is_folded else f"<h4>{title}</h4>\n{content}")
            compared.append(one.found.assign(experiment=name, compared=one.value))
    if compared:
        table = pd.concat(compared, ignore_index=True)
        last = list(table.loc[:, "pairs":"draws"])
        first = dict.fromkeys(["experiment", "compared", "baseline", *table.columns.drop(last)])
        write_csv(table[[*first, *last]], folder / "comparisons.csv")
    else:
        (folder / "comparisons.csv").unlink(missing_ok=True)
    outdated = set(earlier) - set(findings.tables)
    for file in (folder / "tables").glob("*"):
        if file.stem in outdated and file.suffix in (".tex", ".md", ".csv"):
            file.unlink()
    return findings


def _own_tables(
    experiment: str, notes: Mapping[str, Any], results: Results, folder: Path, findings: Findings
) -> list[str]:
    """Write the tables that an experiment's file asks for, and return their markup."""
    runs, section = results.attempts.copy(), []
    runs.attrs = dict(results.looks)
    for key, keys in (notes.get("tables") or {}).items():
        name = f"{file_stem(experiment)}_{file_stem(key)}"
        try:
            sheet = tabulate(Tabulation.of(keys), runs).sheet
        except InputError as error:
            findings.errors.append(f"cannot make the table {name}: {error}")
            continue
        for ending, form in sheet.forms.items():
            write_file(folder / f"{name}.{ending}", form().encode())
        findings.tables.append(name)
        section.append(f"<h4>Table {name}</h4>\n{sheet.html()}")
    return section
