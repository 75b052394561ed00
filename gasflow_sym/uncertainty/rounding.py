"""Numbers for the screen. Files keep every digit."""

import math


def last_digit(u: float, digits: int = 2) -> int:
    """The power of ten of the last of `digits` significant digits of `u`, once it is rounded."""
    return int(f"{u:.{digits - 1}e}".partition("e")[2]) - digits + 1


def rounded(value: float, u: float) -> str:
    """`value` to the second significant digit of `u` (JCGM 100, 7.2.6)."""
    if not (math.isfinite(value) and 0 < u < math.inf) or u < 1e-12 * abs(value):
        return significant(value, 10)
    place = last_digit(u)
    if not -9 < place < 12:
        return f"{value:.{max(last_digit(abs(value) or u, 1) - place, 0)}e}"
    return f"{round(value, -place) + 0.0:,.{max(-place, 0)}f}"


def plus_minus(value: float, u: float) -> str:
    return f"{rounded(value, u)} ± {rounded(u, u)}"


def significant(value: float, digits: int = 4) -> str:
    """Without an exponent where the size allows, and without trailing zeros."""
    if 10**digits <= abs(value) < 1e15:
        return f"{round(value, -last_digit(abs(value), digits)):,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def per_cent(part: float, whole: float, digits: int = 3) -> str:
    return f"{significant(100 * part / abs(whole), digits)} %" if whole and math.isfinite(whole) else "no percentage"


def with_unit(number: str, unit: str) -> str:
    return number if unit in ("", "1") else f"{number} {unit}"
