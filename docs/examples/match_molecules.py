"""The least RMSD of two molecules whose atoms are listed in different orders."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emdlab

rng = np.random.default_rng(1)
angles = np.arange(6) * np.pi / 3
ring = 1.39 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(6)])
elements = np.array(["N", "C", "N", "C", "C", "C"])
order = rng.permutation(6)
a = emdlab.PointSet(ring + rng.normal(0, 0.08, (6, 3)), labels=elements)
b = emdlab.PointSet(ring[order] + rng.normal(0, 0.08, (6, 3)), labels=elements[order])

figure, panels = plt.subplots(1, 2, figsize=(6.5, 3.3), layout="constrained")
for ax, by_label in zip(panels, [False, True], strict=True):
    result = emdlab.align(a, b, "rigid", cost="w2", by_label=by_label, eps=1e-6)
    for molecule, size, fill in [(a, 700, "none"), (b.transformed(result.transform), 150, None)]:
        colors = np.where(molecule.labels == "N", "tab:blue", "0.4")
        ax.scatter(*molecule.points[:, :2].T, s=size, edgecolors=colors, facecolors=fill or colors)
    ax.set(title=f"by_label={by_label}: RMSD {result.value:.3f}", xlim=(-2, 2), ylim=(-2, 2), aspect="equal")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
