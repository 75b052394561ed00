"""Reading a written date in each order that it allows."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from gasflow_sym.tables.formats import Order

ORDERS: tuple[Order, ...] = ("day-first", "month-first", "year-first")
FIRST_YEAR, LAST_YEAR = 1950, 2199

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar janv janvier ene enero janeiro",
            "feb february februar févr février febrero fev fevereiro",
            "mar march mär mrz märz mars marzo março",
            "apr april avr avril abr abril",
            "may mai mayo maio",
            "jun june juni juin junio junho",
            "jul july juli juil juillet julio julho",
            "aug august août ago agosto",
            "sep sept september septembre septiembre set setembro",
            "oct october okt oktober octobre octubre out outubro",
            "nov november novembre noviembre novembro",
            "dec december dez dezember déc décembre dic diciembre dezembro",
        ),
        start=1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_FIELDS = re.compile(r"([0-9]{1,4}|[^\W\d]+)([-/., 年]{1,2})([0-9]{1,2}|[^\W\d]+)[-/., 月]{1,2}([0-9]{1,4})[.日]?")


class WrittenDate(NamedTuple):
    """What a date may mean."""

    days: tuple[int | None, ...]  # since 1970, for each of ORDERS; None where there is no such date
    needs_order: bool = False
    year_last_by_custom: bool = False  # 15/01/25 is rarely year-first, whereas 25-01-15 often is


@lru_cache(maxsize=4096)
def read_date(text: str) -> WrittenDate | None:
    """Return the possible meanings of `text`, or None if it is a date in no order."""
    if (match := _FIELDS.fullmatch(text.lower()) or _FIELDS.fullmatch(_three_fields(text))) is None:
        return None
    first, sign, middle, last = match.groups()
    if not first.isdecimal():
        found = WrittenDate((_day(last, first, middle),) * 3)
    elif len(first) == 4:
        found = WrittenDate((_day(first, middle, last),) * 3)
    elif not middle.isdecimal():
        year_last = _day(last, middle, first)
        found = WrittenDate((year_last, year_last, _day(first, middle, last) or year_last), len(last) == 2, True)
    else:
        days = (_day(last, middle, first), _day(last, first, middle), _day(first, middle, last))
        found = WrittenDate(days, True, sign != "-")
    return found if any(day is not None for day in found.days) else None


def _three_fields(text: str) -> str:
    """Drop a weekday and the "th" of a day, and part the fields that run together."""
    text = _WEEKDAY.sub("", " ".join(text.lower().split()), count=1)
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text)
    text = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})$", r"\1-\2-\3", text)
    return re.sub(r"^([0-9]{1,2})([a-z]{3})([0-9]{2,4})$", r"\1-\2-\3", text)


def _day(year: str, month: str, day: str) -> int | None:
    with suppress(ValueError):
        full_year = int(year) + ((2000 if int(year) < 69 else 1900) if len(year) == 2 else 0)  # as strptime's %y
        if FIRST_YEAR <= full_year <= LAST_YEAR and len(day) <= 2:
            return date(full_year, _MONTHS.get(month) or int(month), int(day)).toordinal() - _EPOCH
    return None
