"""The errors for bad input and for a false bound, and the checks that every entry point shares."""

import contextlib
import difflib
import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias


@dataclass(frozen=True)
class Keyword:
    """An argument that a message names, alone or with a value.

    Python spells it `eps` or `method='sod'`, and the command line `--eps` or `--method sod`. A tuple of
    words, such as ("low", "high"), stands for values that the user is to choose.
    """

    name: str
    value: str | float | tuple[str, ...] | None = None

    def __str__(self) -> str:
        match self.value:
            case None:
                return self.name
            case tuple():
                return f"{self.name}=({', '.join(self.value)})"
            case str() | bool():
                return f"{self.name}={self.value!r}"
            case _:
                return f"{self.name}={self.value:{',' if isinstance(self.value, int) else 'g'}}"


@dataclass(frozen=True)
class Phrase:
    """Words of a message that suit Python, and that another interface may put in its own way."""

    words: str

    def __str__(self) -> str:
        return self.words


FEWER_POINTS = Phrase("use fewer points")
GIVE_LABELS = Phrase("give each set as PointSet(points, labels=...)")
A_SIMPLEX_SET = Phrase("a SimplexSet")

Wording: TypeAlias = "str | Keyword | Phrase | tuple[Wording, ...]"
"""Part of a message. The members of a tuple are written one after another."""


def spelled(wording: Wording, spell: Callable[[Keyword | Phrase], str] = str) -> str:
    """The text of `wording`, with each keyword and phrase as `spell` writes it."""
    if isinstance(wording, tuple):
        return "".join(spelled(part, spell) for part in wording)
    return spell(wording) if isinstance(wording, Keyword | Phrase) else str(wording)


class InputError(ValueError):
    """Bad input, or a job that cannot fit in memory. The message names the cause and then the remedy.

    Parameters
    ----------
    *cause
        What is wrong: pieces of text, and a `Keyword` for each argument that is named.
    remedy
        What to do about it, as one such piece or a tuple of them. It follows the cause after a semicolon.

    Attributes
    ----------
    cause, remedy
        As given, so that the command line can write flags where Python writes keywords.

    Examples
    --------
    >>> from emdlab.errors import InputError, Keyword
    >>> print(InputError("a translation cannot reflect", remedy=("use ", Keyword("under", "rigid"))))
    a translation cannot reflect; use under='rigid'
    """

    def __init__(self, *cause: Wording, remedy: Wording = "") -> None:
        self.cause: Wording = cause
        self.remedy = remedy
        super().__init__(self.message())

    def message(self, spell: Callable[[Keyword | Phrase], str] = str) -> str:
        """The whole message, with each keyword and phrase as `spell` writes it.

        Parameters
        ----------
        spell : callable, default str
            Turns a `Keyword` or a `Phrase` into text.

        Returns
        -------
        str
            The cause and the remedy.

        Examples
        --------
        >>> from emdlab.errors import Keyword
        >>> emdlab.InputError(Keyword("eps"), " is too small").message(lambda word: f"--{word}")
        '--eps is too small'
        """
        return spelled((self.cause, "; ", self.remedy) if self.remedy else self.cause, spell)

    def about(self, subject: str) -> Self:
        """Put the name of what is at fault in front of the message.

        Parameters
        ----------
        subject : str
            Such as the name of a file, or of a pair of sets.

        Returns
        -------
        InputError
            This same error.

        Examples
        --------
        >>> print(emdlab.InputError("there are no points").about("scan.csv"))
        scan.csv: there are no points
        """
        self.cause = (subject, ": ", self.cause)
        self.args = (self.message(),)
        return self


class PartialMatchError(InputError):
    """Input that is refused only because the totals differ, so that giving both the same would do."""


class BoundError(RuntimeError):
    """A lower bound came out above the cost of a real answer. That is a bug in emdlab, never in the input.

    Every result passes this check before it is returned. If you meet the error, please report it with the
    input.

    Examples
    --------
    >>> from emdlab.errors import checked_lower
    >>> checked_lower(2.0, value=1.0, tolerance=1e-12)
    Traceback (most recent call last):
    emdlab.errors.BoundError: the lower bound 2 is above 1, ...
    """


def checked_lower(lower: float, value: float, tolerance: float) -> float:
    """`lower`, brought into [0, value]. It may pass `value` by `tolerance`, the rounding, at most."""
    if not lower <= value + tolerance:
        raise BoundError(
            f"the lower bound {lower:.17g} is above {value:.17g}, the cost of a real answer; "
            "this is a bug in emdlab, so please report it with the input"
        )
    return float(min(max(lower, 0.0), value))


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest right one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(word), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"


def check_choice(name: str, value: object, known: Iterable[str]) -> str:
    """Return `value` if it is one of the `known` names."""
    names = list(known)
    if not isinstance(value, str) or value not in names:
        raise InputError(f"unknown {name} {value!r}; {suggestion(value, names)}")
    return value


def check_positive(name: Wording, value: object, *, at_most: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number in (0, at_most]. A one-word `name` is a keyword."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if 0 < float(value) <= at_most and math.isfinite(value):
                return float(value)
    wanted = "a positive, finite number" if at_most == math.inf else f"a number in (0, {at_most:g}]"
    subject = Keyword(name) if isinstance(name, str) and name.isidentifier() else name
    raise InputError(subject, f" must be {wanted}, not {value!r}")
