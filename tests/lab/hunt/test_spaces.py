import json

import numpy as np
import pytest

from emdlab import PointSet, Similarity
from emdlab.errors import InputError
from emdlab.geometry.point_set import equal_totals
from emdlab.lab import Instance
from emdlab.lab.datasets.hunted import as_json, read_record, records
from emdlab.lab.hunt.spaces import moved_points, space_of
from emdlab.lab.hunt.steering import FLOOR
from emdlab.lab.hunt.targets import plan_hunt
from emdlab.lab.problems.alignment import optimum
from emdlab.lab.running.tasks import perform


@pytest.mark.parametrize("weights", ["equal_totals", "uniform", "free"])
@pytest.mark.parametrize("m", [1, 3, 5])
def test_every_vector_is_an_instance_with_the_weights_asked_for(weights, m):
    rng = np.random.default_rng(m)
    for length in (0, 1, 1e4):
        space = moved_points(rng, 3, 2, m, weights, "similarity", "emd", (3, 4))
        made = space.instance(length * rng.normal(size=space.size))
        assert (len(made.a), len(made.b)) == (3, m)
        assert equal_totals(made.a, made.b) == (weights != "free" or length == 0)
        assert weights != "uniform" or np.ptp(made.a.weights) == np.ptp(made.b.weights) == 0
        assert 3 <= made.motion.scale <= 4


@pytest.mark.parametrize(
    ("start", "under", "least"), [("dragged", "rigid", 1.99), ("middle", "similarity", 3)]
)
def test_a_structured_start_is_already_near_its_tight_family(start, under, least):
    (target,) = plan_hunt(
        [f"experiment={under}", "algorithm=reference_point", "n=4", f"start={start}"]
    ).targets
    rng = np.random.default_rng(0)
    space = space_of(target.steering.run, rng)
    assert max(target.steering.ratio(space.instance(rng.normal(size=space.size))) for _ in range(9)) > least
    with pytest.raises(InputError, match="n from 4 up"):
        plan_hunt([f"experiment={under}", "algorithm=reference_point", "n=3", f"start={start}"])


@pytest.mark.parametrize(
    "axes",
    [
        ("under=rigid", "norm=1"),
        ("under=similarity", "weights=free", "scale_range=[2,3]"),
        ("cost=matching",),
    ],
)
def test_steering_never_overrates_an_instance(axes):
    (target,) = plan_hunt(["algorithm=flow_transformation", "n=3", *axes]).targets
    run, rng = target.steering.run, np.random.default_rng(0)
    scoring = run.score.arguments
    for _ in range(4):
        space = space_of(run, rng)
        made = space.instance(rng.normal(size=space.size))
        lower = optimum(made.a, made.b, **scoring).lower
        assert target.steering.ratio(made) * lower <= perform(run, made).record["value"] * (1 + 1e-9)


def test_steering_turns_away_from_an_optimum_near_rounding():
    (target,) = plan_hunt(["experiment=translation", "algorithm=reference_point", "n=2"]).targets
    rest = Similarity.identity(2)

    def ratio(step):
        a, b = (PointSet([[0, 0], [1, y]], [99, 1]) for y in (0, step))
        return target.steering.ratio(Instance(a, b, motion=rest))

    assert ratio(1e3 * FLOOR) == pytest.approx(1.98)
    assert ratio(10 * FLOOR) < 0.1


@pytest.fixture
def file(tmp_path):
    rng = np.random.default_rng(0)
    instance = Instance(*(PointSet(rng.normal(size=(3, 2)), rng.random(3)) for _ in "ab"))
    (tmp_path / "one [1].json").write_bytes(as_json(instance, "points", {}))
    return tmp_path / "one [1].json", instance


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_back_to_the_bit(file, encoding):
    path, instance = file
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    (case,) = records(str(path))
    assert records(str(path.parent)) == records(str(path.parent / "*.json")) == [case]
    read, _ = read_record(case["record"])
    for side, original in ((read.a, instance.a), (read.b, instance.b)):
        assert np.array_equal(side.points, original.points)
        assert np.array_equal(side.weights, original.weights)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade emdlab"),
        ({"format": "geojson"}, "dataset=files"),
        ({"a": {"points": [[0, 0]], "wieghts": [1]}}, "a must hold points and weights"),
        ({"a": {"points": [[0, 0]], "weights": [-1]}}, "negative"),
        ({"a": {"points": [[0, 0, 0]]}}, "dimension"),
        (None, "line 4: this is not JSON"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(file, change, message):
    path, _ = file
    text = path.read_text()
    path.write_text(json.dumps(json.loads(text) | change) if change else text[: text.index('"points"')])
    with pytest.raises(InputError, match=message) as error:
        records(str(path))
    assert path.name in str(error.value)
