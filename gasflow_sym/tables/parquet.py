"""Parquet files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

import numpy as np
import polars as pl

from gasflow_sym.errors import GasflowError
from gasflow_sym.tables import limits
from gasflow_sym.tables.formats import FileFormat
from gasflow_sym.tables.grid import BLOCK_ROWS, Block, Grid, Places, check_width
from gasflow_sym.tables.stored import as_numbers, as_text, no_text, row_text


class ParquetGrid(Grid):
    """A Parquet file. Its rows count from 1, and its header takes no line."""

    fixed_header = True

    def __init__(self, content: bytes, name: str, file: FileFormat) -> None:
        self.place = Places(name, "row")
        self.notes = []
        with self._refusing_damage():
            self._table = pl.scan_parquet(io.BytesIO(content))
            self._names = self._table.collect_schema().names()
            check_width(len(self._names), name)
            rows = self._table.select(pl.len()).collect().item()
            if rows > limits.MAX_ROWS:
                raise GasflowError(f"{name} has more than the limit of {limits.MAX_ROWS:,} rows. Split it.")
            self.footer = min(file.footer_rows or 0, rows)
            self._rows = rows - self.footer
            first = self._table.head(min(limits.HEAD_ROWS, self._rows)).collect()
        self.head = [self._names, *map(row_text, first.rows())]
        self.head_lines = [1, *range(1, len(self.head) + 1)]

    def blocks(self, start: int, width: int, values: list[int], clocks: list[int]) -> Iterator[Block]:
        for first in range(0, self._rows, 5 * BLOCK_ROWS):
            part = self._table.slice(first, min(5 * BLOCK_ROWS, self._rows - first))
            with self._refusing_damage():
                frame = part.select(pl.nth(sorted({*values, *clocks}))).collect()
            lines = np.arange(first + 1, first + frame.height + 1, dtype=np.int32)
            whole = cache(part.collect)
            block = Block(lines, {}, partial(lambda whole, row: row_text(whole().row(row)), whole))
            for index in {*values, *clocks}:
                column = frame[self._names[index]]
                if index not in clocks and (numbers := as_numbers(column)) is not None:
                    block.stored[index], block.text[index] = numbers, no_text(frame.height)
                else:
                    block.text[index] = as_text(column)
            yield block

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise GasflowError(f"{self.place.name} is a damaged or incomplete Parquet file. Export it again.") from None
