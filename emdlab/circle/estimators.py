"""From a sketch's counters to the L1 norm of F - c, and to its least value over the shift c."""

import math
from typing import NamedTuple

import numpy as np

from emdlab.circle.sizing import net_steps, shift_correction
from emdlab.geometry.arrays import Floats


class Projections(NamedTuple):
    """Each row's Cauchy variables summed against F and against the all-ones vector.

    By linearity they give the sketch of F - c for every c.
    """

    of_f: Floats
    of_ones: Floats

    def norm(self, shift: float = 0.0) -> float:
        """Theorem 1's estimate of |F - shift|_1."""
        return float(np.median(np.abs(self.of_f - shift * self.of_ones)))

    def least_norm(self, shifts: Floats) -> float:
        """The least `norm` over the sorted `shifts`, to 9 digits, without taking each median.

        A row is below a threshold on an interval of shifts. So a shift beats the best so far exactly if
        most rows' intervals cover it; try the most covered one, until there is none.
        """
        useful = self.of_ones != 0
        centers, slopes = self.of_f[useful] / self.of_ones[useful], np.abs(self.of_ones[useful])
        best = self.norm(shifts[len(shifts) // 2])
        while True:
            reach = best * (1 - 1e-9) / slopes
            covers = np.searchsorted(np.sort(centers - reach), shifts, side="right")
            covers -= np.searchsorted(np.sort(centers + reach), shifts, side="left")
            challenger = self.norm(shifts[np.argmax(covers)])
            if not challenger < best:
                return best
            best = challenger


def least_over_cuts(projections: Projections, levels: Floats) -> float:
    """Brody, Liang and Sun, Theorem 4: the least estimate among the cuts, at which F has these levels."""
    return projections.least_norm(np.unique(levels))


def least_over_net(projections: Projections, mean: float, period: int, eps: float, delta: float) -> float:
    """The least estimate on a net of shifts around the mean of F.

    The best shift is within |F - mean|_1 / period of the mean, and that norm is at most twice the optimum.
    Rounding its estimate up to a power of two leaves only two possible nets, both fixed by the data, so a
    union bound covers them although the same rows choose between them.
    """
    rough = projections.norm(mean)
    if rough == 0:
        return 0.0
    width = 2.0 ** math.ceil(math.log2(math.sqrt(2) * rough))
    steps = net_steps(eps)
    net = mean + np.arange(-steps, steps + 1) * (width / (steps * period))
    return shift_correction(len(projections.of_f), eps, delta) * projections.least_norm(net)
