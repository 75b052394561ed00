"""Settling each file's decimal mark and date order: from the file, else from its fellows, else not at all."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gasflow_sym.errors import GasflowError
from gasflow_sym.tables.dates import ORDERS
from gasflow_sym.tables.extraction import Extract
from gasflow_sym.tables.formats import FileFormat, Order
from gasflow_sym.tables.numbers import possible_marks
from gasflow_sym.tables.stamps import DAY, HOUR

_YEAR_FIRST = ORDERS.index("year-first")


class AmbiguityError(GasflowError):
    """The files can be read in more than one way."""


def settle_mark(extract: Extract, everyone: Sequence[Extract], file: FileFormat) -> str:
    """Return the decimal mark of one file."""
    marks = extract.marks
    if len(marks) > 1 and extract.doubtful_number:
        alike = [other for other in everyone if other.separator == extract.separator and len(other.marks) == 1]
        fellows = [other for other in alike if other.readings.keys() == extract.readings.keys()]
        marks = list({other.marks[0] for other in fellows or alike})
        if extract.separator == "," and "." in extract.doubtful_number.rpartition(": ")[2] and marks != [","]:
            marks = ["."]
        if len(marks) != 1:
            raise AmbiguityError(
                f"{extract.doubtful_number} could have a decimal mark or a thousands mark, and no other cell settles "
                'it. Set decimal = "." or decimal = "," under [file].'
            )
    if marks == [","] and len(possible_marks(file)) > 1:
        extract.notes.append("Numbers were read with a decimal comma, as the data show.")
    return marks[0]


def settle_orders(extracts: Sequence[Extract], stated: Order | None) -> list[int]:
    """Return, for each file, the index in ORDERS to read its dates by."""
    if stated is not None:
        for extract in extracts:
            if misfit := extract.misfits.get(ORDERS.index(stated)):
                raise GasflowError(f"{misfit} is not a {stated} date. Correct the cell, or `order` under [time].")
        return [ORDERS.index(stated)] * len(extracts)
    own = {index: _own_orders(extract) for index, extract in enumerate(extracts) if extract.doubtful_date}
    # Files with the same columns come from one logger, so they speak for each other before any other file does.
    by_logger: dict[frozenset[str], set[int]] = {}
    shared = set(range(len(ORDERS)))
    for index, orders in own.items():
        by_logger.setdefault(frozenset(extracts[index].readings), set(orders)).intersection_update(orders)
        shared.intersection_update(orders)
    chosen = [0] * len(extracts)
    for index, orders in own.items():
        extract = extracts[index]
        fellows = by_logger[frozenset(extract.readings)]
        chosen[index] = _choose(extract, sorted(shared or fellows or orders))
    return chosen


def clock_in(extract: Extract, order: int) -> NDArray[np.int64]:
    """Return a file's times as written, in one order."""
    return np.concatenate([stamps.clocks[order % len(stamps.clocks)] for stamps in extract.stamps])


def _own_orders(extract: Extract) -> list[int]:
    orders = [order for order in range(len(ORDERS)) if order not in extract.misfits]
    if not orders:
        raise GasflowError(
            f"The dates fit no single `order`. {extract.misfits[0]} is not day-first, and {extract.misfits[1]} is not "
            "month-first. Correct the dates, or export the file again."
        )
    forms = [form for stamps in extract.stamps for form in stamps.forms]
    fixed = np.array([form.days[0] for form in forms if not form.needs_order], "datetime64[D]")
    if len(fixed) and (fixed - fixed.astype("datetime64[M]")).astype(int).max() < 12:
        raise GasflowError(
            f"{extract.doubtful_date} stands among dates in another form, none past the 12th of a month. A spreadsheet "
            "has probably swapped their day and month. Use the logger's own export, or check them and set `order` "
            "under [time]."
        )
    if len(orders) > 1:
        smooth = [order for order in orders if _runs_through_midnight(clock_in(extract, order))]
        return smooth or orders
    return orders


def _runs_through_midnight(clock: NDArray[np.int64]) -> bool:
    """Whether a log of several rows a day passes from one date to the next without a break."""
    steps = np.abs(np.diff(clock))
    new_day = np.diff(clock // DAY) != 0
    within = steps[~new_day & (steps > 0)]
    return bool(len(within) and (steps[new_day] <= min(2 * np.median(within), 12 * HOUR)).any())


def _choose(extract: Extract, orders: list[int]) -> int:
    clocks = {order: clock_in(extract, order) for order in orders}
    reason = "as the data show"
    customary = all(form.year_last_by_custom for stamps in extract.stamps for form in stamps.forms if form.needs_order)
    if len(orders) > 1 and _YEAR_FIRST in orders and customary:
        spans = {order: np.ptp(clock) for order, clock in clocks.items()}
        if spans[_YEAR_FIRST] >= min(spans[order] for order in orders[:-1]):
            orders, reason = orders[:-1], "taking the two-digit year to come last; `order` under [time] overrides this"
    for other in orders[1:]:
        if len(differ := np.flatnonzero(clocks[other] != clocks[orders[0]])):
            days = {order: clocks[order][differ[0]].astype("datetime64[us]").item() for order in orders}
            options = " or ".join(f'order = "{ORDERS[order]}" ({day.day} {day:%B %Y})' for order, day in days.items())
            raise AmbiguityError(
                f"{extract.doubtful_date} is ambiguous, and no other date settles it. Under [time], set {options}, "
                "or give the `format`."
            )
    if len(orders) == 1 or reason != "as the data show":
        extract.notes.append(f"Dates were read {ORDERS[orders[0]]}, {reason}.")
    return orders[0]
