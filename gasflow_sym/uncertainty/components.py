"""An input's stated uncertainty, in any of its forms, as standard uncertainties."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gasflow_sym.arrays import Column, Integers, Rows, extent_of, part
from gasflow_sym.errors import GasflowError, unknown_name
from gasflow_sym.units.conversion import absolute_zero, ratio, split_quantity
from gasflow_sym.units.parsing import parse_unit

MAX_COMPONENTS = 20
HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6)}  # in standard uncertainties
_LARGEST_K = 20
_TIMES = ("systematic", "random", "calibration")
_KEYS = ("u", "k", "limit", "distribution", "dof", "full_scale", "of", "time", "periods", "instrument")
_FORMS = 'Write it like 0.5, "1.5%", "0.5 K", {u = "3%", k = 2} or {limit = "4%", distribution = "rectangular"}.'


class Periods(NamedTuple):
    """Rows with one code share one error. Totals from separate calls share it where the labels are the same."""

    codes: Integers | int
    labels: Sequence[str] = ()  # none where the periods mean nothing outside this call


@dataclass(frozen=True)
class Component:
    size: Column  # a standard uncertainty; if relative, as a fraction of the reading less `zero`
    relative: bool = False
    zero: Column = 0.0
    distribution: str = "normal"
    dof: float = math.inf
    time: str = "systematic"
    periods: Periods | None = None  # with time "random": the rows that share one reading
    instrument: str | None = None

    def errors(self, readings: Column, rows: slice) -> Column:
        """How far each reading moves when the error is one standard uncertainty."""
        size = part(self.size, rows)
        return size * (readings - part(self.zero, rows)) if self.relative else size


class Scale(NamedTuple):
    """How the numbers in a statement of uncertainty relate to the input's declared unit."""

    unit: str  # that bare numbers are in
    difference: Callable[[str], float]  # from a difference in a unit, or in "" for a bare number, to the declared unit
    logged_zero: Column = 0.0  # where that unit's 0 lies, in the declared unit
    absolute_zero: float = 0.0  # differs from it for °C, °F and gauge pressure


def declared_scale(unit: str) -> Scale:
    def difference(other: str) -> float:
        return float(ratio(parse_unit(other), parse_unit(unit))) if other not in ("", unit) else 1.0

    return Scale(unit, difference, absolute_zero=absolute_zero(unit))


def read_components(name: str, spec: Any, scale: Scale, rows: Rows) -> list[Component]:
    """Arrays in `spec` are fitted to `rows`."""
    specs = list(spec) if isinstance(spec, list | tuple) else [spec]
    try:
        if not 0 < len(specs) <= MAX_COMPONENTS:
            raise GasflowError(
                f"a list holds 1 to {MAX_COMPONENTS} components. For a value per row, give a NumPy array."
            )
        if len(specs) == rows.size > 1 and all(isinstance(each, Real) for each in specs):
            raise GasflowError(
                "a list of numbers as long as the data is ambiguous. Give a NumPy array for a value per row,"
                " or write each component as {'u': ...}."
            )
        return [each if isinstance(each, Component) else _component(name, each, scale, rows) for each in specs]
    except GasflowError as error:
        text = str(error)
        raise GasflowError(f"Uncertainty of {name}: {text[0].lower()}{text[1:]}") from None


def _component(name: str, spec: Any, scale: Scale, rows: Rows) -> Component:
    entry = spec if isinstance(spec, Mapping) else {"u": spec}
    for key in entry:
        if key not in _KEYS:
            raise unknown_name("key", key, _KEYS)
    if ("u" in entry) == ("limit" in entry):
        raise GasflowError(f"give either u or limit. {_FORMS}")
    distribution = _one_of(
        entry, "distribution", ("normal", *HALF_WIDTHS), "rectangular" if "limit" in entry else "normal"
    )
    if "limit" in entry and (distribution == "normal") != ("k" in entry):
        raise GasflowError('a limit takes the distribution "rectangular" or "triangular", or "normal" with k.')
    divisor = _positive(entry, "k", HALF_WIDTHS.get(distribution, 1.0) if "limit" in entry else 1.0)
    if divisor > _LARGEST_K:
        raise GasflowError(f"k is a coverage factor, such as 2 for 95 %, and not {divisor:g}.")
    size, relative = _size(name, entry.get("u", entry.get("limit")), scale, rows)
    if not relative and entry.keys() & {"full_scale", "of"}:
        raise GasflowError('full_scale and of say what a percentage is of. Give one, such as "1%", or leave them out.')
    if "full_scale" in entry:
        span, is_percentage = _size(name, entry["full_scale"], scale, rows)
        span = span * 100 * scale.difference("%") if is_percentage else span  # the range of a gas analyser
        if "of" in entry or not np.all(span):
            raise GasflowError(f"full_scale is a number above 0 in {scale.unit}, or one with its unit, without `of`.")
        size, relative = size * span, False
    time = _one_of(entry, "time", _TIMES, "systematic")
    if (time == "calibration") != ("periods" in entry):
        raise GasflowError('time = "calibration" and periods go together. Give both, or neither.')
    if not isinstance(instrument := entry.get("instrument"), str | None) or instrument == "":
        raise GasflowError("instrument is a name in quotes.")
    component = Component(
        size / divisor,
        relative,
        distribution=distribution,
        dof=math.inf if entry.get("dof") == math.inf else _positive(entry, "dof", math.inf),
        time=time,
        periods=read_periods(f"periods of {name}", entry["periods"], rows) if "periods" in entry else None,
        instrument=instrument,
    )
    return replace(component, zero=_zero(entry, scale)) if relative else component


