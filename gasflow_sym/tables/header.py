"""A first look at a data file, for writing a plan. What is ambiguous is reported, and is no error."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gasflow_sym.errors import GasflowError
from gasflow_sym.tables.asides import Asides
from gasflow_sym.tables.extraction import Extractor
from gasflow_sym.tables.formats import FileFormat, Kind, TimeFormat
from gasflow_sym.tables.grid import Block, Grid, quoted
from gasflow_sym.tables.layout import Layout, find_layout
from gasflow_sym.tables.merging import finish, merge
from gasflow_sym.tables.numbers import Reading, marks_shown, possible_marks, read_cells
from gasflow_sym.tables.opening import open_grids
from gasflow_sym.tables.settling import settle_mark, settle_orders
from gasflow_sym.tables.sources import Source
from gasflow_sym.tables.stamps import read_stamps

SAMPLE_ROWS = 3000
_SENTINELS = (-9999, -999, -99999, -999.9, -999.25, -32768, 9999, 99999)
_TIME_NAME = re.compile(r"date|time|stamp|datum|zeit|fecha|hora|heure|epoch|\b(?:day|ts|utc)\b", re.IGNORECASE)


@dataclass
class Header:
    """What the top of a file shows."""

    names: list[str]
    units: dict[str, str]
    samples: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    states: list[str] = field(default_factory=list)
    time: TimeFormat | None = None
    doubts: list[str] = field(default_factory=list)


def read_header(source: Source, file: FileFormat) -> Header:
    """Describe a file's columns, and guess which of them hold the time."""
    grid, *others = open_grids(source, file, [])
    layout = find_layout(grid, file, [])
    counts = Counter(filter(None, layout.headers))
    columns = {name: column for column, name in enumerate(layout.headers) if counts[name] == 1}
    header = Header(list(counts), {name: layout.units[at] for name, at in columns.items() if at in layout.units})
    header.doubts += [
        f"Several columns are called {name!r}. Rename them to use one as a `column`."
        for name in counts
        if counts[name] > 1
    ]
    if others and file.sheet is None:
        header.doubts.append(
            f"The workbook has several sheets, and this is {grid.place.name}. Set `sheet` under [file]."
        )
    try:
        _look_at_rows(header, grid, layout, columns, file)
    except GasflowError as error:
        header.doubts.append(str(error))
    return header


def _look_at_rows(header: Header, grid: Grid, layout: Layout, columns: dict[str, int], file: FileFormat) -> None:
    # Stored numbers that may be times are needed as text.
    clock_like = [column for name, column in columns.items() if _TIME_NAME.search(name)]
    blocks = grid.blocks(layout.start, len(layout.headers), list(columns.values()), clock_like)
    if not columns or (block := next(blocks, None)) is None:
        raise GasflowError(f"{grid.place.name} has no rows under a header. Check `header_row` under [file].")
    clocks = _time_columns(block, columns)
    rows = _sample_rows(grid, block, layout, [columns[name] for name in clocks])
    _sample(header, block, rows, {name: at for name, at in columns.items() if name not in clocks}, file)
    if clocks:
        header.time = TimeFormat(column=clocks[0] if len(clocks) == 1 else clocks)
    else:
        header.doubts.append("No column of dates and times was recognised. Set `column` and `format` under [time].")
    _rehearse(header, grid, layout, file)


def _time_columns(block: Block, columns: dict[str, int]) -> list[str]:
    text = {name: block.text[column].head(100) for name, column in columns.items()}
    # A plain number is taken for a time only if its header says so.
    text = {
        name: cells
        for name, cells in text.items()
        if cells.count() and (_TIME_NAME.search(name) or cells.str.contains(r"[:/]|\w[-. ]\w+[-. ]\w").any())
    }

    def different_times(*names: str) -> int:
        stamps = read_stamps([text[name] for name in names], None, stored=False)
        readable = stamps.readable()
        enough = 2 * readable.sum() >= text[names[0]].count()
        return len(np.unique(np.maximum.reduce(stamps.clocks)[readable])) if enough else 0

    dates = [name for name in text if different_times(name)][:5]
    options = [[name] for name in dates] + [[day, name] for day in dates for name in text if name not in dates][:20]
    # In a log of one row a day, a time of day tells no more rows apart, but it still belongs to the date.
    return max(
        options,
        key=lambda names: (different_times(*names), len(names) == 2 and text[names[1]].str.contains(":").any()),
        default=[],
    )


def _sample_rows(grid: Grid, block: Block, layout: Layout, clocks: list[int]) -> NDArray[np.intp]:
    count = min(SAMPLE_ROWS, len(block.lines))
    if clocks:
        data = read_stamps([block.text[column].head(count) for column in clocks], None, stored=False).readable()
    else:
        asides = Asides(layout, [], [])
        data = np.array([asides.reason(block.cells(row), grid.place(block.lines[row])) is None for row in range(count)])
    return np.setdiff1d(np.flatnonzero(data), block.ragged).astype(np.intp)


def _sample(header: Header, block: Block, rows: NDArray[np.intp], columns: dict[str, int], file: FileFormat) -> None:
    text = {name: block.text[column].gather(rows) for name, column in columns.items()}
    shown = {mark for cells in text.values() for mark in marks_shown(cells.head(300).drop_nulls())}
    marks = [mark for mark in possible_marks(file) if mark in shown] or possible_marks(file)
    for name, column in columns.items():
        stored = block.stored[column].gather(rows) if column in block.stored else None
        readings: list[Reading] = [read_cells(text[name], stored, False, mark, file) for mark in marks]
        number = min(readings, key=lambda reading: np.isnan(reading.values).sum())
        state = read_cells(text[name], stored, True, marks[0], file)
        if state.first_bad is None and not np.isnan(state.values).all():
            header.states.append(name)
            header.samples[name] = state.values
        elif 2 * np.isfinite(number.values).sum() > len(rows) - number.marks.total():
            header.samples[name] = np.where(np.isfinite(number.values), number.values, np.nan)
            if number.first_bad is not None:
                cell = quoted(text[name][number.first_bad])
                header.doubts.append(
                    f"{name!r} holds {cell}. If that means no reading, add it to `missing` under [file]."
                )
            header.doubts += [
                f"{name!r} holds {value}. If that means no reading, add it to `missing` under [file]."
                for value in _SENTINELS
                if value in number.values
                and not (np.abs(number.values / value - 1) < 0.1)[number.values != value].any()
            ]


def _rehearse(header: Header, grid: Grid, layout: Layout, file: FileFormat) -> None:
    """Read the whole file as a run would, to find what it would refuse."""
    kinds: dict[str, Kind] = {
        name: "number"
        for name in header.samples
        if name not in header.states and not any(doubt.startswith(repr(name)) for doubt in header.doubts)
    }
    extract = Extractor(grid, layout, kinds, header.time, file).extract()
    mark = extract.marks[0]
    try:
        mark = settle_mark(extract, [], file)
    except GasflowError as error:  # the dates may be in doubt as well
        header.doubts.append(str(error))
    merge([finish(extract, mark, settle_orders([extract], None)[0], None, header.time, file)], file.duplicates)
