"""Recover the rotation between two embeddings, with no dictionary of matching words."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import special_ortho_group

import emdlab

rng = np.random.default_rng(0)
a = rng.normal(size=(200, 50))
order = rng.permutation(len(a))
b = (a[order] + rng.normal(0, 0.02, a.shape)) @ special_ortho_group.rvs(50, random_state=0)

result = emdlab.align(a, b, "rotation", cost="w2")
partners = result.plan.toarray().argmax(axis=0)
print(f"{(partners == order).sum()} of {len(a)} points found their partner; {result}")

figure, panels = plt.subplots(1, 2, figsize=(7, 3.3), sharex=True, sharey=True, layout="constrained")
for ax, points, title in zip(panels, [b, result.transform.apply(b)], ["as given", "aligned"], strict=True):
    ax.scatter(a[partners, 0], points[:, 0], s=8)
    ax.set(title=title, xlabel="first coordinate in a")
panels[0].set_ylabel("first coordinate of its partner in b")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
