"""The observed data of a test: a CSV file with one column for each variable."""

import csv
import math
from collections.abc import Mapping

import numpy as np

from mcpkg.arrays import Floats
from mcpkg.errors import ExerciseError


def read_columns(text: str, name: str, lengths: Mapping[str, int]) -> dict[str, Floats]:
    """The columns that are named in `lengths`. Without a header they come in that order."""
    lines = _cells(text, name)
    if not lines:
        raise ExerciseError(f"`{name}` is empty.", "Give it a row for each observation.")
    if None not in map(_number, first := lines[0][1]) and len(first) <= len(lengths):
        places = dict(zip(lengths, range(len(first)), strict=False))
    else:
        places, lines = _places(first, lengths), lines[1:]
    if not places:
        raise ExerciseError(
            f"The first row of `{name}` names none of the variables.",
            f"Head each column with one of: {', '.join(lengths)}.",
        )
    columns = {}
    for column, place in places.items():
        cells = [(line, row[place] if place < len(row) else "") for line, row in lines]
        while cells and not cells[-1][1]:  # Two samples may differ in length.
            cells.pop()
        for line, cell in (pair for pair in cells if _number(pair[1]) is None):
            raise ExerciseError(
                f"Line {line} of `{name}` has `{cell[:40] or ' '}` for `{column}`, not a number.",
                "Correct the cell, or remove its row.",
            )
        if len(cells) != lengths[column]:
            raise ExerciseError(
                f"`{name}` has {len(cells):,} values of `{column}`, but the hypothesis draws "
                f"{lengths[column]:,}.",
                f"Give the variable `size={len(cells)}`, so that like is compared with like.",
            )
        columns[column] = np.array([_number(cell) for _, cell in cells])
    return columns


def _cells(text: str, name: str) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, with their line numbers."""
    first = text.lstrip().partition("\n")[0]
    # A lone heading means one column, whose commas can only be decimal.
    delimiter = next((mark for mark in ";\t," if mark in first), ";")
    reader = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        cause = f"Line {reader.line_num} of `{name}` cannot be read: {error}."
        raise ExerciseError(cause, "Save the file as CSV again.") from None
    rows = [(line, row) for line, row in rows if any(row)]
    for line, _ in (pair for pair in rows if any(pair[1][len(rows[0][1]) :])):
        cause = f"Line {line} of `{name}` has more cells than the first row."
        raise ExerciseError(cause, "With decimal commas, separate the cells by semicolons.")
    return rows


def _places(header: list[str], lengths: Mapping[str, int]) -> dict[str, int]:
    folded = {name.casefold(): name for name in lengths}
    names = [cell if cell in lengths else folded.get(cell.casefold()) for cell in header]
    for name in (name for name in lengths if names.count(name) > 1):
        raise ExerciseError(f"Two columns are headed `{name}`.", "Rename or remove one of them.")
    return {name: place for place, name in enumerate(names) if name}


def _number(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
