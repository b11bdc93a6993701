"""How far the motion that an algorithm recovers is from the one that the dataset planted."""

import math
from typing import Any

import numpy as np

from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.model import Instance


def recovery_errors(instance: Instance, answer: Any) -> dict[str, float]:
    """The columns that compare the two motions; none unless the instance and the answer both have one.

    Lengths are Euclidean, in the units of `a`. Both motions are applied to `b` itself, so that no error
    depends on where the origin lies.
    """
    planted, found, b = instance.motion, getattr(answer, "transform", answer), instance.b
    if not (isinstance(planted, Similarity) and isinstance(found, Similarity) and isinstance(b, PointSet)):
        return {}
    misses = found.apply(b.points) - planted.apply(b.points)
    errors = {
        "motion_error": float(b.shares @ norm(misses)),
        "translation_error": float(norm(b.shares @ misses)),
        "scale_error": abs(found.scale / planted.scale - 1),
    }
    if found.reflects == planted.reflects:  # Otherwise no rotation leads from one to the other.
        # A turn by t moves a unit vector by at most 2 sin(t / 2). An arc cosine would lose small angles.
        chord = float(np.linalg.norm(found.rotation - planted.rotation, 2))
        errors["rotation_error"] = math.degrees(2 * math.asin(min(chord / 2, 1.0)))
    return errors
