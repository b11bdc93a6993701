"""Writing an output folder's tables, figures and page from its store. Nothing is solved."""

import contextlib
import os
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from emdlab.errors import InputError
from emdlab.lab.model import Skip
from emdlab.lab.store import Store
from emdlab.lab.store.fingerprint import Fingerprints, digest
from emdlab.lab.tables import Tables, read_tables, write_csv, write_file, write_tables
from emdlab.report import style
from emdlab.report.automatic import automatic_plates, chosen_plates, profile_plates, violation_plates
from emdlab.report.findings import write_findings
from emdlab.report.gallery import Plate, registered
from emdlab.report.markup import Picture
from emdlab.report.omissions import notices
from emdlab.report.page import Page
from emdlab.report.results import Results
from emdlab.report.summary import claims_summary, latex, markdown, runs_summaries
from emdlab.report.work import work_table


@dataclass
class Report:
    tables: Tables
    page: Path
    figure_folder: Path
    figures: list[str] = field(default_factory=list)
    """The names of the figures that were drawn."""
    errors: list[str] = field(default_factory=list)
    """A line for each figure or table that failed. The others are made all the same."""


def write_report(
    folder: str | os.PathLike[str], *, redraw: bool = True, out: str | os.PathLike[str] | None = None
) -> Report:
    """Write a sweep's tables in every form, its figures and report.html, from its store alone.

    Nothing is solved, and the same store gives the same bytes. `emdlab figures` calls this.

    Parameters
    ----------
    folder : str or path
        The output folder of a sweep.
    redraw : bool, default True
        If False, a figure is kept when its runs and its code are those that it was drawn from.
    out : str or path, optional
        Write everything here, and only read `folder`.

    Returns
    -------
    Report
        The tables, the paths of the page and of the figures, and a line for each figure that failed.

    Raises
    ------
    InputError
        If the folder has no store, or cannot be written.

    Examples
    --------
    >>> runs = emdlab.sweep(
    ...     "experiment=translation", algorithm="reference_point", dataset="uniform", seed=0,
    ...     out="runs", n_jobs=1, report=False, progress=False,
    ... )
    >>> from emdlab.report import write_report
    >>> write_report("runs").page.name
    'report.html'
    """
    with Store(folder) as store, contextlib.nullcontext() if out else store.publishing():
        tables, notes, experiments = read_tables(store), store.notes("folder"), store.notes("experiment")
        home = Path(out) if out else store.folder
        beside = not out and notes.get("paper_figures") and home.resolve().name == "results"
        figure_folder = (
            Path(os.path.relpath(home.resolve().parent / "paper_figures")) if beside else home / "figures"
        )
        report = Report(tables, home / "report.html", figure_folder)
        write_tables(tables, home)
        # The experiments of `emdlab reproduce` speak through their claims and figures, and get no summary.
        reproduced = [name for name, own in experiments.items() if own.get("reproduce")]
        summaries = runs_summaries(tables.runs[~tables.runs["experiment"].isin(reproduced)])
        _write_summaries(tables, summaries, home)

        results, earlier = Results.of(store, tables), {} if out else dict(notes.get("figures", {}))
        growth = _write_growth(results, home)
        findings = write_findings(results, experiments, home, () if out else notes.get("tables", ()))
        report.errors += findings.errors
        if findings.tables != notes.get("tables", []) and not out:
            store.note("folder", {"tables": findings.tables})
        stamps, pictures, fingerprints = {}, [], Fingerprints()
        for plate in _plates(results, experiments):
            own = results.within(plate.experiments)
            stamp = _stamp(plate, own, fingerprints)
            png = None if redraw or earlier.get(plate.name) != stamp else _kept(plate, report)
            if png := png or _draw(plate, own, report):
                stamps[plate.name] = stamp
                shown_with = next(
                    name for name in plate.experiments if name in set(own.attempts["experiment"])
                )
                pictures.append(Picture(plate.name, shown_with, plate.caption, png, plate.claims))
        report.figures = list(stamps)
        _remove(earlier.keys() - stamps.keys(), report)
        if stamps != earlier and not out:
            store.note("folder", {"figures": stamps})
        page = Page(tables, summaries, experiments, pictures, growth, findings.sections)
        write_file(report.page, page.html().encode())
    return report


def _write_summaries(tables: Tables, summaries: Mapping[str, pd.DataFrame], folder: Path) -> None:
    runs = next(iter(summaries.values())) if len(summaries) == 1 else summaries
    for name, parts in (("claims", claims_summary(tables.claims)), ("summary", runs)):
        for suffix, form in (("md", markdown), ("tex", latex)):
            if len(parts):
                write_file(folder / f"{name}.{suffix}", form(parts, notices(tables)).encode())
            else:
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)


def _write_growth(results: Results, folder: Path) -> pd.DataFrame:
    growth = work_table(results.runs)
    if len(growth):
        write_csv(growth, folder / "growth.csv")
    else:
        (folder / "growth.csv").unlink(missing_ok=True)
    return growth


def _plates(results: Results, experiments: Mapping[str, Any]) -> Iterator[Plate]:
    present = sorted(set(results.attempts["experiment"]))
    plates = {plate.name: plate for plate in registered() if set(plate.experiments) & set(present)}
    illustrated = {name for plate in plates.values() for name in plate.experiments}
    for name in present:
        notes = experiments.get(name, {})
        own = list(chosen_plates(name, notes.get("figures") or {}))
        within = results.within([name])
        if not (notes.get("reproduce") and name in illustrated):  # Those have figures made for them.
            own += automatic_plates(name, within.attempts) if notes.get("generic_figures", True) else ()
            own += profile_plates(name, within)
        own += violation_plates(name, within)
        for plate in own:
            plates.setdefault(plate.name, plate)
    return iter(plates.values())


def _stamp(plate: Plate, results: Results, fingerprints: Fingerprints) -> str:
    """A digest of all that a figure is drawn from. Timings are among it, so any new run changes it."""
    module = getattr(plate.draw, "func", plate.draw).__module__
    code = [fingerprints.of(f"{name}.*") for name in (module, __name__)]
    frames = (results.runs, results.checks, results.failures)
    data = [int(pd.util.hash_pandas_object(frame, index=False).sum()) for frame in frames]
    styles = [results.look(name) for name in results.attempts["algorithm"].unique()]
    keywords = getattr(plate.draw, "keywords", None)
    return digest(code, data, styles, results.datasets, keywords, matplotlib.__version__)


def _kept(plate: Plate, report: Report) -> bytes | None:
    png, pdf = (report.figure_folder / f"{plate.name}.{kind}" for kind in ("png", "pdf"))
    return png.read_bytes() if png.is_file() and pdf.is_file() else None


def _draw(plate: Plate, results: Results, report: Report) -> bytes | None:
    """Write a figure's two files, and return its PNG."""
    try:
        with style.paper_style():
            fig = plate.draw(results)
            if fig is None:
                return None
            style.note_failures(fig, results)
            png = style.rendered(fig, "png")
            fig.set_layout_engine("none")  # The layout is found once, and is the same in both files.
            pdf = style.rendered(fig, "pdf")
    except Skip:
        return None
    except InputError as error:
        report.errors.append(f"cannot draw {plate.name}: {error}")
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
    return png


def _remove(outdated: set[str], report: Report) -> None:
    """Remove what an earlier report drew and this one does not. Other files in the folder stay."""
    for file in report.figure_folder.glob("*"):
        if file.stem in outdated and file.suffix in (".png", ".pdf"):
            file.unlink()
