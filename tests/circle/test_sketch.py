import copy
import math

import numpy as np
import pytest
from scipy import stats

from emdlab import CircularSketch, InputError, circular_emd
from emdlab.circle import LineSketch, sketch, state
from emdlab.circle.estimators import Projections
from emdlab.circle.sizing import net_steps, shift_correction, shift_size

METHODS = ["shift", "paper"]


def filled(a, b, period, counts=None, **options):
    result = CircularSketch(period, **{"eps": 0.3, "delta": 0.01, **options})
    result.update("a", a, counts)
    result.update("b", b, counts)
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("period", [2, 7, 360, 2**32, 10**15 + 37])
def test_estimates_are_within_eps(method, period):
    rng = np.random.default_rng(period)
    a, b = rng.integers(0, period, 15), rng.integers(0, period // 3 + 1, 15)
    estimate = filled(a, b, period, method=method, eps=0.2).estimate()
    assert estimate == pytest.approx(circular_emd(a, b, period=period).value, rel=0.2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("period", [360, 2**32, 2**62])
def test_a_huge_mass_steps_across_the_seam(method, period):
    count = CircularSketch(period).capacity
    assert filled(0, -1, period, count, method=method).estimate() == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("period", "moved"), [(2**32, 12345), (2**32, 2**32 - 1), (2**62, 2**61 - 1)])
def test_a_million_shared_points_and_one_moved_by_one_step(method, period, moved):
    shared = np.random.default_rng(0).integers(0, period, 20)
    one = CircularSketch(period, eps=0.3, method=method)
    for side, last in (("a", moved), ("b", moved + 1)):
        one.update(side, shared, 50_000)
        one.update(side, last)
        one.to_bytes()  # The shared points must cancel in the counters, not in the buffer.
    assert one.estimate() * 1_000_001 == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_equal_multisets_give_exactly_zero(method):
    points = np.random.default_rng(0).integers(0, 2**32, 600)
    assert filled(points, points[::-1] - 2**32, 2**32, method=method, eps=0.9).estimate() == 0


@pytest.mark.parametrize("method", METHODS)
def test_order_shards_and_deletions_change_no_bit(method):
    rng = np.random.default_rng(1)
    a, b, decoys = rng.integers(0, 3000, (3, 900))
    whole = filled(a, b, 3000, method=method, eps=0.6)
    shards = [CircularSketch(3000, eps=0.6, method=method) for _ in range(3)]
    shards[0].update("a", decoys, 7)
    shards[1].update("a", decoys, np.full(900, -7))
    for k in rng.permutation(900):
        shards[k % 3].update("b", int(b[k]))
    shards[2].update("a", *np.unique(a, return_counts=True))
    untouched = shards[1].to_bytes()
    shards[0].merge(shards[1])
    shards[0].merge(CircularSketch.from_bytes(shards[2].to_bytes()))
    assert shards[0].to_bytes() == whole.to_bytes()
    assert shards[0].estimate() == whole.estimate()
    assert shards[1].to_bytes() == untouched


def test_merging_with_itself_doubles_and_copies_are_independent():
    one = filled([1, 3], [5, 4], 8)
    one.merge(one)
    copy.copy(one).update("a", 1)
    assert one.to_bytes() == filled([1, 3], [5, 4], 8, counts=2).to_bytes()


@pytest.mark.parametrize(
    "positions",
    [
        [370, -10],
        [10.0, 350.0],
        np.array([10, -10], np.int8),
        np.array([[10], [350]], np.float16),
        np.array([10 + 360 * 2**55, 350], np.uint64),
        [10 + 360 * 2**55, -10],
        [10 + 360 * 2**100, 350.0],
        range(10, 351, 340),
    ],
)
def test_positions_of_any_integer_type_wrap(positions):
    assert filled(positions, [], 360).to_bytes() == filled([10, 350], [], 360).to_bytes()


def test_nbytes_counts_all_state_and_depends_on_neither_stream_nor_period():
    one = CircularSketch(2**32)
    assert len(one.to_bytes()) < one.nbytes == CircularSketch(8).nbytes < 64_000
    one = CircularSketch(2**32, eps=0.9, delta=0.5, method="paper")
    size = one.nbytes
    for batch in np.random.default_rng(0).integers(0, 2**32, (12, sketch.BUFFERED // 4)):
        one.update("a", batch)
        arrays = [one._cuts, *one._buffer, one._state.counters, one._state.levels]
        assert sum(array.nbytes for array in arrays) <= one.nbytes == size
    assert set(vars(one)) == {"_cuts", "_buffer", "_state"}


def test_the_search_over_shifts_finds_the_least_median():
    rng = np.random.default_rng(0)
    for _ in range(30):
        projections, shifts = Projections(*rng.standard_cauchy((2, 41))), np.sort(rng.normal(size=60))
        assert projections.least_norm(shifts) == min(map(projections.norm, shifts))


@pytest.mark.parametrize("eps", [0.02, 0.1, 0.2, 0.5, 0.95])
@pytest.mark.parametrize("delta", [1e-9, 0.01, 0.05, 0.9])
def test_the_proof_of_shift_covers_the_rows_in_use(eps, delta):
    """The proof's three events, with exact binomial tails."""
    rows, steps = shift_size(eps, delta).rows, net_steps(eps)
    correction = shift_correction(rows, eps, delta)

    def median_below(factor):
        return stats.binom.sf(rows // 2, rows, 2 / math.pi * math.atan(factor))

    rough = 2 * median_below(2**-0.5)
    too_low = (3 * steps + 1) * median_below((1 - eps) / correction)
    too_high = median_below(correction * (1 + 4 / steps) / (1 + eps))  # 1 / |c| has the law of |c|.
    assert steps % 2 == 0 and rough + too_low + too_high <= delta


def test_line_sketch():
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, 100, 30), rng.integers(2**32 - 100, 2**32, 30)
    line = LineSketch(2**32)
    line.update("a", a)
    line.update("b", b)
    assert line.estimate() == pytest.approx(np.abs(np.sort(a) - np.sort(b)).mean(), rel=0.1)
    with pytest.raises(InputError, match="row 1 holds -1, outside"):
        line.update("a", [0, -1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("c", [1]), "unknown side"),
        (("a", [1, 2.5]), "row 1 holds 2.5"),
        (("a", [np.nan]), "row 0 holds nan"),
        (("a", [np.inf]), "row 0 holds inf"),
        (("a", [1e17]), "not an exact integer"),
        (("a", [2**53 + 1, 0.5]), "row 1"),
        (("a", ["1"]), "not an exact integer"),
        (("a", [True]), "not an exact integer"),
        (("a", None), "not an exact integer"),
        (("a", np.array([1], "datetime64[ns]")), "times"),
        (("a", [[1, 2]]), "shape"),
        (("a", [[1], [2, 3]]), "flat array"),
        (("a", np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (("a", [1, 2], [1]), "one count for each"),
        (("a", [1], [0.5]), "counts: row 0"),
        (("a", [1], [2**61]), "overflow"),
        (("b", [1], [-(2**63)]), "overflow"),
        (("a", [1], [2**64]), "overflow"),
        (("a", [1] * 16, [2**60] * 16), "overflow"),
    ],
)
def test_a_bad_update_changes_nothing(arguments, message):
    one = filled([1, 3], [5, 4], 8)
    with pytest.raises(InputError, match=message):
        one.update(*arguments)
    assert one.to_bytes() == filled([1, 3], [5, 4], 8).to_bytes()


def test_an_interrupted_update_changes_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    one = filled([1, 3], [5, 4], 1000)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(state, "prefix_sums", interrupt)
        one.update("a", np.arange(1000))
    assert one.to_bytes() == filled([1, 3], [5, 4], 1000).to_bytes()


@pytest.mark.parametrize(
    "change",
    [{"period": 9}, {"eps": 0.31}, {"delta": 0.02}, {"seed": 1}, {"method": "paper"}, {"counts": 2**60}],
)
def test_a_bad_merge_changes_nothing(change):
    one = filled([1, 3], [5, 4], 8)
    with pytest.raises(
        InputError, match="overflow" if "counts" in change else f"unlike {next(iter(change))}"
    ):
        one.merge(filled([1, 3], [5, 4], **{"period": 8, **change}))
    assert one.to_bytes() == filled([1, 3], [5, 4], 8).to_bytes()


def test_estimate_needs_equal_positive_counts():
    with pytest.raises(InputError, match="no points"):
        CircularSketch(8).estimate()
    with pytest.raises(InputError, match="never added"):
        filled(1, 2, 8, counts=-1).estimate()
    with pytest.raises(InputError, match="never added"):
        filled([0, 7], [7, 0], 8, counts=[100, -99]).estimate()
    one = filled([1, 3], [5], 8)
    with pytest.raises(InputError, match="a has 2 points and b has 1"):
        one.estimate()
    one.update("b", 4)
    assert one.estimate() == filled([1, 3], [5, 4], 8).estimate()


@pytest.mark.parametrize(
    "options",
    [
        *({"period": period} for period in (0, 2.5, 2**62 + 1, True, "8", np.nan)),
        *({"eps": eps} for eps in (0, 1, np.nan, "0.1", 1e-7)),
        *({"seed": seed} for seed in (-1, 2**64, None)),
        {"delta": 1},
        {"method": "line"},
    ],
)
def test_bad_parameters(options):
    with pytest.raises(InputError, match=next(iter(options))):
        CircularSketch(**{"period": 8, **options})
