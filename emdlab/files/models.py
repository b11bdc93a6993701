"""Choosing among the models, frames or specimens of one file."""

from collections import Counter

from emdlab.errors import suggestion
from emdlab.files.source import Models, Reading, Source, counted


def chosen_model(models: Models, source: Source) -> Reading:
    """The model that --model names. Without it the first is taken, with a warning if there are others."""
    if not models.names:
        raise source.error(f"there are no points: it holds no {models.noun}")
    if source.options.model is not None:
        return model_at(_place_of(str(source.options.model), models, source), models, source)
    if models.unchosen is not None:
        return models.unchosen()
    if len(models.names) > 1:
        held = counted(len(models.names), models.noun)
        source.warn(f"it holds {held}, and the first was taken", "choose with --model")
    return model_at(0, models, source)


def model_at(place: int, models: Models, source: Source) -> Reading:
    if len(models.names) == 1:
        return models.read(place)
    source.note(f"took {_called(place, models)} of {len(models.names):,}")
    return models.read(place)._replace(model=_called(place, models))


def distinct_names(models: Models) -> list[str]:
    """The models' own names if each has one to itself, and otherwise "frame 1", "frame 2" and so on."""
    if all(name and count == 1 for name, count in Counter(models.names).items()):
        return list(models.names)
    return [f"{models.noun} {number}" for number in range(1, len(models.names) + 1)]


def _called(place: int, models: Models) -> str:
    name = models.names[place]
    return f"{models.noun} {place + 1}" + (f" (named {name[:40]!r})" if name else "")


def _place_of(wanted: str, models: Models, source: Source) -> int:
    """A number is a position from 1 if there are that many models, and otherwise a name."""
    name, number = wanted.removeprefix("name="), wanted.removeprefix("number=")
    named = [place for place, own in enumerate(models.names) if own == name]
    if number.isdecimal() and 1 <= int(number) <= len(models.names):
        place = int(number) - 1
        if named and place not in named:
            source.warn(
                f"took {_called(place, models)} by its position, although {models.noun} {named[0] + 1} is "
                f"named {name!r}",
                f"say --model name={name} for that one, or --model number={number} to keep this",
            )
        return place
    if len(named) != 1:
        names = [own for own in models.names if own]
        hint = f", or {suggestion(name, names)}" if names and not named and len(names) <= 20 else ""
        raise source.error(
            f"{len(named) or 'no'} {models.noun}s are called {name!r}",
            remedy=f"give --model a number from 1 to {len(models.names)}{hint}",
        )
    return named[0]
