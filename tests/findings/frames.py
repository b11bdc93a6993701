"""Tables of runs that are written by hand, so that the right findings are known."""

import itertools

import numpy as np
import pandas as pd


def runs(algorithm, value, **axes):
    """The product of the axes. `value` is a number or a function of a row; NaN makes the run a timeout."""
    axes = {"dataset": ["uniform"], "n": [8], "epsilon": [np.nan], "seed": range(10), **axes}
    rows = []
    for values in itertools.product(*axes.values()):
        row = {"algorithm": algorithm, **dict(zip(axes, values, strict=True))}
        own = value(row) if callable(value) else value
        measured = {"value": own, "opt_lower": 1.0, "opt_upper": 1.0, "ratio_lower": own, "ratio_upper": own}
        rows.append(row | measured | {"status": "timeout" if np.isnan(own) else "converged", "seconds": own})
    return pd.DataFrame(rows)


def together(*parts):
    return pd.concat(parts, ignore_index=True)
