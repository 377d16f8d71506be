"""One exercise's figures, drawn once and kept in one file for the page."""

import base64
import json
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mcpkg.exercises.exercise import Exercise
from mcpkg.results.atomic import write_text
from mcpkg.results.result import Result

if TYPE_CHECKING:
    from mcpkg.report.figures.view import Drawing, Illustration


@dataclass(frozen=True)
class Picture:
    png: str
    """In base 64."""
    width: int
    height: int
    caption: str
    alt: str


@dataclass(frozen=True)
class Gallery:
    diagram: Picture | None
    pictures: list[Picture]
    faults: list[str]
    """For each figure that could not be drawn, which and why."""


def picture_of(drawn: "Illustration") -> Picture:
    # Reading a gallery must not wait for matplotlib.
    from mcpkg.report.figures.pictures import png

    width, height = map(int, drawn.figure.bbox.size)
    encoded = base64.b64encode(png(drawn.figure)).decode()
    return Picture(encoded, width, height, drawn.caption, drawn.alt)


def draw_gallery(exercise: Exercise, result: Result) -> Gallery:
    from mcpkg.report.figures.diagram import network
    from mcpkg.report.figures.pictures import draw, drawings

    faults = []

    def attempt(drawing: "Drawing") -> Picture | None:
        try:
            return picture_of(drawn) if (drawn := draw(drawing)) else None
        except Exception as error:  # An unforeseen exercise may cost a figure, never the report.
            faults.append(f"The figure `{_name(drawing)}` could not be drawn: {_reason(error)}")
            return None

    diagram = attempt(partial(network, exercise.spec.diagram))
    pictures = []
    try:
        for drawing in drawings(exercise, result):
            if picture := attempt(drawing):
                pictures.append(picture)
    except Exception as error:
        faults.append(f"The remaining figures could not be drawn: {_reason(error)}")
    return Gallery(diagram, pictures, faults)


def _name(drawing: "Drawing") -> str:
    function = getattr(drawing, "func", drawing)
    about = [given for given in getattr(drawing, "args", ()) if isinstance(given, str)]
    return ", ".join([getattr(function, "__name__", "figure").strip("_"), *about])


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:300]}"


def write_gallery(exercise: Exercise, result: Result, path: Path) -> None:
    write_text(path, json.dumps(asdict(draw_gallery(exercise, result))))


def read_gallery(path: Path) -> Gallery:
    stored = json.loads(path.read_bytes())
    diagram = stored["diagram"] and Picture(**stored["diagram"])
    return Gallery(diagram, [Picture(**each) for each in stored["pictures"]], stored["faults"])
