"""A user's folder with a toy problem in it, and ways to run sweeps on it."""

import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd

import emdlab
from emdlab.cli import main
from emdlab.lab.config.request import resolve
from emdlab.lab.running.plan import make_plan

TIMINGS = ["seconds", "opt_seconds"]


class Workshop:
    def __init__(self, folder):
        self.conf, self.out = folder / "conf", folder / "out"
        shutil.copytree(
            Path(__file__).parent / "toy", self.conf, ignore=shutil.ignore_patterns("__pycache__")
        )

    def write(self, name, text):
        (self.conf / name).write_text(text, encoding="utf-8")

    def request(self, *overrides):
        return resolve(["experiment=toy", *overrides], config_dirs=[self.conf])

    def cells(self, *overrides):
        return list(make_plan(self.request(*overrides)).cells.values())

    def sweep(self, *overrides, **keywords):
        keywords = {"experiment": "toy", "out": self.out, "n_jobs": 1, **keywords}
        return emdlab.sweep(*overrides, config_dir=self.conf, progress=False, **keywords)

    def arguments(self, *overrides):
        return [
            "sweep",
            "--config-dir",
            str(self.conf),
            "experiment=toy",
            f"out={self.out}",
            "n_jobs=1",
            *overrides,
        ]

    def main(self, *overrides):
        return main(self.arguments(*overrides))

    def start(self, *overrides, **options):
        command = [sys.executable, "-m", "emdlab", *self.arguments("report=false", *overrides)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)

    def log(self):
        """Each call so far, as (function, process id)."""
        file = self.conf / "calls.log"
        lines = file.read_text().splitlines() if file.exists() else []
        return [(line.split()[0], int(line.split()[1])) for line in lines]

    def calls(self):
        """The calls since this was last asked."""
        counts = Counter(name for name, _ in self.log())
        (self.conf / "calls.log").unlink(missing_ok=True)
        return counts

    def table(self, name="runs"):
        return pd.read_csv(self.out / f"{name}.csv").drop(columns=TIMINGS, errors="ignore")


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
