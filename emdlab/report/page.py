"""The report: one HTML page that needs no other file, no script and no network."""

import base64
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd
from PIL import Image

from emdlab.lab.tables import OWN, Tables
from emdlab.lab.tables.verdicts import TOLERANCE, VERDICTS
from emdlab.report.omissions import notices
from emdlab.report.summary import MOST_LINES, NUMERIC, by_paper, claims_summary

_MOST_LINES = 20
_DENSITY = 1.8
"""Pixels of a figure for each pixel of the page."""

_HEAD = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>emdlab report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 76rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
p { max-width: 48rem; }
nav ul { columns: 20rem; padding-left: 1.2rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; margin: 1rem 0; }
th, td { padding: .25rem .6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #e4e4e4; }
th { border-bottom-color: #1b1b1b; }
td:first-child { min-width: 6em; } h3 { margin-bottom: 0; }
.number { text-align: right; white-space: nowrap; }
.holds { color: #00654a; } .undecided { color: #8a5a00; } .expected_failure { color: #005a8d; }
.violated { color: #b3260a; font-weight: 700; } .no_bound, figcaption, small { color: #555; }
.figures { display: flex; flex-wrap: wrap; gap: 1rem 2rem; align-items: flex-start; }
figure { margin: 0; max-width: 100%; } img { max-width: 100%; height: auto; }
figcaption { font-size: 13px; } summary { cursor: pointer; margin: 1rem 0; }
.notice { border-left: 3px solid #b3260a; padding-left: .6rem; }
pre { background: #f4f4f4; padding: .6rem .8rem; white-space: pre-wrap; }
</style>
</head>
<body>
<h1>emdlab report</h1>"""

_KEY = f"""<p><small>A ratio is an answer's cost over the optimum, which is bracketed by a proved lower bound
and a realised upper bound. A claim <b>holds</b> if every run is within its bound against the lower end, is
<b>violated</b> if a run passes it against the upper end, and is <b>undecided</b> if a bracket is too wide to
tell. An <b>expected failure</b> is a claim that is false as printed, with its counterexample. A randomised
claim allows some runs to miss its bound, and is judged by a 95% Clopper-Pearson interval on their rate.
<b>Allowance used</b> is the largest error over the error that the claim allows, and <b>worst found</b> the
highest certain ratio on hunted instances.
Comparisons allow rounding of {TOLERANCE:g} times the size of the data.</small></p>"""


@dataclass(frozen=True)
class Picture:
    name: str
    experiment: str
    caption: str
    png: bytes


def page(
    tables: Tables,
    summaries: Mapping[str, pd.DataFrame],
    experiments: Mapping[str, Any],
    pictures: Sequence[Picture],
) -> str:
    """Verdicts first, then each experiment's figures, table and command."""
    names = sorted({*tables.runs["experiment"], *tables.skipped["experiment"]})
    titles = [escape(experiments.get(name, {}).get("title", name)) for name in names]
    parts = [_HEAD, "<h2>Verdicts</h2>", _headline(tables), _KEY, *_claims(tables), *_failures(tables)]
    links = (f'<li><a href="#experiment-{i}">{title}</a></li>' for i, title in enumerate(titles))
    parts += ["<nav><ul>", *links, "</ul></nav>"] if len(names) > 1 else []
    for index, (name, title) in enumerate(zip(names, titles, strict=True)):
        parts.append(f'<h2 id="experiment-{index}">{title}</h2>')
        own = [picture for picture in pictures if picture.experiment == name]
        parts += _section(name, experiments.get(name, {}), tables, summaries.get(name, pd.DataFrame()), own)
    return "\n".join([*parts, "</body>", "</html>", ""])


def _claims(tables: Tables) -> Iterator[str]:
    summary = claims_summary(tables.claims)
    if not summary.empty:
        summary.insert(2, "statement", tables.claims["statement"].to_numpy())
    for paper, own in by_paper(summary):
        yield f"<h3>{'Bounds that the algorithms state' if paper == OWN else escape(paper)}</h3>"
        if "theorem" in own:  # It says what the key says, in the paper's words.
            own = own.assign(claim=own["theorem"]).drop(columns="theorem")
        yield _table(own)


def _headline(tables: Tables) -> str:
    counts = Counter(tables.claims["verdict"])
    told = [f'<span class="{v}">{v.replace("_", " ")}: {counts[v]}</span>' for v in VERDICTS if counts[v]]
    claims = f"Claims: {', '.join(told)}" if told else "No run has a bound to check"
    notice = f'<p class="notice">{escape(text)}</p>' if (text := notices(tables)) else ""
    return f"<p>{claims}. Runs: {len(tables.runs):,}, of which {len(tables.failures):,} failed.</p>{notice}"


def _failures(tables: Tables) -> list[str]:
    if tables.failures.empty:
        return []
    counts = tables.failures.groupby(["experiment", "algorithm", "status", "message"]).size()
    more = ["<p><small>More are in runs.csv.</small></p>"] * (len(counts) > _MOST_LINES)
    return ["<h3>Failed runs</h3>", _table(counts.reset_index(name="runs").head(_MOST_LINES)), *more]


def _section(
    name: str, notes: Mapping[str, Any], tables: Tables, summary: pd.DataFrame, pictures: list[Picture]
) -> Iterator[str]:
    yield f"<p>{escape(notes.get('description', ''))}</p>"
    yield from ('<div class="figures">', *map(_figure, pictures), "</div>")
    if len(summary) > MOST_LINES:
        yield f"<details><summary>The table of {len(summary)} settings</summary>{_table(summary)}</details>"
    else:
        yield _table(summary)
    reasons = tables.skipped.loc[tables.skipped["experiment"] == name, "reason"].value_counts(sort=False)
    for reason, count in reasons.head(_MOST_LINES).items():
        yield f"<p><small>{count} skipped: {escape(str(reason))}</small></p>"
    commands = "\n".join(notes.get("commands", ()))
    yield f"<pre><code>{escape(commands)}</code></pre>"


def _figure(picture: Picture) -> str:
    """A palette of 256 colours keeps the page small."""
    image, stream = Image.open(io.BytesIO(picture.png)).convert("RGB"), io.BytesIO()
    image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(stream, "png")
    source = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    width, height = (round(side / _DENSITY) for side in image.size)
    name = escape(picture.name)
    return (
        f'<figure style="width: {width}px">'
        f'<img src="{source}" width="{width}" height="{height}" alt="{name}">'
        f"<figcaption><b>{name}.</b> {escape(picture.caption)}</figcaption></figure>"
    )


def _table(frame: pd.DataFrame) -> str:
    def cell(tag: str, column: str, text: object) -> str:
        kind = "number" if column in NUMERIC else text if column == "verdict" and text in VERDICTS else ""
        return f"<{tag}{f' class={kind!r}' if kind else ''}>{escape(str(text))}</{tag}>"

    if frame.empty:
        return ""
    head = "".join(cell("th", column, column) for column in frame.columns)
    lines = (zip(frame.columns, line, strict=True) for line in frame.to_numpy())
    body = "\n".join(f"<tr>{''.join(cell('td', *entry) for entry in line)}</tr>" for line in lines)
    return f'<div class="scroll"><table>\n<tr>{head}</tr>\n{body}\n</table></div>'
