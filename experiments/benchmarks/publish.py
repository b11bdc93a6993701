"""The benchmark rows as a figure, and as the tables of docs/benchmarks.md."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from emdlab.report import style

MARK = "<!-- make bench writes everything below this line. -->"
_PROOFS = {
    "emdlab": ("only emdlab has a proof", style.PALETTE[0]),
    "both": ("both are exact or proved", style.PALETTE[4]),
    "peer": ("only the peer has a proof", style.PALETTE[3]),
    "neither": ("neither has a proof", style.PALETTE[6]),
}


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "POT"))
    return (
        f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {libraries}"
    )


def verdict(ratio: float) -> str:
    """The peer's time over ours, in words that give a loss the same size as a win."""
    times = max(ratio, 1 / ratio)
    return f"{times:,.{0 if times >= 10 else 1}f}x {'faster' if ratio >= 1 else 'slower'}"


def draw(table: pd.DataFrame, stem: Path) -> None:
    """Bars from "level", on a scale that is the same to both sides."""
    rows = table[table.section == "peer"].sort_values("ratio")
    if rows.empty:
        return
    with style.paper_style():
        fig, (ax,) = style.subplots(1, height=0.9 + 0.3 * len(rows))
        fig.set_figwidth(2.2 * style.COLUMN)
        places, lengths = np.arange(len(rows)), np.log10(rows.ratio.to_numpy())
        for proof, (label, color) in _PROOFS.items():
            chosen = (rows.proof == proof).to_numpy()
            if chosen.any():
                bars = ax.barh(places[chosen], lengths[chosen], height=0.6, color=color, label=label)
                ax.bar_label(bars, list(map(verdict, rows.ratio[chosen])), padding=3, fontsize=7)
        ax.axvline(0, color="black", linewidth=0.8)
        names = [f"{style.plain(row.job)}\nbeside {style.plain(row.peer)}" for row in rows.itertuples()]
        ax.set_yticks(places, names)
        reach = 1.5 * max(np.abs(lengths).max(), 1)
        powers = range(-int(reach), int(reach) + 1)
        ax.set_xticks(powers, [f"{10 ** abs(power):,}x" if power else "level" for power in powers])
        ax.set(xlim=(-reach, reach), ylim=(-0.6, len(rows) - 0.4))
        ax.set_xlabel("← emdlab is slower          emdlab is faster →")
        style.legend(fig)
        for kind in ("png", "pdf"):
            stem.with_suffix(f".{kind}").write_bytes(style.rendered(fig, kind))


def _time(seconds: float) -> str:
    if pd.isna(seconds):
        return ""
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def _spent(row: Any) -> str:
    memory = "" if pd.isna(row.peak_mb) else f"{row.peak_mb:,.0f} MB"
    return ", ".join(filter(None, [_time(row.seconds), memory]))


def _noted(text: str, row: Any) -> str:
    return "; ".join(filter(None, [text, row.note]))


def _markdown(title: str, header: list[str], lines: list[list[str]]) -> str:
    body = [f"| {' | '.join(line)} |" for line in (header, *lines)]
    return "\n".join([f"## {title}", "", body[0], "|---" * len(header) + "|", *body[1:]])


def rewrite_page(table: pd.DataFrame, page: Path) -> None:
    table = table.fillna({"note": ""})
    side_by_side = [
        [
            _noted(row.job, row),
            _time(row.seconds),
            row.peer,
            _time(row.peer_seconds),
            verdict(row.ratio),
            row.proof,
        ]
        for row in table[table.section == "peer"].itertuples()
    ]
    alone = [[row.job, _noted(_spent(row), row)] for row in table[table.section == "alone"].itertuples()]
    tenfold = [
        [str(job), f"{rows.n.iloc[0]:,.0f}", *map(_spent, rows.itertuples())]
        for (_, job), rows in table[table.section == "scaling"].groupby(["module", "job"], sort=False)
    ]
    parts = [
        page.read_text("utf-8").split(MARK)[0] + MARK,
        f"Measured on: {' / '.join(table.hardware.unique())}.",
        _markdown("Side by side", ["job", "time", "peer", "its time", "emdlab is", "proof"], side_by_side),
        _markdown("Without a peer", ["job", "measured"], alone),
        _markdown("Ten times the size", ["job", "n", "at n", "at 10 n"], tenfold),
    ]
    page.write_text("\n\n".join(parts) + "\n", "utf-8")
