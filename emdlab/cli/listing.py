"""`emdlab list`."""

import shutil
import sys
import textwrap
from typing import TYPE_CHECKING

from emdlab.claims import all_claims
from emdlab.cli.options import Parser
from emdlab.errors import check_choice

if TYPE_CHECKING:
    from emdlab.lab.config.catalog import Catalog

_KINDS = ("experiments", "algorithms", "datasets", "claims")


def _entries(kind: str, catalog: "Catalog") -> dict[str, str]:
    if kind == "claims":
        return {key: f"{c.paper}, {c.theorem}: {c.statement}; {c.bound}" for key, c in all_claims().items()}
    group = kind.removesuffix("s")
    return {
        name: str(file.get("title") or file.get("description") or "")
        + " [reproduce]" * bool(file.get("reproduce"))
        for name, file in catalog.load(group, catalog.names(group)).items()
    }


def main(argv: list[str]) -> int:
    parser = Parser("list", "List what a sweep can name, and the claims that it checks.")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"any of {', '.join(_KINDS)} (default: all)")
    parser.add_config_dir()
    options = parser.read(argv)
    kinds = [
        check_choice("kind", kind if kind + "s" not in _KINDS else kind + "s", _KINDS)
        for kind in options.kinds
    ]
    from emdlab.lab.config.catalog import Catalog

    catalog = Catalog(options.config_dir)
    width = max(shutil.get_terminal_size().columns, 70) if sys.stdout.isatty() else 1000
    for kind in kinds or _KINDS:
        entries = _entries(kind, catalog)
        indent = max(map(len, entries), default=0) + 4
        print(f"{kind}:")
        for name, text in entries.items():
            line = f"  {name}".ljust(indent) + " ".join(text.split())
            print(textwrap.fill(line, width, subsequent_indent=" " * indent))
    return 0
