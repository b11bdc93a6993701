"""How long a search will take, from how its gap has closed so far."""

import bisect
import math

_LONGEST_STEP = 2.0
"""A longer silence is mostly compiling, and counts as this many seconds."""
_LOOK_BACK = 3.0


class Forecast:
    """The relative gap falls about as a power of the time. The power is that of the last two thirds."""

    def __init__(self) -> None:
        self.worked = 0.0
        self._last: float | None = None
        self._times: list[float] = []
        self._gaps: list[float] = []

    def add(self, lower: float, value: float, seconds: float) -> None:
        self.worked += 0.0 if self._last is None else min(seconds - self._last, _LONGEST_STEP)
        self._last = seconds
        self._times.append(self.worked)
        self._gaps.append(max(value / lower - 1, 1e-300) if lower > 0 else math.inf)

    @property
    def _power(self) -> float:
        earlier = self._gaps[bisect.bisect_left(self._times, self.worked / _LOOK_BACK)]
        if not self._gaps[-1] < earlier:
            return 0.0
        return math.log(earlier / self._gaps[-1]) / math.log(_LOOK_BACK) if earlier < math.inf else 1.0

    def gap_after(self, seconds: float) -> float:
        """The gap after so many more seconds."""
        return self._gaps[-1] * (self.worked / (self.worked + seconds)) ** self._power
