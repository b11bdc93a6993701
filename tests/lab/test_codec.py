import dataclasses
import json
import math
import zlib

import numpy as np
from scipy.sparse import csr_array

from emdlab import Alignment, Guarantee, PointSet, Similarity
from emdlab.lab import Instance
from emdlab.lab.store import codec


def round_trip(value):
    return codec.decode(codec.encode(value))


def test_results_and_instances_come_back_as_they_were():
    plan, motion = csr_array([[0.5, 0], [0, 0.25]]), Similarity.from_angle(0.3, about=[1, 2])
    stats = {"tuple": (1, 2), 3: [math.inf, np.float32(0.5), np.int8(4), b"\x00"], "kind": None}
    answer = Alignment(
        value=0.1 + 0.2, lower=0.0, plan=plan, transform=motion, guarantee=Guarantee(2), stats=stats
    )
    back = round_trip(answer)
    assert (back.value, back.guarantee, back.stats) == (0.1 + 0.2, Guarantee(2), stats)
    assert np.array_equal(back.plan.toarray(), plan.toarray())
    assert np.array_equal(back.transform.apply([3, 4]), motion.apply([3, 4]))

    instance = round_trip(Instance(PointSet([1, 2], [1, 3]), np.array([2**62 + 1])))
    assert instance.a.center_of_mass == [1.75]
    assert instance.b.tolist() == [2**62 + 1]


def test_other_peoples_objects_come_back_as_plain_data():
    @dataclasses.dataclass
    class Theirs:
        size: int

    back, text = round_trip([Theirs(3), range(2)])
    assert (vars(back), text) == ({"size": 3}, "range(0, 2)")
    stored = {"kind": "object", "module": "fractions", "name": "Fraction", "data": [["numerator", 1]]}
    assert vars(codec.decode(zlib.compress(json.dumps(stored).encode()))) == {"numerator": 1}


def test_a_huge_answer_is_not_kept():
    assert codec.encode(np.zeros(codec.LARGEST // 8 + 1)) is None
