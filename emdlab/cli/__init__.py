"""The `emdlab` command. Each command is a module here, which is imported only when it is asked for."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import emdlab
from emdlab.errors import InputError, check_choice

COMMANDS = {
    "match": ("match", "the distance and the best motion between two files"),
    "pairwise": ("pairwise", "the matrix of distances among many files, and its heat map"),
    "stream": ("stream", "sketch the circular EMD of a stream in one pass"),
    "reproduce": ("reproduce", "check every claim of the papers, into results/ and paper_figures/"),
    "sweep": ("sweep", "run algorithms over datasets and axes, against the certified optimum"),
    "hunt": ("hunt", "search for the instances on which an algorithm does worst"),
    "verify": ("verify", "check a proof, a saved worst case, or every verdict in a folder of runs"),
    "figures": ("figures", "redraw a folder's tables, figures and report from its stored runs"),
    "plot": ("plot", "draw any columns of a folder's runs"),
    "compare": ("compare", "wins, losses and ratios against a baseline, instance by instance"),
    "table": ("table", "a table of a folder's runs, as LaTeX, Markdown or CSV"),
    "show": ("show", "open one run: its answer, verdict, instance, picture and command"),
    "diff": ("diff", "whether two folders hold the same results"),
    "list": ("listing", "the experiments, algorithms, datasets and claims"),
}
"""Each command's module, whose `main(argv)` returns the exit code, and its line of help."""

_SOLVE_HERE = ("match", "pairwise", "stream", "hunt")
"""A sweep solves in its workers, which report their compiling to it."""


def _help() -> str:
    lines = "\n".join(f"  {name:<11}{summary}" for name, (_, summary) in COMMANDS.items())
    return (
        "usage: emdlab COMMAND [ARGUMENTS]\n\n"
        "Earth Mover's Distance approximations, measured against a certified optimum.\n\n"
        f"commands:\n{lines}\n\n"
        "`emdlab COMMAND --help` says more.\n"
        "Exit codes: 0 done, 1 a claim was violated or a run or a proof failed, 2 bad usage or input."
    )


def _dispatch(arguments: list[str]) -> int:
    if not arguments:
        print(_help(), file=sys.stderr)
        return 2
    command, *rest = arguments
    if command in ("-h", "--help", "help", "--version"):
        print(f"emdlab {emdlab.__version__}" if command == "--version" else _help())
        return 0
    module, _ = COMMANDS[check_choice("command", command, COMMANDS)]
    if command in _SOLVE_HERE and not {"-h", "--help"} & set(rest):
        from emdlab.compiled import on_first_compilation
        from emdlab.progress import COMPILING

        on_first_compilation(lambda: print(COMPILING, file=sys.stderr))
    code: int = import_module(f"{__name__}.{module}").main(rest)
    return code


def _complain(message: object) -> None:
    print(f"emdlab: {' '.join(str(message).splitlines())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # A file's name need not be valid in the terminal's encoding.
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return code
    except InputError as error:
        _complain(error)
        return 2
    except KeyboardInterrupt:
        _complain("interrupted")
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain(error)
        return 1
