"""From the flags to one call of the library."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from emdlab.cli.matching.advice import in_flags
from emdlab.cli.matching.flags import distance_options, method_options
from emdlab.errors import InputError, check_choice, check_positive
from emdlab.files.source import Notify
from emdlab.geometry.norms import check_norm
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import ProgressCallback
from emdlab.measuring import Shape, check_support, measure
from emdlab.results import Transport

if TYPE_CHECKING:
    from emdlab.proof.api import Proof


class Solved(NamedTuple):
    result: Transport
    a: Shape
    b: Shape
    """The two sets that the plan joins: the input, or its clusters."""
    proof: "Proof | None" = None


def check_flags(arguments: Namespace) -> None:
    """Refuse flags that do not go together, before any file is read."""
    check_norm(arguments.p)
    for name in ("eps", "time_limit", "period", "max_points", "keep"):
        if getattr(arguments, name) is not None:
            check_positive(f"--{name.replace('_', '-')}", getattr(arguments, name))
    moving, circular = arguments.under != "none", arguments.period is not None
    plain_cost = arguments.cost in ("emd", "ptd")
    clashes = [
        (circular and moving, "--period measures without a motion; leave out --under"),
        (circular and arguments.cost not in ("emd", "ptd"), "on a circle the cost is emd; leave out --cost"),
        (circular and arguments.keep, "--period does not support --keep; leave one out"),
        (circular and arguments.by_label, "--period does not support --by-label; leave one out"),
        (arguments.start and not moving, "--start needs a motion; add --under"),
        (circular and arguments.max_points, "a circle needs no clustering; leave out --max-points"),
        (
            moving and arguments.method == "approximate",
            "--method approximate measures without a motion; to end a search sooner, raise --eps",
        ),
        (arguments.n_jobs is not None and not moving, "--n-jobs needs a motion; add --under"),
        (arguments.reflections and not moving, "--reflections needs --under rigid or --under similarity"),
        (arguments.scale_range and arguments.under != "similarity", "--scale-range needs --under similarity"),
        (arguments.save_proof and circular, "proofs do not cover --period; leave out --save-proof"),
        (arguments.save_proof and arguments.max_points, "proofs do not cover --max-points; leave one out"),
        (
            arguments.save_proof and arguments.method != "certified",
            f"proofs do not cover --method {arguments.method}; leave it out, or leave out --save-proof",
        ),
        (arguments.save_moved and not moving, "--save-moved needs a motion; add --under"),
        (
            not (moving or circular or plain_cost) and (arguments.method != "certified" or arguments.option),
            f"without a motion, --cost {arguments.cost} is exact; leave out --method and --option",
        ),
    ]
    for clash, message in clashes:
        if clash:
            raise InputError(message)
    with in_flags():
        check_support(arguments.under, arguments.cost, arguments.p, distance_options(arguments))
    if not (moving or circular) and arguments.method != "certified":
        from emdlab.alignment.api import METHODS

        if arguments.method in METHODS:
            raise InputError(
                f"--method {arguments.method} looks for a motion; add --under, such as --under rigid"
            )


def needs_clusters(a: Shape, b: Shape, arguments: Namespace) -> bool:
    most = arguments.max_points
    return most is not None and any(isinstance(side, SimplexSet) or len(side) > most for side in (a, b))


def to_be_aligned(shape: Shape, name: str, arguments: Namespace, warn: Notify) -> Shape:
    """A mesh in space stands for its vertices when a motion is searched and no flag says otherwise."""
    unsaid = arguments.under != "none" and arguments.max_points is None and not arguments.kind
    if not (unsaid and isinstance(shape, SimplexSet) and shape.dim == 3):
        return shape
    if arguments.save_plan:
        raise InputError(f"a plan counts the rows of {name} only if it is read as points; add --kind points")
    vertices = PointSet(np.unique(shape.vertices.reshape(-1, 3), axis=0))
    warn(
        f"{name}: its {len(vertices):,} vertices are aligned with equal weights, not the {shape.kind} "
        "between them; say --max-points 100 to bracket the shape itself, or --kind points to keep this"
    )
    return vertices


def check_shapes(a: Shape, b: Shape, arguments: Namespace) -> None:
    """Refuse flags that do not suit what the files hold."""
    if arguments.period is not None and (a.dim != 1 or SimplexSet in (type(a), type(b))):
        raise InputError(
            f"--period takes one position for each point, but the files have dimension {a.dim}; pick the "
            "column with --columns, and name any weights with --weights"
        )
    if needs_clusters(a, b, arguments):
        if arguments.save_plan:
            raise InputError("with --max-points the plan joins clusters, not rows; leave out --save-plan")
        return
    for name, shape in ((arguments.a, a), (arguments.b, b)):
        if isinstance(shape, SimplexSet) and arguments.cost not in ("emd", "ptd"):
            verb = "is for" if arguments.cost == "w2" else "pairs"
            raise InputError(
                f"--cost {arguments.cost} {verb} points, and {name} holds {shape.kind}; add --kind points"
            )
        if isinstance(shape, SimplexSet) and arguments.under != "none":
            raise InputError(
                f"motions are searched between points, and {name} holds {shape.kind}; add --max-points 50 to "
                "bracket the shape itself through its clusters, or --kind points to take its vertices"
            )


def solve(a: Shape, b: Shape, arguments: Namespace, progress: ProgressCallback) -> Solved:
    options = method_options(arguments) | ({} if arguments.eps is None else {"eps": arguments.eps})
    if arguments.period is not None:
        return Solved(_on_a_circle(a, b, arguments, options), a, b)
    options |= distance_options(arguments)
    options |= {"method": arguments.method, "time_limit": arguments.time_limit, "progress": progress}
    if arguments.under != "none":
        options |= {"reflections": arguments.reflections, "scale_range": arguments.scale_range}
        options |= {} if arguments.n_jobs is None else {"n_jobs": arguments.n_jobs}
    under, cost, p = arguments.under, arguments.cost, arguments.p
    if arguments.save_proof:
        from emdlab.proof.api import prove

        for name in method_options(arguments):
            check_choice("option with --save-proof", name, ("max_cells", "max_memory"))
        del options["method"]
        proof = prove(a, b, under, cost=cost, p=p, **options)  # type: ignore[arg-type]
        return Solved(proof.result, a, b, proof)
    if needs_clusters(a, b, arguments):
        from emdlab.clustered import solve_clustered

        return Solved(
            *solve_clustered(a, b, under, max_points=arguments.max_points, cost=cost, p=p, **options)
        )
    return Solved(measure(a, b, under, cost=cost, p=p, **options), a, b)


def _on_a_circle(a: Any, b: Any, arguments: Namespace, options: dict[str, Any]) -> Transport:
    from emdlab.circle import circular_emd, random_cut_emd

    plan = bool(arguments.plot or arguments.save_plan)
    exact = check_choice("method on a circle", arguments.method, ("certified", "random_cut")) == "certified"
    for name in options:
        check_choice("option for this method", name, ("eps",) if exact else ("eps", "cuts", "seed"))
    if exact:
        return circular_emd(a, b, period=arguments.period, plan=plan)
    return random_cut_emd(a, b, period=arguments.period, plan=plan, **options)
