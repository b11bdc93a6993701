"""Reading one file, or several that are to be compared."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from emdlab.errors import InputError
from emdlab.files.models import chosen_model, distinct_names, model_at
from emdlab.files.opening import FileName, contents_of, open_sources
from emdlab.files.options import ReadOptions
from emdlab.files.source import Models, Notify, Reading, Source

if TYPE_CHECKING:
    from emdlab.geometry.point_set import PointSet
    from emdlab.geometry.simplex_set import SimplexSet

    Shape = PointSet | SimplexSet

_log = logging.getLogger("emdlab.files")


def read(path: FileName, *, notify: Notify = _log.info, warn: Notify | None = None, **options: Any) -> Shape:
    """Read a table, array, scan, molecule, mesh, map or image as a shape.

    The extension names the format, and for plain text the content does. A reading is silent only when it is
    certain: otherwise there is a warning or an error, which names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        The file, which may be gzipped, or "-" for standard input.
    notify : callable, optional
        Called with each note on what was taken and what was passed over. By default the notes go to the
        logger "emdlab.files", at the level INFO.
    warn : callable, optional
        Called with each warning. By default a warning is a `ReadWarning`, and goes to `notify` as well.
    **options
        Any of the fields of `emdlab.files.ReadOptions`, such as `columns`, `weights`, `labels`, `kind` and
        `model`. Messages spell them as flags, so `--skip-rows 2` is ``skip_rows=2`` here.

    Returns
    -------
    PointSet or SimplexSet
        A `SimplexSet` for lines, surfaces and solids, and otherwise a `PointSet`.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or ambiguous, or an option does not apply to it.

    See Also
    --------
    emdlab.files.read_many : Reads files that are to be compared, and checks that they are read alike.
    emdlab.files.read_models : Reads all the specimens, frames or models of one file.

    Examples
    --------
    >>> emdlab.read("samples/bird.csv", notify=print)
    samples/bird.csv: coordinates from x, y; equal weights
    PointSet(n=60, dim=2, total=1)
    >>> emdlab.read("samples/hut.obj", kind="points").dim
    3
    """
    return read_many([path], ReadOptions.of(options), notify, warn)[0]


def read_pair(
    a: FileName,
    b: FileName,
    options: tuple[ReadOptions, ReadOptions] = (ReadOptions(), ReadOptions()),
    notify: Notify = _log.info,
    warn: Notify | None = None,
) -> tuple[Shape, Shape]:
    """Read two files into the same coordinates, as `emdlab match` does.

    Parameters
    ----------
    a, b : str or path-like
        The files. An instance that `emdlab hunt` saved, given as both, yields its two sets.
    options : tuple of two ReadOptions, optional
        The options for `a` and for `b`.
    notify, warn : callable, optional
        Where notes and warnings go, as in `emdlab.read`.

    Returns
    -------
    tuple of two PointSet or SimplexSet
        The shapes, of one dimension.

    Raises
    ------
    InputError
        As `read_many` does.

    Examples
    --------
    >>> from emdlab.files import read_pair
    >>> read_pair("samples/bird.csv", "samples/bird_moved.csv")
    (PointSet(n=60, dim=2, total=1), PointSet(n=60, dim=2, total=1))
    """
    first, second = read_many([a, b], options, notify, warn)
    return first, second


def read_many(
    paths: Sequence[FileName],
    options: ReadOptions | Sequence[ReadOptions] | None = None,
    notify: Notify = _log.info,
    warn: Notify | None = None,
) -> list[Shape]:
    """Read files that are to be compared into the same coordinates.

    Columns are paired by their names, images get the same ink, and degrees are projected about one centre.
    There is a warning where columns of unlike names are paired, or files are read in unlike ways.

    Parameters
    ----------
    paths : sequence of str or path-like
        The files, in any mix of formats.
    options : ReadOptions or sequence of ReadOptions, optional
        One for all files, or one for each. An option that is given for all need only apply to one.
    notify, warn : callable, optional
        Where notes and warnings go, as in `emdlab.read`.

    Returns
    -------
    list of PointSet or SimplexSet
        A shape for each file.

    Raises
    ------
    InputError
        If a file cannot be read, the dimensions differ, or an option applies to none of the files.

    Examples
    --------
    >>> from pathlib import Path
    >>> from emdlab.files import read_many
    >>> _ = Path("a.csv").write_text("width,depth\\n1,2"), Path("b.csv").write_text("depth,width\\n5,4")
    >>> [shape.points.tolist() for shape in read_many(["a.csv", "b.csv"])]
    [[[1.0, 2.0]], [[4.0, 5.0]]]
    """
    return [reading.shape for reading in readings_of(paths, options, notify, warn)]


def read_models(
    path: FileName, *, notify: Notify = _log.info, warn: Notify | None = None, **options: Any
) -> dict[str, Shape]:
    """Read all the specimens, frames, molecules or models of one file, ready for `emdlab.pairwise`.

    Parameters
    ----------
    path : str or path-like
        A TPS, XYZ, PDB or SDF file, or a table with a column that says which specimen each row belongs to.
    notify, warn : callable, optional
        Where notes and warnings go, as in `emdlab.read`.
    **options
        Any of the fields of `ReadOptions` but `model`. For a table, `specimens` names that column.

    Returns
    -------
    dict of str to PointSet
        The shapes, in the file's order. The keys are their own names if each has one to itself, and
        otherwise "frame 1", "frame 2" and so on.

    Raises
    ------
    InputError
        If the file cannot be read, or holds only one shape.

    Examples
    --------
    >>> from pathlib import Path
    >>> from emdlab.files import read_models
    >>> _ = Path("wings.csv").write_text("specimen,x,y\\nfly,0,0\\nfly,1,0\\nbee,0,9\\nbee,1,9")
    >>> read_models("wings.csv")
    {'fly': PointSet(n=2, dim=2, total=1), 'bee': PointSet(n=2, dim=2, total=1)}
    """
    found = model_readings(path, ReadOptions.of(options), notify, warn)
    return {name: reading.shape for name, reading in found.items()}


def readings_of(
    paths: Sequence[FileName],
    options: ReadOptions | Sequence[ReadOptions] | None,
    notify: Notify,
    warn: Notify | None,
) -> list[Reading]:
    """`read_many`, with each shape's origin: the columns and the model that were taken."""
    sources, formats = open_sources(paths, options, notify, warn)
    one_file_twice = len(sources) == 2 and sources[0].path.resolve() == sources[1].path.resolve()
    readings, any_models = [], False
    for place, (source, found) in enumerate(zip(sources, formats, strict=True)):
        with source.parsing(found.title):
            contents = contents_of(source, found)
            if isinstance(contents, Reading):
                readings.append(contents)
                continue
            any_models = True
            in_turn = contents.pair and one_file_twice and source.options.model is None
            readings.append(model_at(place, contents, source) if in_turn else chosen_model(contents, source))
    if not any_models and (asking := [source for source in sources if source.options.model is not None]):
        raise _only_one(asking[0], "leave out --model")
    return _finished(readings, sources)


