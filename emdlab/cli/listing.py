"""`emdlab list`."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from emdlab.claims import all_claims
from emdlab.cli.options import Parser
from emdlab.errors import check_choice

if TYPE_CHECKING:
    from emdlab.lab.config.catalog import Catalog

_KINDS = ("experiments", "algorithms", "checks", "datasets", "claims")
_HEADINGS = {
    "checks": "checks of a lemma or a counterexample, which their paper's experiments run as algorithms"
}
_PAPERS = {
    "Klein-Veltkamp": ("kv_", "Klein and Veltkamp: alignment by reference points"),
    "Ding-Xu": ("dx_", "Ding and Xu: approximation schemes for alignment"),
    "van Kreveld et al.": ("vk_", "van Kreveld, Staals, Vaxman and Vermeulen: the EMD between shapes"),
    "Brody-Liang-Sun": ("bls_", "Brody, Liang and Sun: the circular EMD in small space"),
}
"""Each paper's prefix and heading, by the name that its claims give it."""
_YOURS, _GENERAL = "Yours", "General"


class _Entry(NamedTuple):
    paper: str
    name: str
    text: str


def _entries(kind: str, catalog: "Catalog") -> Iterator[_Entry]:
    from emdlab.lab.config.catalog import BUILT_IN
    from emdlab.lab.config.documents import Reader

    if kind == "claims":
        for key, claim in all_claims().items():
            yield _Entry(claim.paper, key, f"{claim.theorem}: {claim.statement}; {claim.bound}")
        return
    group = "algorithm" if kind == "checks" else kind.removesuffix("s")
    names = catalog.names(group)
    if group == "experiment":
        files = {name: Reader(catalog).experiment(name).content for name in names}
    else:
        files = catalog.load(group, names, as_written=True)
    for name, file in files.items():
        if (kind == "checks") != bool(file.get("lemma") or file.get("problem") == "check"):
            continue
        text = str(file.get("title") or file.get("description") or "") + " [reproduce]" * bool(
            file.get("reproduce")
        )
        if kind == "algorithms":
            text = f"[{file.get('problem', 'alignment')}] {text}"
        prefixed = (paper for paper, (prefix, _) in _PAPERS.items() if name.startswith(prefix))
        shipped = (BUILT_IN / group / f"{name}.yaml").is_file()
        yield _Entry(str(file.get("paper") or (next(prefixed, _GENERAL) if shipped else _YOURS)), name, text)


def _print(kind: str, entries: list[_Entry], width: int) -> None:
    print(f"{_HEADINGS.get(kind, kind)}:")
    indent = max((len(entry.name) for entry in entries), default=0) + 6
    for paper in dict.fromkeys([_YOURS, _GENERAL, *_PAPERS, *(entry.paper for entry in entries)]):
        own = [entry for entry in entries if entry.paper == paper]
        if own:
            print(f"  {_PAPERS[paper][1] if paper in _PAPERS else paper}")
        for entry in own:
            line = f"    {entry.name}".ljust(indent) + " ".join(entry.text.split())
            print(textwrap.fill(line, width, subsequent_indent=" " * indent))


def main(argv: list[str]) -> int:
    parser = Parser("list", "List what a sweep can name, and the claims that it checks, by paper.")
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
    if "algorithms" in kinds:  # `algorithm=` takes the checks too.
        kinds.insert(kinds.index("algorithms") + 1, "checks")
    for at, kind in enumerate(dict.fromkeys(kinds or _KINDS)):
        print(end="\n" * (at > 0))
        _print(kind, list(_entries(kind, catalog)), width)
    return 0
