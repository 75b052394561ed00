"""The sheets of an xlsx workbook."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal
from xml.etree.ElementTree import ParseError

import fastexcel
import numpy as np
import polars as pl

from gasflow_sym.errors import GasflowError, listed, unknown_name
from gasflow_sym.tables import limits
from gasflow_sym.tables.archive import Archive
from gasflow_sym.tables.formats import FileFormat
from gasflow_sym.tables.grid import Block, Grid, Places
from gasflow_sym.tables.names import count_matches, folded
from gasflow_sym.tables.stored import no_text, row_text


class SheetGrid(Grid):
    """One sheet. Row numbers are those that the spreadsheet shows."""

    def __init__(self, book: fastexcel.ExcelReader, archive: Archive, sheet: str, name: str, file: FileFormat) -> None:
        self.place = Places(f"{name}, sheet {sheet}", "row")
        self.notes = []
        self._book, self._sheet = book, sheet
        facts = archive.inspect(sheet)
        self._hidden_text, self._percent_columns = facts.hidden_text, facts.percent_columns
        text = self._load("string")
        self._height = max(
            [*map(len, text.values()), *(max(rows) + 1 for rows in facts.hidden_text.values())], default=0
        )
        self._first_column = min([*text, *facts.hidden_text], default=0)
        columns = []
        for column in range(self._first_column, max([*text, *facts.hidden_text], default=0) + 1):
            cells = self._full_length(text.get(column, no_text(0)))
            if hidden := facts.hidden_text.get(column):
                cells = cells.scatter(list(hidden), list(hidden.values()))
            columns.append(cells.alias(str(column)))
        self.footer = min(file.footer_rows or 0, self._height)
        self._text = pl.DataFrame(columns).head(self._height - self.footer)
        self.head = [row_text(row) for row in self._text.head(limits.HEAD_ROWS).rows()]
        self.head_lines = range(1, len(self.head) + 2)

    def blocks(self, start: int, width: int, values: list[int], clocks: list[int]) -> Iterator[Block]:
        body = self._text.slice(start)
        if not body.height:
            return
        lines = np.arange(start + 1, start + 1 + body.height, dtype=np.int32)
        block = Block(lines, {}, lambda row: row_text(body.row(row)))
        with _refusing_damage(self.place.name):
            stored = self._numbers([self._first_column + index for index in values])
        for index in {*values, *clocks}:
            text, column = body.to_series(index), self._first_column + index
            if index not in clocks and column in stored:
                block.stored[index] = stored[column].slice(start, body.height)
                text = text.zip_with(block.stored[index].is_null(), no_text(1))
            block.text[index] = _tidy_times(text)
            if column in self._percent_columns and index not in clocks:
                block.shown_as_percent.add(index)
        yield block

    def _numbers(self, columns: list[int]) -> dict[int, pl.Series]:
        """Return the cells that hold numbers. Loaded as text they keep only nine decimals."""
        numbers = {column: cells for column, cells in self._load("float").items() if column in columns}
        # Loaded as numbers, the text "1.299" passes for one. Loaded as booleans, only true numbers have a value.
        doubtful = any(self._text[str(column)].str.contains(r"^[-+]?[1-9]\d{0,2}\.\d{3}$").any() for column in numbers)
        flags = self._load("boolean") if doubtful else None
        for column, cells in numbers.items():
            if flags is not None:
                cells = cells.set(flags[column].is_null(), None)
            numbers[column] = self._full_length(cells).scatter(list(self._hidden_text.get(column, [])), None)
        return numbers

    def _load(self, kind: Literal["string", "float", "boolean"]) -> dict[int, pl.Series]:
        sheet = self._book.load_sheet(self._sheet, header_row=None, skip_rows=0, dtypes=kind)
        if not sheet.width:
            return {}
        columns = [column.absolute_index for column in sheet.selected_columns]
        return dict(zip(columns, sheet.to_polars().get_columns(), strict=True))

    def _full_length(self, cells: pl.Series) -> pl.Series:
        return cells.extend_constant(None, self._height - len(cells))


def open_sheets(content: bytes, name: str, file: FileFormat, wanted: Sequence[str]) -> list[Grid]:
    """Open the sheets named in the plan, or else the one that holds the wanted columns."""
    with _refusing_damage(name):
        archive = Archive(content, name)
        book = fastexcel.read_excel(content)
        sheets = archive.visible if file.sheet is None else _named_sheets(archive.sheets, file.sheet, name)
        grids = {sheet: SheetGrid(book, archive, sheet, name, file) for sheet in sheets}
    grids = {sheet: grid for sheet, grid in grids.items() if grid.head}
    if not grids:
        raise GasflowError(f"{name} is empty. Export it again, or check `sheet` under [file].")
    if file.sheet is not None:
        return list(grids.values())
    if not wanted:
        return sorted(grids.values(), key=lambda grid: -len(grid.head))
    merit = {sheet: max(count_matches(grid.head, wanted)) for sheet, grid in grids.items()}
    best = [sheet for sheet in grids if merit[sheet] == max(merit.values())]
    if len(best) > 1 and merit[best[0]]:
        raise GasflowError(
            f"{name} has the wanted columns on several sheets: {listed(best)}. "
            "Set `sheet` under [file] to one name, or to a list of those to read."
        )
    if others := [sheet for sheet in grids if sheet != best[0]]:
        grids[best[0]].notes.append(f"The sheet {best[0]!r} was read, and not {listed(map(repr, others))}.")
    return [grids[best[0]]]


def _named_sheets(sheets: list[str], choice: str | int | list[str], name: str) -> list[str]:
    by_folded = {folded(sheet): sheet for sheet in sheets}
    if isinstance(choice, int) and str(choice) not in sheets and 1 <= choice <= len(sheets):
        return [sheets[choice - 1]]
    names = choice if isinstance(choice, list) else [str(choice)]
    for sheet in names:
        if folded(sheet) not in by_folded:
            raise unknown_name("`sheet`", sheet, sheets, name)
    return [by_folded[folded(sheet)] for sheet in names]


def _tidy_times(text: pl.Series) -> pl.Series:
    """Undo what storing times as days from 1900 does: a date before a time of day, and noise in the milliseconds."""
    if text.str.contains(r":[0-9]{2}\.(?:99|00)[0-9]$").any():
        times = text.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False).dt.round("100ms")
        text = times.dt.to_string("%Y-%m-%d %H:%M:%S%.f").fill_null(text)
    return text.str.replace("^1899-12-3[01] ", "").str.replace("^1900-01-01 00:00:00$", "24:00:00")


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except GasflowError:
        raise
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        zlib.error,
        ParseError,
        EOFError,
        LookupError,
        OSError,
        RuntimeError,  # an encrypted part, or an unknown compression
        ValueError,
    ):
        raise GasflowError(f"{name} is a damaged or incomplete workbook. Export it again, or save it as CSV.") from None
