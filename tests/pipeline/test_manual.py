"""The manual names every setting, option and column."""

from pathlib import Path

import pytest
from typer.main import get_command

from mcpkg.cli.app import app
from mcpkg.pipeline.course import RULES
from mcpkg.pipeline.settings import READERS
from mcpkg.pipeline.summary import TIMING_COLUMNS
from mcpkg.results.row import COLUMNS
from mcpkg.review import calibration

DOCS = Path(__file__).parents[2] / "docs"


def missing(page, names, end="`"):
    text = (DOCS / page).read_text("utf-8")
    return [name for name in names if f"`{name}{end}" not in text]


def test_settings_rules_and_columns():
    assert not missing("settings.md", [*READERS, *RULES])
    assert not missing("results.md", [*COLUMNS, *TIMING_COLUMNS, *calibration.COLUMNS])


@pytest.mark.parametrize("command", ["run", "calibrate"])
def test_options(command):
    given = [parameter.opts[0] for parameter in get_command(app).commands[command].params]
    assert not missing("settings.md", [name for name in given if name.startswith("--")], " ")
