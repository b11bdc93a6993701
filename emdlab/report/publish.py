"""Writing an output folder's tables, figures and page from its store. Nothing is solved."""

import os
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emdlab.lab.model import Skip
from emdlab.lab.store import Store
from emdlab.lab.tables import Tables, read_tables, write_file, write_tables
from emdlab.report import style
from emdlab.report.gallery import Plate, registered
from emdlab.report.generic import generic_plates
from emdlab.report.page import Picture, page
from emdlab.report.results import Results
from emdlab.report.summary import claims_summary, latex, markdown, runs_summary


@dataclass
class Report:
    tables: Tables
    page: Path
    figure_folder: Path
    figures: list[str] = field(default_factory=list)
    """The names of the figures that were drawn."""
    errors: list[str] = field(default_factory=list)
    """A line for each figure whose code failed. The others are drawn all the same."""


def write_report(folder: str | os.PathLike[str]) -> Report:
    """Write the tables in every form, the figures and report.html. The same store gives the same bytes."""
    with Store(folder) as store, store.publishing():
        tables, notes, experiments = read_tables(store), store.notes("folder"), store.notes("experiment")
        home = store.folder
        beside = notes.get("paper_figures") and home.resolve().name == "results"
        figure_folder = (
            Path(os.path.relpath(home.resolve().parent / "paper_figures")) if beside else home / "figures"
        )
        report = Report(tables, home / "report.html", figure_folder)
        write_tables(tables, home)
        for name, table in (
            ("claims", claims_summary(tables.claims)),
            ("summary", runs_summary(tables.runs)),
        ):
            for suffix, form in (("md", markdown), ("tex", latex)):
                if table.empty:
                    (home / f"{name}.{suffix}").unlink(missing_ok=True)
                else:
                    write_file(home / f"{name}.{suffix}", form(table).encode())

        results = Results.of(store, tables)
        with style.paper_style():
            drawn = (_draw(plate, results, report) for plate in _plates(results, experiments))
            pictures = [picture for picture in drawn if picture is not None]
        _remove_outdated(store, notes.get("figures", []), report)
        write_file(report.page, page(tables, experiments, pictures).encode())
    return report


def _plates(results: Results, experiments: Mapping[str, Any]) -> Iterator[Plate]:
    present = sorted(set(results.runs["experiment"]))
    own = [plate for plate in registered() if set(plate.experiments) & set(present)]
    yield from own
    illustrated = {name for plate in own for name in plate.experiments}
    for name in present:
        notes = experiments.get(name, {})
        if notes.get("generic_figures", True) and not (notes.get("reproduce") and name in illustrated):
            taken = {plate.name for plate in own}
            yield from (p for p in generic_plates(name, results.within([name]).runs) if p.name not in taken)


def _draw(plate: Plate, results: Results, report: Report) -> Picture | None:
    own = results.within(plate.experiments)
    try:
        fig = plate.draw(own)
        if fig is None:
            return None
        png = style.rendered(fig, "png")
        fig.set_layout_engine("none")  # The layout is found once, and is the same in both files.
        pdf = style.rendered(fig, "pdf")
    except Skip:
        return None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = [
            frame for frame in frames if "site-packages" not in frame.filename or "emdlab" in frame.filename
        ][-1]
        where = f"{Path(place.filename).name}, line {place.lineno}"
        report.errors.append(f"cannot draw {plate.name}: {type(error).__name__}: {error} ({where})")
        return None
    write_file(report.figure_folder / f"{plate.name}.png", png)
    write_file(report.figure_folder / f"{plate.name}.pdf", pdf)
    report.figures.append(plate.name)
    present = set(own.runs["experiment"])
    return Picture(
        plate.name, next(name for name in plate.experiments if name in present), plate.caption, png
    )


def _remove_outdated(store: Store, earlier: list[str], report: Report) -> None:
    """Remove what an earlier report drew and this one does not. Other files in the folder stay."""
    outdated = set(earlier) - set(report.figures)
    for file in report.figure_folder.glob("*.p[dn][fg]"):
        if file.stem in outdated:
            file.unlink()
    if earlier != report.figures:
        store.note("folder", {"figures": report.figures})
