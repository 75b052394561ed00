"""The one exception and the one warning that users meet, and helpers for their wording."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES_LISTED = 40


class GasflowError(ValueError):
    """Something the user can put right. The message says where, and what to do."""


class GasflowWarning(UserWarning):
    """The result was computed, but there is something to know before relying on it."""


def listed(names: Iterable[object]) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    extra = len(texts) - _MOST_NAMES_LISTED
    return ", ".join(texts[:_MOST_NAMES_LISTED]) + (f" and {extra} more" if extra > 0 else "") or "none"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def did_you_mean(name: object, valid: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" if a valid name is close, else nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    close = get_close_matches(str(name)[:200].casefold(), by_folded, n=1, cutoff=0.7)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def unknown_name(kind: str, name: object, valid: Iterable[str], place: str = "") -> GasflowError:
    """Build the error for a name that is not one of `valid`."""
    names = list(valid)
    opening = f"{place}: unknown" if place else "Unknown"
    return GasflowError(f"{opening} {kind} {name!r}.{did_you_mean(name, names)} Valid: {listed(names)}.")