def model_readings(
    path: FileName, options: ReadOptions, notify: Notify, warn: Notify | None
) -> dict[str, Reading]:
    """`read_models`, with each shape's origin."""
    (source,), (found,) = open_sources([path], options, notify, warn)
    if options.model is not None:
        raise source.error("--model chooses one, where all are to be read", remedy="leave it out")
    source = replace(source, notify=_once_each(source.notify), alert=_once_each(source.alert))
    with source.parsing(found.title):
        models = contents_of(source, found)
        if not isinstance(models, Models) or len(models.names) < 2:
            raise _only_one(source, "give two files or more")
        names = distinct_names(models)
        readings = [models.read(place)._replace(model=name) for place, name in enumerate(names)]
    return dict(zip(names, _finished(readings, [source] * len(names)), strict=True))


def _once_each(tell: Notify) -> Notify:
    """What is said of many models alike is passed on once."""
    told: set[str] = set()

    def tell_if_new(message: str) -> None:
        if message not in told:
            told.add(message)
            tell(message)

    return tell_if_new


def _only_one(source: Source, remedy: str) -> InputError:
    return source.error(
        "it does not hold several specimens, frames or models",
        remedy=f"{remedy}, or if a column of a table tells them apart, name it with --specimens",
    )


def _finished(readings: list[Reading], sources: list[Source]) -> list[Reading]:
    """Leave out the hydrogens where that is asked, and bring all into the same coordinates."""
    from emdlab.files.molecules import without_hydrogens
    from emdlab.files.together import in_common_coordinates

    asking = [at for at, source in enumerate(sources) if source.options.hydrogens is False]
    if asking and all(getattr(readings[at].shape, "labels", None) is None for at in asking):
        raise sources[asking[0]].error(
            "--no-hydrogens needs elements", remedy="name their column with --labels, or leave it out"
        )
    for at in asking:
        readings[at] = without_hydrogens(readings[at], sources[at])
    return in_common_coordinates(readings, sources)
