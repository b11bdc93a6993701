"""growth.csv: how the counted work grows with n and with 1 / eps, beside what each paper states."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from emdlab.claims import Setting, work
from emdlab.claims.work import WorkClaim
from emdlab.findings.power_laws import growth

MARGIN = 0.1
"""Exponents this close count as equal. It is 7% for each doubling, which terms of lower order can make up."""
_WIDEST = 2.0
"""An interval wider than this would fit several powers, and says nothing by holding the stated one."""
AS_PRINTED = "as printed"
VARIABLES = {"n": "n", "1/eps": "1/epsilon"}
"""Each with its name for `emdlab.growth`, in the order of `WorkClaim.exponents`."""
COLUMNS = (
    *("paper", "claim", "theorem", "counted", "stated", "dim", "variable", "least", "most", "count", "runs"),
    *("exponent", "exponent_low", "exponent_high", "stated_exponent", "stated_exponent_with_logs"),
    *("verdict", "remark", "experiment"),
)
_SETTING = {"d": "dim", "n": "n", "m": "m", "eps": "epsilon", "delta": "delta", "period": "period"}


class Series(NamedTuple):
    """Runs in which one variable grows, and the columns that count a claim's work in them."""

    claim: WorkClaim
    variable: str
    where: Mapping[str, list[str]]
    """The values that the runs have in some columns."""
    columns: tuple[str, ...]
    """The count is their sum."""
    way: str = AS_PRINTED
    """The paper's own algorithm, or what emdlab does to save work."""


def _where(experiment: str, blocks: str, algorithm: str, **others: str) -> dict[str, list[str]]:
    chosen = {"experiment": experiment, "block": blocks, "algorithm": algorithm, **others}
    return {column: values.split() for column, values in chosen.items()}


def _all_series() -> Iterator[Series]:
    unpruned = _where("kv_time", "plane_unpruned space_unpruned", "reference_point_unpruned")
    yield Series(work.ALIGNMENTS, "n", unpruned, ("solves",))
    yield Series(
        work.ALIGNMENTS, "n", _where("kv_time", "plane space", "reference_point"), ("solves",), "pruned"
    )

    for claim, under in ((work.SOD_TUPLES, "rigid"), (work.OSTD_TUPLES, "similarity")):
        yield Series(claim, "n", _where("dx_upper_bound", "plane space", "sod", under=under), ("candidates",))
    for claim, algorithm, by_size, by_eps in (
        (work.FPTAS_CANDIDATES, "fptas", "plane space", "epsilon"),
        (work.IMPROVED_CANDIDATES, "fptas_improved", "plane space", "epsilon"),
        (work.SIMILARITY_CANDIDATES, "fptas_improved", "similarity", "similarity_epsilon"),
    ):
        for variable, blocks in (("n", by_size), ("1/eps", by_eps)):
            where = _where("dx_candidates", blocks, algorithm)
            yield Series(claim, variable, where, ("candidates",))
            yield Series(claim, variable, where, ("evaluated", "regions"), "implicit search")

    # Of the blocks that vary eps, these have the objects that lie closest, and so need the most cells.
    closest = {
        "points-simplices": "point-simplex",
        "triangles-triangles": "triangle-triangle",
        "simplices-simplices": "simplices-apart",
    }
    for pair, claim in work.CELLS.items():
        yield Series(claim, "n", _where("vk_cells", pair, "subdivision"), ("cells",))
        dataset = "soup_apart" if pair == "simplices-simplices" else "soup"
        where = _where("vk_ratio", closest.get(pair, pair), "subdivision", dataset=dataset)
        yield Series(claim, "1/eps", where, ("cells",))

    for variable, block in (("n", "n"), ("1/eps", "epsilon")):
        where = _where("bls_space", block, "sketch_space")
        yield Series(work.LINE_SKETCH_BYTES, variable, where, ("line_bytes",))
        yield Series(work.CUT_SKETCH_BYTES, variable, where, ("literal_bytes",))
        yield Series(work.CUT_SKETCH_BYTES, variable, where, ("paper_bytes",), "one shared sketch")


SERIES = tuple(_all_series())
EXPERIMENTS = tuple(dict.fromkeys(series.where["experiment"][0] for series in SERIES))


def work_table(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each series and dimension in which the runs have three or more values of the variable."""
    rows = []
    for series in SERIES:
        if {*series.where, *series.columns} <= {*runs}:
            own = runs[runs[list(series.where)].isin(series.where).all(axis=1)]
            for _, part in own.dropna(subset=list(series.columns)).groupby("dim", dropna=False):
                rows += _fitted(series, part.assign(m=part["m"].fillna(part["n"])))
    table = pd.DataFrame(rows, columns=COLUMNS)
    place = {key: at for at, key in enumerate(table["claim"].unique())}
    by_claim = table.sort_values(["dim", "variable"], ascending=[True, False], kind="stable")
    return by_claim.sort_values("claim", key=lambda keys: keys.map(place), kind="stable", ignore_index=True)


def _fitted(series: Series, runs: pd.DataFrame) -> list[dict[str, Any]]:
    """The formula is fitted on the same runs as the count, which gives its logarithms their due."""
    claim, runs = series.claim, runs[runs["n"] == runs["m"]]
    sizes = runs["n"] if series.variable == "n" else 1 / runs["epsilon"]
    if sizes.nunique() < 3:
        return []
    settings = [_setting(run) for run in runs.to_dict("records")]
    runs = runs.assign(
        work=runs[list(series.columns)].astype(float).sum(axis=1),
        formula=[float(claim.formula(setting)) for setting in settings],
    )
    count, formula = (growth(runs, VARIABLES[series.variable], y).iloc[0] for y in ("work", "formula"))
    power = claim.exponents(settings[0].d)[list(VARIABLES).index(series.variable)]
    described = {name: getattr(claim, name) for name in ("paper", "theorem", "counted", "stated")}
    exponents = {name: round(count[name], 3) + 0.0 for name in ("exponent", "exponent_low", "exponent_high")}
    return [
        {
            **described,
            **exponents,
            "claim": claim.key,
            "dim": runs["dim"].iloc[0],
            "variable": series.variable,
            "least": round(sizes.min(), 3),
            "most": round(sizes.max(), 3),
            "count": series.way,
            "runs": len(runs),
            "stated_exponent": round(power, 3),
            "stated_exponent_with_logs": round(formula["exponent"], 3),
            "verdict": verdict(count["exponent_low"], count["exponent_high"], power, formula["exponent"]),
            "remark": count["remark"],
            "experiment": series.where["experiment"][0],
        }
    ]


def _setting(run: Mapping[Any, Any]) -> Setting:
    known = {field: run[column] for field, column in _SETTING.items() if pd.notna(run.get(column))}
    return Setting(**known | {field: int(known[field]) for field in "dnm" if field in known})


def verdict(low: float, high: float, power: float, with_logs: float) -> str:
    """Set an exponent's interval beside the stated one. No finite range proves or refutes a big O."""
    if low > max(power, with_logs) + MARGIN:
        return "steeper at these sizes"
    if high < min(power, with_logs) - MARGIN:
        return "flatter at these sizes"
    return "compatible" if high - low <= _WIDEST else "inconclusive"
