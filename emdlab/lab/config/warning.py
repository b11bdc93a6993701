"""The warning for a config that can run, but may not say what its author meant."""

import warnings


class ConfigWarning(UserWarning):
    """A config runs as it is written, but may hold a slip, such as `reg: 0.1,0.01` in place of a list.

    The command line prints it as one line on standard error. In Python it is an ordinary warning.

    Examples
    --------
    To refuse such configs:

    >>> import warnings
    >>> from emdlab.lab import ConfigWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ConfigWarning)
    ...     runs = emdlab.sweep(algorithm="greedy", dataset="uniform", n=4, seed=0, dim=2, dry_run=True)
          1  distance: greedy
    1 runs: 1 to do, 0 stored; 1 optima to find; 0 skipped
    """


def warn(message: str) -> None:
    """Every warning names this place, so Python shows each text once, however often a file is read."""
    warnings.warn(message, ConfigWarning, stacklevel=1)
