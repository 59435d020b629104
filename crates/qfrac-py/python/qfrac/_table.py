"""Data files, read as the command line reads them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from qfrac import _native
from qfrac._arrays import Floats, count
from qfrac._errors import InputError


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers of a file. `notes` says which table and rows were used, and what was left out."""

    values: Floats
    columns: list[str]
    index: list[str]
    notes: list[str]

    def to_pandas(self) -> Any:
        """The same, as a `DataFrame`."""
        import pandas

        return pandas.DataFrame(self.values, index=self.index, columns=self.columns)


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] = (),
    sheet: int | str | None = None,
    table: int | str | None = None,
    first: int | str | None = None,
    last: int | str | None = None,
    header_line: int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    missing: Sequence[float | str] = (),
    drop_missing: bool = False,
    series: bool = False,
    field: str | None = None,
) -> Table:
    """Reads a table by the rules of docs/data-files.md. `first` and `last` are the command's `--from` and `--to`.

    `sheet` is the name of a workbook's sheet, or its number from 1.
    With `series`, the rows are dates, as for `qfrac portfolio`, and a long table gets one column for each asset.
    `field` picks its column of values, or a block of a two-row header.
    """
    reading = {
        "columns": [columns] if isinstance(columns, str) else list(columns),
        "header_line": None if header_line is None else count("header_line", header_line, 1),
        "decimal": decimal,
        "encoding": encoding,
        "missing": [str(code) for code in ([missing] if isinstance(missing, (str, int, float)) else missing)],
        "drop_missing": bool(drop_missing),
        "series": bool(series),
    }
    labels = {"sheet": sheet, "table": table, "first": first, "last": last, "field": field}
    reading |= {name: None if label is None else str(label) for name, label in labels.items()}
    try:
        return Table(**_native.read_table(Path(path).read_bytes(), reading))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
