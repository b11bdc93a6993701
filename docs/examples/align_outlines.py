"""Lay one outline on another, without knowing which point is which."""

from pathlib import Path

import emdlab

a, b = emdlab.read("samples/bird.csv"), emdlab.read("samples/bird_moved.csv")
result = emdlab.align(a, b, "rigid")
print(f"No rigid motion costs less than {result.lower:.4f}, and this one costs {result.value:.4f}:")
print(result.transform)

emdlab.draw(result, a, b).savefig(Path(__file__).with_suffix(".png"), dpi=120)
