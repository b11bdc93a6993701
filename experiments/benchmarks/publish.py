"""The benchmark rows as a figure, and as the tables of docs/benchmarks.md."""

import os
import platform
import re
import textwrap
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import psutil

from emdlab.report import style

MARK = "<!-- make bench writes everything below this line. -->"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "POT"))
    return (
        f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {libraries}"
    )


def draw(table: pd.DataFrame, stem: Path) -> None:
    rows = table[table.section == "peer"][::-1]
    if rows.empty:
        return
    with style.paper_style():
        fig, (ax,) = style.subplots(1, height=0.9 + 0.36 * len(rows))
        fig.set_figwidth(2 * style.COLUMN)
        places, targets = range(len(rows)), rows.target.str.rstrip("x").astype(float)
        bars = ax.barh(places, rows.ratio, height=0.6, color=style.PALETTE[0], label="measured")
        ax.bar_label(bars, [_times(ratio) for ratio in rows.ratio], padding=3, fontsize=7)
        ax.scatter(targets, places, marker="|", s=220, color=style.PALETTE[4], zorder=3, label="target")
        ax.set_yticks(
            places, [textwrap.fill(f"{row.job}, beside {row.peer}", 58) for row in rows.itertuples()]
        )
        ax.set_xlim(0.5, 2.5 * rows.ratio.max())
        style.log_axis(ax)
        ax.set_xlabel("peer's time / emdlab's time")
        style.legend(fig)
        for kind in ("png", "pdf"):
            stem.with_suffix(f".{kind}").write_bytes(style.rendered(fig, kind))


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.1f}x"


def _time(seconds: float) -> str:
    if pd.isna(seconds):
        return ""
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def rewrite_page(table: pd.DataFrame, page: Path) -> None:
    shown = pd.DataFrame(
        {
            "job": table.job,
            "time": table.seconds.map(_time),
            "beside": table.peer,
            "its time": table.peer_seconds.map(_time),
            "ratio": table.ratio.map(_times, na_action="ignore"),
            "peak MB": table.peak_mb.map("{:,.0f}".format, na_action="ignore"),
            "target": table.target,
            "met": table.met.map({True: "yes", False: "**no**"}),
            "note": table.note,
        }
    ).fillna("")
    parts = [
        page.read_text("utf-8").split(MARK)[0] + MARK,
        f"Measured on: {' / '.join(table.hardware.unique())}.",
    ]
    for section, title in (("peer", "Side by side"), ("goal", "Goals"), ("scaling", "Ten times the size")):
        rows = shown[table.section == section]
        rows = rows.loc[:, (rows != "").any()]
        lines = [rows.columns, ["---"] * rows.shape[1], *rows.to_numpy()]
        parts += [f"## {title}", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    page.write_text("\n\n".join(parts) + "\n", "utf-8")
