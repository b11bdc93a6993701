"""Tables, figures and the HTML report, all drawn from an output folder's store."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emdlab.report.gallery import figure as figure
    from emdlab.report.publish import write_report as write_report
    from emdlab.report.results import Results as Results

_HOMES = {"Results": "results", "figure": "gallery", "write_report": "publish"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Names load on first use: printing a table needs no matplotlib, and a plot of one match no pandas."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
