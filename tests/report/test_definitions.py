"""What the page says that a method is."""

import pytest

from mcpkg.kinds.loading import from_mapping
from mcpkg.report.exercise_results import ExerciseResults
from mcpkg.report.lessons import lessons
from mcpkg.report.prose import method_definition

GIBBS = {"chain": "gibbs", "conditionals": {"U": "uniform(0, 1)"}}


@pytest.mark.parametrize(
    ("kind", "method", "opening", "lesson"),
    [
        ("metropolis", {"step": 1}, "Markov chains that take random steps.", "metropolis.py"),
        ("metropolis", {"chain": "independence"}, "Markov chains that draw", "independence.py"),
        ("metropolis", GIBBS, "Markov chains that draw each variable", "gibbs.py"),
        ("metropolis", {}, "Independent draws.", "random.py"),
        ("metropolis", {"design": "sobol"}, "Scrambled Sobol’ points", "sobol.py"),
        ("convergence", {"rule": "simpson"}, "Points on a grid", "runs.py"),
    ],
)
def test_a_method_is_described_as_what_it_is(kind, method, opening, lesson):
    keys = {"kind": kind, "variables": {"U": "uniform(0, 1)"}, "value": "U"}
    exercise = from_mapping("mine", keys | {"methods": {"m": method}})
    assert method_definition("m", exercise.spec.method("m")).startswith(opening)
    assert lessons(ExerciseResults(exercise, []), "m")[0].path.endswith(lesson)
