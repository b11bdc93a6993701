"""`emdlab reproduce`."""

from emdlab.cli import sweep

_DESCRIPTION = """Run the experiments for every claim of the papers, into results/ and paper_figures/.

  emdlab reproduce                   everything
  emdlab reproduce scale=full        the long run
  emdlab reproduce algorithm=sod     only the runs of one algorithm

Here algorithm= and dataset= select among each experiment's own; other overrides replace its axes."""


def main(argv: list[str]) -> int:
    return sweep.run(sweep.parse("reproduce", _DESCRIPTION, argv), reproduce=True)
