"""Earth Mover's Distance approximations, measured against a certified optimum.

Names load on first use, so that importing the package costs nothing and the mathematics never pulls in
Hydra, pandas or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emdlab import frame_reader
from emdlab.version import __version__ as __version__

if TYPE_CHECKING:
    from emdlab.alignment.api import align as align
    from emdlab.alignment.reference_points import ReferencePoint as ReferencePoint
    from emdlab.circle import CircularSketch as CircularSketch
    from emdlab.circle import circular_emd as circular_emd
    from emdlab.claims import Guarantee as Guarantee
    from emdlab.collection.matrix import pairwise as pairwise
    from emdlab.collection.retrieval import nearest as nearest
    from emdlab.distances import emd as emd
    from emdlab.distances import ptd as ptd
    from emdlab.distances import w2 as w2
    from emdlab.errors import InputError as InputError
    from emdlab.files import ReadWarning as ReadWarning
    from emdlab.files import read as read
    from emdlab.findings.comparison import compare as compare
    from emdlab.findings.power_laws import growth as growth
    from emdlab.findings.study import load as load
    from emdlab.findings.tabulation import table as table
    from emdlab.geometry.point_set import PointSet as PointSet
    from emdlab.geometry.simplex_set import SimplexSet as SimplexSet
    from emdlab.geometry.transform import Similarity as Similarity
    from emdlab.lab.api import sweep as sweep
    from emdlab.proof.api import Proof as Proof
    from emdlab.proof.api import prove as prove
    from emdlab.report.charts import plot as plot
    from emdlab.report.drawing import draw as draw
    from emdlab.report.profile_plot import performance_profile as performance_profile
    from emdlab.results import Alignment as Alignment
    from emdlab.results import Transport as Transport

_HOMES = {
    "Alignment": "results",
    "CircularSketch": "circle",
    "Guarantee": "claims",
    "InputError": "errors",
    "PointSet": "geometry.point_set",
    "Proof": "proof.api",
    "ReadWarning": "files",
    "ReferencePoint": "alignment.reference_points",
    "Similarity": "geometry.transform",
    "SimplexSet": "geometry.simplex_set",
    "Transport": "results",
    "align": "alignment.api",
    "circular_emd": "circle",
    "compare": "findings.comparison",
    "draw": "report.drawing",
    "emd": "distances",
    "growth": "findings.power_laws",
    "load": "findings.study",
    "plot": "report.charts",
    "nearest": "collection.retrieval",
    "pairwise": "collection.matrix",
    "performance_profile": "report.profile_plot",
    "prove": "proof.api",
    "ptd": "distances",
    "read": "files",
    "sweep": "lab.api",
    "table": "findings.tabulation",
    "w2": "distances",
}
__all__ = list(_HOMES)

frame_reader.provide(lambda: import_module("emdlab.files.frames"))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'emdlab' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"emdlab.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
