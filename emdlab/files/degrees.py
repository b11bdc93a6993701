"""Longitudes and latitudes: noticing them, and projecting them to metres."""

from collections.abc import Sequence

import numpy as np

from emdlab.files.source import Reading, Source
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

Shape = PointSet | SimplexSet

_EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""
_FARTHEST = 0.25
"""The angle from the centre, about 1,600 km, at which the projection stretches lengths by 1%."""


def coordinates_of(shape: Shape) -> Floats:
    return shape.points if isinstance(shape, PointSet) else shape.vertices


def _places(shape: Shape) -> Floats:
    return coordinates_of(shape).reshape(-1, shape.dim)[:, :2]


def fits_the_globe(shape: Shape) -> bool:
    return shape.dim in (2, 3) and bool((np.abs(_places(shape)).max(axis=0) <= (360, 90)).all())


def may_be_degrees(shape: Shape) -> bool:
    """For a format that is meant for degrees: anything on the globe but a drawing at the origin."""
    places = _places(shape)
    at_origin = (
        np.abs(places).max() <= 10 and (np.abs(places).min(axis=0) <= 1 + np.ptp(places, axis=0)).all()
    )
    return fits_the_globe(shape) and not at_origin and not (np.abs(places).sum(axis=1) == 0).any()


def lies_like_degrees(shape: Shape) -> bool:
    """For a format that takes any unit: a small patch of the globe, given to many decimals."""
    places = _places(shape)
    small = np.ptp(places, axis=0).max() < np.abs(places).max() / 10
    return may_be_degrees(shape) and bool(small and (places.round(1) != places).any())


def is_projected(code: int) -> bool:
    """Whether an EPSG code lies in a range that holds only projected systems, which are not in degrees.

    Elsewhere both kinds are mixed, and the coordinates must tell: metres seldom fit within 360 by 90.
    """
    return 2000 <= code < 3819 or 20100 <= code < 33000 or code in (3857, 900913)


def settle_degrees(
    shapes: list[Shape], readings: Sequence[Reading], sources: Sequence[Source]
) -> list[Shape]:
    """Project the shapes for which that is asked, all about one centre, and warn of the others."""
    for reading, source in zip(readings, sources, strict=True):
        if reading.degrees and source.options.degrees is None:
            shrink = np.cos(np.radians(_places(reading.shape)[:, 1].mean()))
            source.warn(
                f"the coordinates look like longitudes and latitudes, so distances are in degrees, though "
                f"here one degree east is as long as {shrink:.2f} north",
                "say --degrees metres to project them, or --degrees plain to keep them",
            )
    chosen = [at for at, source in enumerate(sources) if source.options.degrees == "metres"]
    if not chosen:
        return shapes
    for at in chosen:
        if not fits_the_globe(shapes[at]):
            raise sources[at].error("the coordinates are no longitudes and latitudes; leave out --degrees")
        in_file_order = readings[at].nameless or (readings[at].columns and not readings[at].axes)
        if in_file_order and not readings[at].degrees and sources[at].options.columns is None:
            sources[at].warn(
                "no name says which column is the longitude, so the first is taken for it",
                "say --columns 1,2 to keep that, or --columns 2,1 if the latitude comes first",
            )
    up = sum(_on_the_sphere(_places(shapes[at])).mean(axis=0) for at in chosen)
    centre = np.arctan2(up[1], up[0]), np.arctan2(up[2], np.hypot(up[0], up[1]))  # type: ignore[index]
    return [
        _projected(shape, *centre, source) if at in chosen else shape
        for at, (shape, source) in enumerate(zip(shapes, sources, strict=True))
    ]


def _on_the_sphere(places: Floats) -> Floats:
    lon, lat = np.radians(places[..., 0]), np.radians(places[..., 1])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _projected(shape: Shape, lon: float, lat: float, source: Source) -> Shape:
    """The azimuthal equidistant projection of a sphere. A height stays as it is."""
    up, east = _on_the_sphere(np.degrees([lon, lat])), np.array([-np.sin(lon), np.cos(lon), 0.0])
    corners = coordinates_of(shape).copy()
    local = _on_the_sphere(corners) @ np.stack([east, np.cross(up, east), up], axis=1)
    angles = np.arctan2(np.hypot(local[..., 0], local[..., 1]), local[..., 2])
    stretch = 1 / np.sinc(angles / np.pi)
    corners[..., :2] = _EARTH_RADIUS * stretch[..., None] * local[..., :2]
    source.note(f"projected to metres east and north of {np.degrees(lon):.6f}, {np.degrees(lat):.6f}")
    if angles.max() > _FARTHEST:
        source.warn(
            f"it spans so much of the globe that a plane stretches it by up to {stretch.max() - 1:.0%}"
        )
    if isinstance(shape, PointSet):
        return shape.with_points(corners)
    even = SimplexSet(corners)
    if (shape.density == 1).all():
        return even
    return SimplexSet(corners, shape.density * shape.measures / np.where(even.measures > 0, even.measures, 1))
