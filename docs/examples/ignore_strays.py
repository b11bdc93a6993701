"""Find the pose of a shape although both sets hold stray points."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emdlab

rng = np.random.default_rng(0)
bird = emdlab.read("samples/bird.csv").points[::2]
a = np.vstack([bird, rng.normal([9, 6], 0.8, size=(6, 2))])
b = np.vstack([bird + rng.normal(0, 0.05, bird.shape), rng.normal([-9, -5], 0.8, size=(6, 2))])

figure, panels = plt.subplots(1, 2, figsize=(8, 3), sharex=True, sharey=True, layout="constrained")
for ax, keep in zip(panels, [1.0, 0.8], strict=True):
    result = emdlab.align(a, b, "rigid", keep=keep, eps=0.01)
    ax.scatter(*a.T, label="a")
    ax.scatter(*result.transform.apply(b).T, marker="x", label="b, moved")
    ax.set(title=f"keep={keep}: cost {result.value:.3f}", aspect="equal")
panels[1].legend()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
