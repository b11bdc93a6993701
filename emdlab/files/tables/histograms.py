"""Histograms: a column of places, or two of edges, beside a column of heights."""

import re
from shlex import quote

import numpy as np

from emdlab.files.ambiguity import are_shares
from emdlab.files.source import Source
from emdlab.files.tables.layout import Layout, counts_rows
from emdlab.files.tables.names import Role, is_height, plain, role
from emdlab.files.tables.numbers import is_number
from emdlab.geometry.arrays import Floats

_PLACE = re.compile(
    r"(?:.* )?(?:bins?|bucket|cent(?:er|re)s?|mid(?:point)?s?|edges?|left|right)(?: .*)?|bin\w+|[xk]|values?"
    r"|pos(?:ition)?|level|channel|wave ?(?:length|number)|lambda|m ?/? ?z|energy|2 ?theta|theta|angle|hour"
    r"|direction|hue|age|size|diameter|outcome|score"
)
_SURE_HEIGHT = re.compile(
    r"pdf|pmf|.*(?:prob|freq).*|proportion|share|percent(?:age)?|pct|%|fraction|hist\w*"
)
_DENSITY = re.compile(r"(?:.* )?(?:density|dens|pdf|kde)(?: .*)?")
_SUMS = re.compile(r"cdf|ecdf|cum\w*(?: .*)?|(?:bin )?width")
_SPAN = re.compile(r"[(\[]?-?[\d.]+ ?(?:[-,;\u2013]|to) ?-?[\d.]+[)\]]?")
_EDGES = [
    re.compile(rf"(?:\w+ ?)?(?:{words})(?: ?(?:edge|bound|limit))?")
    for words in ("left|lo|low|lower|start|min|from", "right|hi|high|upper|end|stop|max|to")
]


def is_a_tally(layout: Layout, weight: int | None, source: Source) -> bool:
    """Whether the values are an index beside their frequencies, as pandas' value_counts saves them."""
    if layout.numeric != [0, 1] or plain(layout.name(0)) not in ("", "index") or source.options.unweighted:
        return False
    if source.options.weights is not None:
        return weight == 1
    shares = (weight == 1 or is_height(layout.name(1))) and is_a_distribution(layout.numbers(1))
    counting = counts_rows(layout.column(0))
    if not (shares or (weight == 1 and not counting)):
        return False
    if counting or not shares:
        source.warn(
            f"the index is read as the places, and {layout.name(1)} as their weights",
            "say --weights 2 to keep that, or --columns 2 if they are samples",
        )
    return True


def is_a_distribution(heights: Floats) -> bool:
    """Whether the heights add up to 1, or as percentages to 100."""
    return are_shares(heights) or are_shares(heights, 100)


def find_histogram(
    layout: Layout, among: list[int], weight: int | None, source: Source
) -> tuple[list[int], int] | None:
    """The places or edges and the heights, if the names and the first rows leave no doubt."""
    if weight is not None and source.options.weights is None and _is_a_spectrum(layout, weight):
        return [weight], layout.numeric[-1]
    names = {j: plain(layout.name(j)) for j in sorted({*among} & layout.numeric_set) if layout.name(j)}
    heights = [j for j, name in names.items() if is_height(name)]
    places = [j for j, name in names.items() if not is_height(name) and not _SUMS.fullmatch(name)]
    if not places and (
        spans := layout.mostly(lambda cell: bool(_SPAN.fullmatch(cell)) and not is_number(cell))
    ):
        raise source.error(
            f"column {layout.label(spans[0])} names bins by their spans, not by the columns bin_left and "
            "bin_right",
            remedy="give these, or choose other coordinates with --columns",
        )
    if source.options.unweighted or (weight is None and not heights):
        return None
    height = weight if weight is not None else min(heights, key=lambda j: names[j] in ("p", "intensity"))
    if len(places) == 2 and _are_edges(places, layout):
        return places, height
    if len(places) != 1 or len(places) == len(names) or layout.numbers(height).min() < 0:
        return None
    place = layout.numbers(places[0])
    steps = np.diff(place)
    if weight is not None:  # Its other heights are the same again; beside x, they could be a coordinate.
        sure = all(_SUMS.fullmatch(names[j]) or names[j] not in ("p", "intensity") for j in names)
        return (places, weight) if sure and _PLACE.fullmatch(names[places[0]]) else None
    ordered = (steps > 0).all() or (steps < 0).all()
    named = _PLACE.fullmatch(names[places[0]]) and (ordered or "bin" in names[places[0]])
    adds_up = ordered and abs(layout.numbers(height).sum() - 1) < 0.01
    return (places, height) if named or adds_up or _SURE_HEIGHT.fullmatch(names[height]) else None


def _is_a_spectrum(layout: Layout, weight: int) -> bool:
    """Before an intensity or a density, a rising mass or frequency is the place and not the weight."""
    if len(layout.numeric) != 2 or layout.numeric[0] != weight:
        return False
    place, height = (plain(layout.name(j)) for j in layout.numeric)
    rising = (np.diff(layout.numbers(weight)) > 0).all()
    return bool(rising and re.fullmatch("mass|weight|freq(uency)?", place) and is_height(height))


def _are_edges(places: list[int], layout: Layout) -> bool:
    names = [plain(layout.name(j)) for j in places]
    left, right = (layout.numbers(j) for j in places)
    named = all(pattern.fullmatch(name) for pattern, name in zip(_EDGES, names, strict=True))
    binned = re.search("bin|edge", names[0]) or (len(left) > 1 and (left[1:] >= right[:-1]).all())
    return bool(named and binned and (left < right).all())


def bins(places: Floats, heights: Floats, name: str, source: Source) -> tuple[Floats, Floats]:
    """Each bin's centre and mass. Densities count by their bin's width; all but counts get the total 1."""
    centres = places.mean(axis=1, keepdims=True)
    if source.options.weights is not None or role(name) is Role.WEIGHT:
        return centres, heights
    if _DENSITY.fullmatch(plain(name)) and len(places) > 1:
        heights = heights * (
            np.ptp(places, axis=1) if places.shape[1] == 2 else _widths(centres[:, 0], name, source)
        )
    return centres, heights / (heights.sum() or 1)


def _widths(centres: Floats, name: str, source: Source) -> Floats:
    order = np.argsort(centres)
    steps = np.diff(centres[order])
    if steps.min() == 0 or np.ptp(steps) <= 0.05 * steps.max():  # Even, but for the digits that were written.
        return np.ones(len(centres))
    source.warn(
        f"the bins are uneven, so {name} is multiplied by widths that reach halfway to each neighbour",
        f"give the columns bin_left and bin_right, or say --weights {quote(name)} to take it as the masses",
    )
    return np.gradient(centres[order])[np.argsort(order)]
