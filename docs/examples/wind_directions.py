"""Compare two days of wind directions, where 359 degrees is next to 0."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emdlab
from emdlab.circle import cut_profile

monday, tuesday = (np.loadtxt(f"samples/wind_{day}.txt", skiprows=1) for day in ("monday", "tuesday"))
print("On the circle:", emdlab.circular_emd(monday, tuesday, period=360).value)
print("On a line from 0 to 360:", emdlab.emd(monday, tuesday).value)

cuts, profile = np.arange(360), cut_profile(monday, tuesday, period=360)
figure, (top, bottom) = plt.subplots(2, figsize=(6, 4), sharex=True, layout="constrained")
top.hist([monday, tuesday], bins=range(0, 361, 15), label=["Monday", "Tuesday"])
top.set_ylabel("hours")
top.legend()
bottom.plot(cuts, profile.cost_at(cuts), color="black", label="on a line that starts here")
bottom.axhline(profile.optimum, linestyle="--", color="0.5", label="on the circle")
bottom.set(xlabel="direction in degrees", ylabel="EMD in degrees", ylim=0)
bottom.legend()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
