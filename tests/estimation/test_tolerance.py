import math

import pytest
from scipy import stats

from mcpkg.estimation.designs import DESIGNS
from mcpkg.estimation.stopping import half_width
from tests.estimation.harness import LEVEL, covers, estimate, exercise, repeated

VARIABLES = {"U": "uniform(0, 1)", "V": "uniform(0, 1)"}
VALUE, TRUTH = "V * exp(U * V)", math.e - 2
every_design = pytest.mark.parametrize("design", DESIGNS)


@every_design
def test_it_stops_soon_after_the_tolerance_is_met(design):
    strata = {"strata": 4} if design == "stratified" else {}  # Else it would follow the size.
    problem = exercise(VALUE, {"design": design, **strata}, **VARIABLES)
    tolerance = half_width(estimate(problem, 100_000))
    found = estimate(problem, 10**9, tolerance=tolerance)
    assert half_width(found) <= tolerance
    assert 30_000 < found.evaluations < 600_000
    assert not found.note or "batches" in found.note
    if design == "sobol":
        assert math.log2(found.evaluations / found.details["replicates"]).is_integer()


@every_design
def test_stopping_early_keeps_the_coverage(design):
    problem, runs = exercise(VALUE, {"design": design}, **VARIABLES), 120
    estimates = repeated(problem, runs, 10**6, half_width(estimate(problem, 8000)))
    assert sum(not covers(one, TRUTH) for one in estimates) <= stats.binom.isf(LEVEL, runs, 0.05)


@every_design
def test_a_run_of_zeros_stops_nothing(design):
    problem = exercise("U * V > 0.99", {"design": design}, **VARIABLES)
    found = estimate(problem, 10**8, tolerance=0.01)
    assert found.trusted
    assert abs(found.estimate - (0.01 + 0.99 * math.log(0.99))) < 5 * found.std_error


@every_design
def test_it_says_when_the_ceiling_comes_first(design):
    found = estimate(exercise(VALUE, {"design": design}, **VARIABLES), 20_000, tolerance=1e-9)
    assert 10_000 <= found.evaluations <= 20_000
    assert "not reached within the ceiling of 20,000" in found.note


@pytest.mark.slow
def test_stopping_on_five_replicates_keeps_the_coverage():
    """Left as it is at the stop, the t interval misses in about 9% of runs."""
    method = {"design": "latin_hypercube", "replicates": 5}
    problem, runs = exercise("(U - 0.5) * (V - 0.5)", method, **VARIABLES), 3000
    estimates = repeated(problem, runs, 10**7, 0.002)
    assert all(one.trusted and half_width(one) <= 0.002 * (1 + 1e-12) for one in estimates)
    assert sum(not covers(one, 0) for one in estimates) <= 0.07 * runs


@pytest.mark.parametrize(("replicates", "flags"), [(4, ("few_hits",)), (5, ())])
def test_too_few_replicates_cannot_show_that_it_is_met(replicates, flags):
    problem = exercise(VALUE, {"design": "sobol", "replicates": replicates}, **VARIABLES)
    found = estimate(problem, 10**6, tolerance=0.01)
    assert (found.flags, found.details["tolerance_reached"]) == (flags, not flags)
    assert ("`replicates`" in found.note) == bool(flags)
