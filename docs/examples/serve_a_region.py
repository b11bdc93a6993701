"""Divide a park among wells of given capacity, so that the mean walk is shortest."""

from pathlib import Path

import emdlab

wells, park = emdlab.read("samples/wells.csv"), emdlab.read("samples/park.geojson")
result = emdlab.emd(wells, park, eps=1e-4)
print(f"The least mean walk is between {result.lower:.4f} and {result.value:.4f} km.")

emdlab.draw(result, wells, park).savefig(Path(__file__).with_suffix(".png"), dpi=120)
