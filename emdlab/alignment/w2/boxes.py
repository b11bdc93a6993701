"""Boxes of rotations, and how much worse a box's centre can be than an optimum that lies in the box.

In space a rotation is F Rz(yaw) Ry(pitch) Rx(roll) A. Here A turns the long axis of `b` onto the x axis, so
the roll spins `b` about that axis. Yaw and pitch, each within 45 degrees, then point the axis anywhere on
one face of a cube, and the *frame* F chooses the face. In the plane there is only the yaw.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.local_search import principal_axes
from emdlab.alignment.w2.standard import StandardForm, spectrum
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.transform import Similarity

_MARGIN = 1 + 1e-9
"""Covers the rounding of the spectra, of the moments of inertia and of the masses behind both."""
_TYPICAL_PITCH = 0.4


class RotationBoxes(NamedTuple):
    """Boxes of one shape."""

    frames: Ints
    centers: Floats
    """(boxes, 3): yaw, pitch and roll."""
    half: Floats
    """The half-widths of the three angles."""

    def taken(self, which: Ints | slice) -> "RotationBoxes":
        return RotationBoxes(self.frames[which], self.centers[which], self.half)

    def halved(self, angle: int) -> "RotationBoxes":
        """Box k becomes boxes 2k and 2k + 1."""
        half, centers = self.half.copy(), np.repeat(self.centers, 2, axis=0)
        half[angle] /= 2
        centers[0::2, angle] -= half[angle]
        centers[1::2, angle] += half[angle]
        return RotationBoxes(np.repeat(self.frames, 2), centers, half)


class RotationSpace:
    """The rotations of the standard `b`, in 2 or 3 dimensions, after each of the `orientations`."""

    def __init__(self, form: StandardForm, orientations: list[Similarity]) -> None:
        dim = form.b.dim
        self._axes, faces, half = np.eye(2), [np.eye(2)], [math.pi, 0.0, 0.0]
        self._roll_radius = 0.0
        if dim == 3:
            self._axes = np.roll(principal_axes(form.b), 1, axis=0)
            faces = [np.roll(np.diag([sign, sign, 1.0]), k, axis=0) for k in range(3) for sign in (1, -1)]
            half = [math.pi / 4, math.pi / 4, math.pi]
            across = form.b.points @ self._axes[1:].T
            self._roll_radius = math.sqrt(form.b.shares @ (across**2).sum(axis=1))
        self._frames = np.array([each.rotation @ face for each in orientations for face in faces])
        count = len(self._frames)
        self.whole = RotationBoxes(np.arange(count), np.zeros((count, 3)), np.array(half))
        self._stiffness = float(spectrum(form.a)[:2] @ spectrum(form.b)[:2])

    def rotations(self, boxes: RotationBoxes) -> Floats:
        """The matrices at the boxes' centres."""
        dim, turned = len(self._axes), self._frames[boxes.frames]
        for angles, (first, second) in zip(
            boxes.centers.T, [(0, 1), (2, 0), (1, 2)][: 2 * dim - 3], strict=False
        ):
            cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
            x, y = turned[:, :, first], turned[:, :, second]
            turned[:, :, first], turned[:, :, second] = cos * x + sin * y, cos * y - sin * x
        return turned @ self._axes

    def excess(self, half: Floats, pitches: Floats, misfit: float) -> Floats:
        """The most by which the misfit at a box's centre exceeds the optimum, if an optimum is in the box.

        `pitches` are those of the centres, and `misfit` is at least the optimum. Keep the optimum's plan,
        and turn `b` from there by an angle t about an axis u. The optimum is stationary, so the misfit rises
        by exactly (2 sin(t/2))^2 times the plan's mean of <x, y> across u. That mean is at most the
        `_stiffness`, the sum of the two leading products of the spectra. For thin sets another bound is
        better: if the turn moves `b` by m in root mean square, the rise is at most m (m + t sqrt(misfit)).

        Both t and m are bounded along the straight path from the centre. On it the angular velocity has a
        part `spin` along the long axis of `b`, and a part `swing` across it.
        """
        yaw, pitch, roll = half
        spin = roll + yaw * np.sin(np.minimum(np.abs(pitches) + pitch, math.pi / 2))
        swing = np.hypot(yaw, pitch)
        angle = np.sqrt(swing**2 + roll * (2 * spin - roll))
        move = swing + spin * self._roll_radius
        return _MARGIN * np.minimum(self._stiffness * angle**2, move * (move + angle * math.sqrt(misfit)))

    def best_split(self, half: Floats, misfit: float) -> int:
        """The angle whose halving lowers the excess most."""
        halvings = half * (1 - np.eye(3) / 2)
        excesses = self.excess(halvings.T, np.array([_TYPICAL_PITCH]), misfit)
        return int(np.argmin(np.where(half > 0, excesses, np.inf)))
