"""The examples in docs/samplers.md run as they are."""

import re
from pathlib import Path
from typing import get_args

import pytest

from mcpkg.exercises.kinds.sampler.spec import Algorithm, SamplerMethod
from tests.exercises.sampler.harness import alarms, exercise, rows_of

MANUAL = (Path(__file__).parents[3] / "docs" / "samplers.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize("text", examples("yaml"), ids=["two humps", "sweep"])
def test_exercises(tmp_path, text):
    assert not alarms(rows_of(exercise(tmp_path, text.replace("kind: sampler\n", ""))))


def test_python(capsys):
    for code in examples("python"):
        exec(code, {})
    variances = [float(line.split()[0]) for line in capsys.readouterr().out.splitlines()[1:]]
    assert variances == pytest.approx([0.338] * 3, abs=0.007)


def test_every_key_and_algorithm_is_described():
    for name in (*get_args(Algorithm), *SamplerMethod.model_fields):
        assert f"`{name}`" in MANUAL
