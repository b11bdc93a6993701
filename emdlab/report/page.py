"""The report: one HTML page that needs no other file, no script and no network.

It opens with the result. Then come the contents, each paper's claims, the growth of the work, the
experiments with their figures, and the runs that the claims link to.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from emdlab.claims import brody_liang_sun, ding_xu, klein_veltkamp, van_kreveld
from emdlab.claims.model import OURS
from emdlab.lab.tables import OWN, Tables
from emdlab.lab.tables.verdicts import VERDICTS
from emdlab.report import claim_tables, markup
from emdlab.report.markup import Picture
from emdlab.report.omissions import notices
from emdlab.report.summary import MOST_LINES
from emdlab.report.work import MARGIN

_MOST_LINES = 20
_MAIN_FIGURE, _GROWTH_FIGURE = "kv_ratio_against_bound", "growth_of_work"
_MAIN_CLAIMS = (
    *("kv_theorem_4_1", "kv_theorem_4_12", "rigid_sharper", "kv_theorem_4_22", "similarity_sharper"),
    *("dx_theorem_2", "dx_theorem_4", "vk-points-segments", "bls_theorem_4"),
)
_PAPERS = {
    klein_veltkamp.PAPER: ("kv_", "Klein and Veltkamp: alignment by reference points"),
    ding_xu.PAPER: ("dx_", "Ding and Xu: approximation schemes for alignment"),
    van_kreveld.PAPER: ("vk_", "Van Kreveld et al.: segments, triangles and simplices"),
    brody_liang_sun.PAPER: ("bls_", "Brody, Liang and Sun: the circle in small space"),
}
"""In the report's order, each with the start of its experiments' names, and its heading."""
_HEADINGS = {paper: title for paper, (_, title) in _PAPERS.items()} | {
    OURS: "Bounds that emdlab proves",
    OWN: "Bounds that the algorithms state",
}
_ABOUT = """<p>Each paper proves how far its algorithms can be from the optimum. This report sets those bounds
beside the ratios that were measured against a certified optimum, on generated, real and hunted
instances.</p>"""
_ABOUT_GROWTH = f"""<p>Each paper also states a running time or a space. Here the work is counted, not timed,
and a power of n (with m = n) or of 1/eps is fitted to the count. The paper's formula is fitted over the same
runs, which allows for its logarithms. A count is <b>compatible</b> if its interval comes within {MARGIN:g} of
the paper's exponent, with or without them. <b>Finite sizes can neither prove nor refute a big O</b>: a
flatter count may only mean that these inputs are not the worst, and a steeper one that terms of lower order
still matter. The numbers are in growth.csv.</p>"""


@dataclass(frozen=True)
class Page:
    tables: Tables
    summaries: Mapping[str, pd.DataFrame]
    """The experiments that get a table of their settings."""
    experiments: Mapping[str, Any]
    """The store's notes on each experiment."""
    pictures: Sequence[Picture]
    growth: pd.DataFrame
    extras: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Further markup for an experiment, which follows its figures."""

    def html(self) -> str:
        names = sorted({*self.tables.runs["experiment"], *self.tables.skipped["experiment"]}, key=_place)
        anchors = {name: f"experiment-{index}" for index, name in enumerate(names)}
        rows = claim_tables.claim_rows(self.tables, self.pictures, anchors)
        papers = [paper for paper in dict.fromkeys([*_HEADINGS, *rows["paper"]]) if paper in {*rows["paper"]}]
        parts = [markup.HEAD, *self._result(rows)]
        if len(names) > 1:
            parts += self._contents(papers, anchors)
        if papers:
            parts += [
                markup.heading(2, "claims", "Claims"),
                markup.folded("How to read the tables", claim_tables.KEY),
            ]
        for index, paper in enumerate(papers):
            parts.append(markup.heading(3, f"paper-{index}", _HEADINGS.get(paper, paper)))
            parts.append(claim_tables.claims_of_one_paper(rows[rows["paper"] == paper]))
        parts += self._growth()
        for name, anchor in anchors.items():
            parts += [markup.heading(2, anchor, self._title(name)), *self._experiment(name)]
        return "\n".join([*parts, *self._worst_runs(), "</body>", "</html>", ""])

    def _title(self, experiment: str) -> str:
        return str(self.experiments.get(experiment, {}).get("title", experiment))

    def _named(self, name: str) -> list[Picture]:
        return [picture for picture in self.pictures if picture.name == name]

    def _result(self, rows: pd.DataFrame) -> Iterator[str]:
        """A report on several papers opens with their main bounds, and with any claim that is violated."""
        main = rows.loc[[key for key in _MAIN_CLAIMS if key in rows.index]]
        is_overview = len({*main["paper"]} & {*_PAPERS}) > 1 and self.tables.runs["experiment"].nunique() > 1
        yield from [_ABOUT] * is_overview
        yield self._headline()
        yield from self._failures()
        yield markup.figures(self._named(_MAIN_FIGURE))
        if is_overview:
            main = pd.concat([rows[rows["verdict"] == "violated"].drop(main.index, errors="ignore"), main])
            yield claim_tables.claims_table(main, without=("runs", "eps"))
            yield claim_tables.quality_note(main)

    def _headline(self) -> str:
        tables, counts = self.tables, Counter(self.tables.claims["verdict"])
        told = [f'<span class="{v}">{v.replace("_", " ")}: {counts[v]}</span>' for v in VERDICTS if counts[v]]
        claims = f"Claims: {', '.join(told)}" if told else "No run has a bound to check"
        notice = f'<p class="notice">{escape(text)}</p>' if (text := notices(tables)) else ""
        return (
            f"<p>{claims}. Runs: {len(tables.runs):,}, of which {len(tables.failures):,} failed.</p>{notice}"
        )

    def _failures(self) -> Iterator[str]:
        if not self.tables.failures.empty:
            counts = self.tables.failures.groupby(["experiment", "algorithm", "status", "message"]).size()
            yield "<h3>Failed runs</h3>"
            yield markup.table(counts.reset_index(name="runs").head(_MOST_LINES))
            yield from ["<p><small>More are in runs.csv.</small></p>"] * (len(counts) > _MOST_LINES)

    def _contents(self, papers: list[str], anchors: Mapping[str, str]) -> Iterator[str]:
        claims = [(f"paper-{index}", _HEADINGS.get(paper, paper)) for index, paper in enumerate(papers)]
        claims += [("growth", "Running time and space")] * bool(len(self.growth))
        groups = {"Claims": claims + [("worst-runs", "The worst run of each claim")] * bool(papers)}
        for name, anchor in anchors.items():
            group = f"Experiments: {paper}" if (paper := _paper_of(name)) else "Experiments"
            groups.setdefault(group, []).append((anchor, self._title(name)))
        yield "<h2>Contents</h2><nav>"
        for title, entries in groups.items():
            items = "".join(f"<li>{markup.link(*entry)}</li>" for entry in entries)
            yield f"<div><b>{escape(title)}</b><ul>{items}</ul></div>" * bool(entries)
        yield "</nav>"

    def _growth(self) -> Iterator[str]:
        if len(self.growth):
            yield from (markup.heading(2, "growth", "Running time and space"), _ABOUT_GROWTH)
            yield markup.figures(self._named(_GROWTH_FIGURE))
            yield markup.folded("The formulas and the exponents", claim_tables.growth_table(self.growth))

    def _experiment(self, name: str) -> Iterator[str]:
        notes, skipped = self.experiments.get(name, {}), self.tables.skipped
        yield f"<p>{escape(notes.get('description', ''))}</p>"
        own = (picture for picture in self.pictures if picture.experiment == name)
        yield markup.figures(picture for picture in own if picture.name not in (_MAIN_FIGURE, _GROWTH_FIGURE))
        yield from self.extras.get(name, ())
        summary = self.summaries.get(name, pd.DataFrame())
        if len(summary) > MOST_LINES:
            yield markup.folded(f"The table of {len(summary)} settings", markup.table(summary))
        else:
            yield markup.table(summary)
        reasons = skipped.loc[skipped["experiment"] == name, "reason"].value_counts(sort=False)
        for reason, count in reasons.head(_MOST_LINES).items():
            yield f"<p><small>{count} skipped: {escape(str(reason))}</small></p>"
        commands = "\n".join(notes.get("commands", ()))
        yield f"<pre><code>{escape(commands)}</code></pre>"

    def _worst_runs(self) -> Iterator[str]:
        if len(self.tables.claims):
            yield markup.heading(2, "worst-runs", "The worst run of each claim")
            yield "<p>To see a run's instance, answer and optimum: <code>emdlab show FOLDER RUN</code>.</p>"
            yield claim_tables.worst_runs_table(self.tables)


def _paper_of(experiment: str) -> str | None:
    return next((paper for paper, (start, _) in _PAPERS.items() if experiment.startswith(start)), None)


def _place(experiment: str) -> tuple[int, str]:
    """The papers' experiments come first, paper by paper."""
    return [*_PAPERS, None].index(_paper_of(experiment)), experiment
