"""The EMD between two images, and the potential that shows which way the ink flows."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emdlab

rows, columns = np.indices((48, 48))
ring = np.exp(-((np.hypot(rows - 24, columns - 20) - 13) ** 2) / 8)
bar = np.exp(-((columns - 30) ** 2) / 12) * (abs(rows - 24) < 16)
result = emdlab.emd(emdlab.PointSet.from_grid(ring), emdlab.PointSet.from_grid(bar), p=1)
potential = result.potentials[0].reshape(ring.shape)

figure, (first, second, third) = plt.subplots(1, 3, figsize=(8.5, 2.8), layout="constrained")
first.imshow(ring, cmap="Greys")
second.imshow(bar, cmap="Greys")
figure.colorbar(third.imshow(potential - potential.min()), label="potential, in pixels")
first.set_title("a")
second.set_title("b")
third.set_title(f"EMD {result.value:.2f} pixels")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
