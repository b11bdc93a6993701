"""Group point clouds by their shape, whatever their position and direction."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.cluster.hierarchy import dendrogram, linkage
from scipy.spatial.distance import squareform

import emdlab

rng = np.random.default_rng(0)
t = np.linspace(-1, 1, 16)
outlines = {
    "line": np.column_stack([t, 0 * t]),
    "corner": np.column_stack([t, abs(t)]),
    "wave": np.column_stack([t, 0.4 * np.sin(4 * t)]),
}
clouds = {
    f"{name} {copy}": emdlab.Similarity.from_angle(rng.uniform(0, 7)).apply(rng.normal(points, 0.03))
    for name, points in outlines.items()
    for copy in (1, 2, 3)
}
distances = emdlab.pairwise(clouds, under="rigid", eps=0.01).value

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
dendrogram(linkage(squareform(distances), "average"), labels=list(clouds), orientation="right", ax=ax)
ax.set_xlabel("EMD under the best rigid motion")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
