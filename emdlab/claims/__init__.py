"""What each paper proves, as data. Each paper's module lists its claims in `CLAIMS`."""

import functools
import pkgutil
from importlib import import_module

from emdlab.claims.model import Claim, Guarantee, Setting

__all__ = ["Claim", "Guarantee", "Setting", "all_claims"]


@functools.cache
def all_claims() -> dict[str, Claim]:
    """List every claim that emdlab checks.

    Returns
    -------
    dict of str to Claim
        The claims of the four papers and our own, by key.

    Examples
    --------
    >>> "Ding-Xu" in {claim.paper for claim in emdlab.claims.all_claims().values()}
    True
    """
    modules = (import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
    return {claim.key: claim for module in modules for claim in getattr(module, "CLAIMS", ())}
