"""The pieces of report.html. All text is escaped, unless it is an `Html`."""

import base64
import io
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from html import escape

import pandas as pd
from PIL import Image

from emdlab.lab.tables.verdicts import VERDICTS
from emdlab.report.summary import NUMERIC

_DENSITY = 1.8
"""Pixels of a figure for each pixel of the page."""

HEAD = """<!doctype html>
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
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; } h3 { margin: 2rem 0 0; }
p, dl { max-width: 48rem; } a { color: #005a8d; } :target { background: #fff6d8; }
dt { font-weight: 600; } dd { margin: 0 0 .4rem 1rem; }
nav { columns: 21rem; } nav div { break-inside: avoid; } nav ul { margin: 0 0 .8rem; padding-left: 1.2rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; margin: 1rem 0; }
th, td { padding: .25rem .6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #e4e4e4; }
th { border-bottom-color: #1b1b1b; }
td:first-child { min-width: 6em; } td a { white-space: nowrap; }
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


@dataclass(frozen=True)
class Html:
    """A table cell that is markup already."""

    source: str


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn, with the experiment that shows it and the claims that it illustrates."""

    name: str
    experiment: str
    caption: str
    png: bytes
    claims: tuple[str, ...] = ()


def link(anchor: str, text: str) -> str:
    return f'<a href="#{escape(anchor)}">{escape(text)}</a>'


def heading(level: int, anchor: str, text: str) -> str:
    return f'<h{level} id="{escape(anchor)}">{escape(text)}</h{level}>'


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def figures(pictures: Iterable[Picture]) -> str:
    return "\n".join(['<div class="figures">', *map(_figure, pictures), "</div>"])


def _figure(picture: Picture) -> str:
    """A palette of 256 colours keeps the page small."""
    image, stream = Image.open(io.BytesIO(picture.png)).convert("RGB"), io.BytesIO()
    image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(stream, "png")
    source = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    width, height = (round(side / _DENSITY) for side in image.size)
    name = escape(picture.name)
    return (
        f'<figure id="figure-{name}" style="width: {width}px">'
        f'<img src="{source}" width="{width}" height="{height}" alt="{name}">'
        f"<figcaption><b>{name}.</b> {escape(picture.caption)}</figcaption></figure>"
    )


def table(frame: pd.DataFrame, numeric: Collection[str] = NUMERIC) -> str:
    """A frame of text. The columns in `numeric` are set flush right."""

    def cell(tag: str, column: str, text: object) -> str:
        kind = "number" if column in numeric else text if column == "verdict" and text in VERDICTS else ""
        content = text.source if isinstance(text, Html) else escape(str(text))
        return f"<{tag}{f' class={kind!r}' if kind else ''}>{content}</{tag}>"

    if frame.empty:
        return ""
    head = "".join(cell("th", column, column) for column in frame.columns)
    lines = (zip(frame.columns, line, strict=True) for line in frame.to_numpy())
    body = "\n".join(f"<tr>{''.join(cell('td', *entry) for entry in line)}</tr>" for line in lines)
    return f'<div class="scroll"><table>\n<tr>{head}</tr>\n{body}\n</table></div>'
