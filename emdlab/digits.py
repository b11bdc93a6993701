"""Bounds as text that is still a bound: 1.99999 is not at least 2."""

import decimal


def _directed(number: float, digits: int, direction: str) -> str:
    # Going through 14 digits keeps 0.3 from becoming 0.2999 for its last bit.
    rounded = decimal.Context(digits, direction).create_decimal(f"{number:.14g}")
    return f"{float(rounded):.{digits}g}"


def rounded_down(number: float, digits: int = 4) -> str:
    return _directed(number, digits, decimal.ROUND_FLOOR)


def bracket_ends(lower: float, upper: float, digits: int) -> tuple[str, str]:
    """The ends rounded outward. If they agree to these digits, both are the nearest number."""
    if (nearest := f"{upper:.{digits}g}") == f"{lower:.{digits}g}":
        return nearest, nearest
    return rounded_down(lower, digits), _directed(upper, digits, decimal.ROUND_CEILING)
