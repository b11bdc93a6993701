"""The flags of the commands that take Hydra's overrides."""

import argparse
from typing import NoReturn

from emdlab.errors import InputError, suggestion

_HYDRAS = ("--info", "-i", "--package", "-p", "--hydra-help", "--shell-completion", "-sc")


class Parser(argparse.ArgumentParser):
    """Bad usage is one line, like any other bad input."""

    def __init__(self, command: str, description: str, epilog: str = "") -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(
            f"emdlab {command}", description=description, epilog=epilog, formatter_class=formatter
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def add_config_dir(self) -> None:
        self.add_argument(
            "--config-dir",
            "-cd",
            "--config-path",
            "-cp",
            action="append",
            default=[],
            metavar="DIR",
            help="a folder of your own with algorithm/, dataset/ or experiment/; its configs can run code",
        )

    def read(self, argv: list[str]) -> argparse.Namespace:
        """Flags may stand anywhere among the other arguments."""
        options, unknown = self.parse_known_intermixed_args(argv)
        for word in unknown:
            flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
            if word.partition("=")[0] in _HYDRAS and "--cfg" in flags:
                raise InputError(f"emdlab lacks Hydra's {word}; use --cfg job, --dry-run or `emdlab list`")
            if word.startswith("-"):
                raise InputError(f"unknown flag {word!r}; {suggestion(word, flags)}")
            self.error(f"{word!r} is one argument too many")
        return options
