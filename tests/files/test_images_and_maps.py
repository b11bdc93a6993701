import json

import numpy as np
import pytest
from PIL import Image

import emdlab
from emdlab import InputError, PointSet
from emdlab.files import ReadOptions, ReadWarning, read_pair


@pytest.fixture
def image(tmp_path):
    def save(pixels, name="a.png", bits=8, **options):
        pixels = np.asarray(pixels)
        Image.fromarray(pixels.astype(np.uint8) if bits == 8 else pixels.astype(np.uint16) * 257).save(
            tmp_path / name, **options
        )
        return tmp_path / name

    return save


def dots(background, *values):
    pixels = np.full((9, 12), background)
    pixels[4, 3 : 3 + len(values)] = values
    return pixels


def by_brightness(*pictures):
    return emdlab.emd(*map(PointSet.from_grid, pictures)).value


def test_photographs_go_by_brightness_on_either_side_of_middle_grey(image):
    noise = np.random.default_rng(0).integers(0, 256, (9, 12))
    sky = np.linspace(250, 0, 9)[:, None] ** 0.5 * 15 + noise / 20
    for first, second in ((dots(135, 255, 0), dots(120, 255, 0)), (noise, 255 - noise), (sky // 1, noise)):
        found = emdlab.emd(*read_pair(image(first), image(second, "b.png")))
        assert found.value == pytest.approx(by_brightness(first, second))


def test_both_sides_take_one_ink(image):
    paper, night = dots(255, 0), dots(0, 255)
    paths = image(paper), image(night, "b.png")
    with pytest.warns(ReadWarning, match="--ink"):
        assert emdlab.emd(*read_pair(*paths)).value == pytest.approx(by_brightness(paper, night))
    assert emdlab.emd(*read_pair(*paths, (ReadOptions(ink="dark"), ReadOptions(ink="light")))).value == 0


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.pgm"])
@pytest.mark.parametrize("pixels", [dots(190, 20), dots(60, 200), dots(255, 0, 128)])
def test_8_and_16_bits_alike(image, pixels, name):
    for options in ({}, {"threshold": 0.3}, {"ink": "dark"}):
        few, many = (emdlab.read(image(pixels, name, bits), warn=len, **options) for bits in (8, 16))
        assert np.array_equal(few.points, many.points) and few.weights == pytest.approx(many.weights)


def test_transparency_at_16_bits(image):
    for bits, grey in ((8, 90), (16, 90 * 257)):
        shape = emdlab.read(image(dots(90, 10, 250), bits=bits, transparency=grey))
        assert (shape.points.tolist(), shape.weights.tolist()) == ([[3, 4], [4, 4]], [0.5, 0.5])


def test_grey_paper_is_pointed_out(image):
    with pytest.warns(ReadWarning, match=r"--threshold 0\.26"):
        assert len(emdlab.read(image(dots(190, 20)))) == 108
    assert len(emdlab.read(image(dots(190, 20)), threshold=0.26)) == 1


def test_an_image_as_a_grid(image):
    shape, grid = emdlab.read(image(dots(255, 0, 51)), kind="grid"), PointSet.from_grid(dots(255, 0, 51))
    assert np.array_equal(shape.points, grid.points) and shape.weights == pytest.approx(grid.weights)
    with pytest.raises(InputError, match=r"a\.png: the grid is empty"):
        emdlab.read(image(dots(0)), kind="grid")


def geojson(*places, **more):
    geometries = [place and {"type": "Point", "coordinates": place} for place in places]
    features = [{"type": "Feature", "geometry": g, "properties": g and {"mass": 2}} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def test_a_feature_without_a_geometry_is_passed_over(saved):
    with pytest.warns(ReadWarning, match=r"1 feature without a geometry \(feature 2\)"):
        shape = emdlab.read(saved(geojson([0, 1], None, [2, 3]), "a.geojson"))
    assert (shape.points.tolist(), shape.total) == ([[0, 1], [2, 3]], 4)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.geojson", geojson([24.94, 60.17])),
        ("a.geojson", geojson([7.45, 9.06])),
        ("a.wkt", "POINT (24.94 60.17)"),
        ("a.csv", "Latitude,Longitude\n60.17,24.94\n"),
    ],
)
def test_degrees_are_pointed_out(saved, name, content):
    with pytest.warns(ReadWarning, match="--degrees metres"):
        shape = emdlab.read(saved(content, name))
    assert np.array_equal(emdlab.read(saved(content, name), degrees="plain").points, shape.points)


def test_other_coordinates_are_not(saved):
    for content in (geojson([5e5, 4e6]), geojson([0, 0], [40, 30]), geojson([24, 60], crs="EPSG:32635")):
        assert emdlab.read(saved(content, "a.geojson")).dim == 2


@pytest.mark.parametrize(
    ("first", "second"), [([24, 60], [25, 60]), ([179.5, -60], [-179.5, -60]), ([3, 1], [3, 1.5])]
)
def test_projected_distances_are_those_on_the_globe(saved, first, second):
    paths = saved(geojson(first), "a.geojson"), saved(geojson(second), "b.geojson")
    found = emdlab.emd(*read_pair(*paths, (ReadOptions(degrees="metres"),) * 2))
    assert found.value == pytest.approx(111_195 / 2, rel=1e-4)