def _size(name: str, given: Any, scale: Scale, rows: Rows) -> tuple[Column, bool]:
    if isinstance(given, str):
        if (parts := split_quantity(given.strip().removeprefix("±").removeprefix("+/-"))) is None:
            raise GasflowError(f"cannot read {given[:60]!r}. {_FORMS}")
        relative = parts[1] in ("%", "percent", "per cent")
        size: Column = parts[0] / 100 if relative else parts[0] * scale.difference(parts[1])
    elif given is None or isinstance(given, bool | Mapping):
        raise GasflowError(f"cannot read {given!r}. {_FORMS}")
    else:
        size, relative = rows.take(f"the uncertainty of {name}", given) * scale.difference(""), False
    if not (0 <= size < math.inf if isinstance(size, float) else not np.any((size < 0) | (size == math.inf))):
        raise GasflowError("it must be finite and not negative.")
    return size, relative


def _zero(entry: Mapping[str, Any], scale: Scale) -> Column:
    """What is taken off a reading before a percentage of it is taken."""
    if np.all(scale.logged_zero == scale.absolute_zero):
        return scale.absolute_zero
    if "of" not in entry:
        raise GasflowError(
            f"a percentage of a reading in {scale.unit} is ambiguous, as its zero is arbitrary. Give a difference such"
            f' as "0.5 {scale.unit}", or say what it is of: {{u = "1%", full_scale = 100}},'
            ' {u = "1%", of = "reading"} for the number as logged, or {u = "1%", of = "absolute"}'
            " for kelvin or absolute pressure."
        )
    return scale.logged_zero if _one_of(entry, "of", ("reading", "absolute"), "") == "reading" else scale.absolute_zero


def read_periods(name: str, given: Any, rows: Rows) -> Periods:
    """A label for each row, or one label for them all."""
    if isinstance(given, Periods):
        return given
    if isinstance(given, str):
        return Periods(0, [given])
    labels = np.asarray(given)
    if not labels.ndim:
        raise GasflowError(f"{name} must be an array with a label for each row, or one text for all the rows.")
    rows.fit(extent_of(name, given, labels.shape))
    distinct, codes = distinct_labels(name, labels)
    return Periods(codes, [_label_text(label) for label in distinct])


def distinct_labels(name: str, labels: Any) -> tuple[Any, Integers]:
    try:
        distinct, codes = np.unique(labels.reshape(-1), return_inverse=True)
        if not np.any(distinct != distinct):
            return distinct, codes
    except TypeError:
        pass
    raise GasflowError(f"{name} has a missing label, or labels of several types. Give every row one.")


def _label_text(label: Any) -> str:
    """The same text for 3 and 3.0, and for one instant at any resolution."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label.astype("datetime64[us]"), unit="auto"))
    return str(int(label)) if isinstance(label, float | np.floating) and float(label).is_integer() else str(label)


def _one_of(entry: Mapping[str, Any], key: str, valid: Sequence[str], default: str) -> str:
    chosen = entry.get(key, default)
    if not isinstance(chosen, str) or chosen not in valid:
        raise unknown_name(key, chosen, valid)
    return chosen


def _positive(entry: Mapping[str, Any], key: str, default: float) -> float:
    if key not in entry:
        return default
    number: Any = entry[key]
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 < float(number) < math.inf:
        raise GasflowError(f"{key} must be a number above 0, not {number!r}.")
    return float(number)
