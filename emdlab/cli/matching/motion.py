"""A motion from a file; and as text, with as many digits as it takes to reproduce the value."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats
from emdlab.geometry.transform import Similarity
from emdlab.measuring import motion_from

_SHOWN_DIMENSIONS = 12


def read_motion(name: str) -> Similarity:
    """The motion in a JSON file: all that `emdlab match --json` printed, or its "transform" alone."""
    try:
        fields = json.loads(Path(name).expanduser().read_bytes())
        return motion_from(fields.get("transform", fields) if isinstance(fields, dict) else fields)
    except OSError as error:
        raise InputError(f"--start {name}: {error.strerror}") from None
    except InputError as error:
        raise error.about(f"--start {name}") from None
    except ValueError as error:
        raise InputError(f"--start {name}: this is not JSON ({error})") from None


def turn_of(motion: Similarity) -> dict[str, Any]:
    """The rotation in degrees. A motion that reflects negates the last coordinate first, and then turns."""
    turn = motion.rotation @ Similarity.mirror(motion.dim).rotation if motion.reflects else motion.rotation
    if motion.dim == 2:
        return {"degrees": math.degrees(math.atan2(turn[1, 0], turn[0, 0])) + 0.0}
    if motion.dim == 3:
        vector = Rotation.from_matrix(np.array(turn)).as_rotvec(degrees=True)
        angle = float(np.linalg.norm(vector))
        return {"degrees": angle, "axis": vector / angle if angle else np.array([0.0, 0.0, 1.0])}
    angles = np.sort(np.abs(np.angle(np.linalg.eigvals(turn), deg=True)))[::-1]  # Each plane gives two.
    return {"degrees": float(angles[0]), "plane_degrees": angles[: motion.dim // 2 * 2 : 2]}


def motion_lines(motion: Similarity, under: str, moved: Floats, tolerance: float) -> dict[str, str]:
    """As printed, the motion puts each of the points `moved` within `tolerance` of its place.

    Far from the origin, an angle's tenth digit moves a point as much as the translation's does. No more than
    the rounding of the coordinates is asked for.
    """
    if motion.dim > _SHOWN_DIMENSIONS:
        return {"motion": f"--json has its {motion.dim} dimensions"}
    corners = np.stack([moved.min(axis=0), moved.max(axis=0)])
    reach = float(np.linalg.norm(np.abs(corners).max(axis=0)))
    tolerance = max(tolerance, 1e-15 * motion.scale * reach, 1e-15 * float(np.abs(motion.translation).max()))
    per_unit = tolerance / (4 * motion.dim * max(motion.scale * reach, 1e-300))

    def listed(values: Iterable[float], error: float) -> str:
        return "(" + ", ".join(_number(value, error) for value in values) + ")"

    lines = {}
    if motion.reflects and motion.dim <= 3:
        lines["mirror"] = "first negate the last coordinate"
    if under != "translation" and motion.dim > 3:
        lines["rotation"] = "\n".join(listed(row, per_unit) for row in motion.rotation)
    elif under != "translation" and motion.dim > 1:
        turn = turn_of(motion)
        about = "counter-clockwise about the origin"
        if motion.dim == 3:
            about = f"about the axis {listed(turn['axis'], per_unit / 2)}"
        lines["rotation"] = f"{_number(turn['degrees'], math.degrees(per_unit))} degrees {about}"
    if under == "similarity":
        lines["scale"] = _number(motion.scale, per_unit * motion.scale)
    return lines | {"translation": listed(motion.translation, tolerance / (2 * motion.dim))}


def _number(value: float, error: float) -> str:
    """The shortest decimal within `error` of the value."""
    texts = ("0", *(f"{value:.{digits}g}" for digits in range(1, 18)))
    return repr(float(next(text for text in texts if abs(float(text) - value) <= error))).removesuffix(".0")
