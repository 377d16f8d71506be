"""Rows as CSV and as a data frame."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpkg.results.row import COLUMNS, Row

if TYPE_CHECKING:
    import pandas as pd


def spreadsheet_text(cell: Any) -> Any:
    """Puts an apostrophe before text that a spreadsheet would take for a formula."""
    active = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if active else cell


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """Floats keep every digit, and None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([spreadsheet_text(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def summary_text(rows: Iterable[Row]) -> str:
    return csv_text(COLUMNS, (row.cells() for row in rows))


def to_frame(rows: Iterable[Row]) -> "pd.DataFrame":
    import pandas as pd

    measured = COLUMNS[COLUMNS.index("estimate") : COLUMNS.index("flags")]
    cells = [row.cells() for row in rows]
    columns = {name: [row[name] for row in cells] for name in COLUMNS}
    return pd.DataFrame(columns | {name: np.array(columns[name], float) for name in measured})
