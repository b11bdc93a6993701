"""Watch the bracket of a certified search close."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emdlab

a, b = np.random.default_rng(0).random((2, 150, 2))
emdlab.align(a, b, eps=0.5)  # Loads the compiled solvers, so that the clock below shows only the search.

reports = []
result = emdlab.align(a, b, "rigid", eps=1e-4, progress=reports.append, time_limit=20)
lower, value, seconds = np.array(reports).T
print(result.status, "after", result.stats["cells"], "boxes")

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.step(seconds, value, where="post", label="value: the best motion so far")
ax.step(seconds, lower, where="post", label="lower: proved for every motion")
ax.set(xlabel="seconds", ylabel="EMD", ylim=0)
ax.legend()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
