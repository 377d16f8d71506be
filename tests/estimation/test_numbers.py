"""Inputs whose numbers break estimators of this kind."""

import math

import pytest
from scipy import stats

from mcpkg import ExerciseError
from mcpkg.estimation.designs import DESIGNS
from tests.estimation.harness import covers, estimate, exercise, repeated

Z, U = "normal(0, 1)", "uniform(0, 1)"
every_design = pytest.mark.parametrize("design", DESIGNS)


def test_no_hit_gives_an_upper_limit():
    found = estimate(exercise("Z > 6", Z=Z))
    assert found.flags == ("few_hits",)
    assert (found.estimate, found.ci_low, found.variance) == (0, 0, None)
    assert found.ci_high == pytest.approx(1 - 0.025 ** (1 / 10_000))


@every_design
def test_no_design_claims_that_a_missed_event_is_impossible(design):
    found = estimate(exercise("Z > 6", {"design": design}, Z=Z))
    assert found.flags == ("few_hits",)
    assert 3e-4 < found.ci_high < 1e-3


def test_an_indicator_gets_the_binomial_interval():
    found = estimate(exercise("Z > 3", Z=Z))
    expected = stats.binomtest(round(found.estimate * 10_000), 10_000).proportion_ci()
    assert (found.ci_low, found.ci_high) == pytest.approx(tuple(expected))


def test_the_error_of_antithetic_draws_comes_from_the_pairs():
    found = estimate(exercise("exp(U)", {"design": "antithetic"}, U=U))
    assert found.std_error == pytest.approx(0.000885, rel=0.04)


def test_few_replicates_get_students_t():
    found = estimate(exercise("U - U^3", {"design": "latin_hypercube", "replicates": 2}, U=U))
    assert (found.ci_high - found.ci_low) / 2 / found.std_error == pytest.approx(12.706, rel=0.01)


def test_sobol_says_how_many_points_it_used_and_reaches_no_infinity():
    found = estimate(exercise("Z^2", {"design": "sobol", "replicates": 10}, Z=Z), 1000)
    assert found.evaluations == 640
    assert abs(found.estimate - 1) < 0.1


@pytest.mark.parametrize(
    ("value", "variance"), [("1e9 + Z", 1), ("1e-100 * Z", 1e-200), ("1e120 * Z", 1e240)]
)
def test_the_variance_survives_any_offset_or_scale(value, variance):
    found = estimate(exercise(value, Z=Z), 600_000)
    assert found.variance / variance == pytest.approx(1, rel=5 * math.sqrt(2 / 600_000))
    assert not found.flags


@pytest.mark.parametrize("shift", [-1000, 1000])
def test_a_constant_in_a_log_weight_changes_nothing(shift):
    plain, shifted = (
        estimate(exercise("Z", Z=Z, weight=f"exp({c} - (Z - 1)^2 / 2)")) for c in (0, shift)
    )
    assert abs(plain.estimate - 0.5) < 5 * plain.std_error
    assert shifted.estimate == pytest.approx(plain.estimate, rel=1e-9)
    assert shifted.std_error == pytest.approx(plain.std_error, rel=1e-9)


@every_design
def test_a_weight_that_dwarfs_the_rest_is_flagged(design):
    found = estimate(exercise("Z", {"design": design}, Z=Z, weight="exp(2000 * Z)"))
    assert "low_ess" in found.flags
    assert "zero_variance" not in found.flags
    assert math.isfinite(found.estimate)


def test_an_undefined_value_is_an_error_that_shows_a_draw():
    with pytest.raises(ExerciseError, match=r"`log\(Z\)` is not a number at Z = -\d"):
        estimate(exercise("log(Z)", Z=Z))
    found = estimate(exercise("where(Z > 0, log(Z), 0)", Z=Z))
    assert abs(found.estimate + (0.5772156649 + math.log(2)) / 4) < 5 * found.std_error


@pytest.mark.parametrize("proposal", ["uniform(-3, 3)", "exponential(rate=1)"])
def test_a_proposal_must_cover_the_value(proposal):
    with pytest.raises(ExerciseError, match="proposal"):
        estimate(exercise("Z^2", {"proposal": {"Z": proposal}}, Z=Z))


def test_a_proposal_need_not_cover_where_the_value_is_zero():
    found = estimate(exercise("Z > 0", {"proposal": {"Z": "exponential(rate=1)"}}, Z=Z))
    assert abs(found.estimate - 0.5) < 5 * found.std_error


@every_design
def test_a_control_with_a_wrong_mean_is_caught(design):
    method = {"design": design, "controls": [{"value": "U^2", "mean": 0.3}]}
    with pytest.raises(ExerciseError, match=r"said to have mean 0\.3, but its draws average 0\.3"):
        estimate(exercise("exp(U)", method, U=U))


@pytest.mark.parametrize("extra", [{"value": "U", "mean": 0.5}, {"value": "3", "mean": 3}])
def test_a_repeated_or_constant_control_does_no_harm(extra):
    found = estimate(exercise("exp(U)", {"controls": [{"value": "U", "mean": 0.5}, extra]}, U=U))
    least = (math.e**2 - 1) / 2 - (math.e - 1) ** 2 - 12 * (1.5 - math.e / 2) ** 2
    assert found.variance == pytest.approx(least, rel=0.12)
    assert abs(found.estimate - (math.e - 1)) < 5 * found.std_error


@every_design
def test_a_constant_value_is_exact(design):
    found = estimate(exercise("3", {"design": design}, U=U))
    assert (found.estimate, found.std_error, found.flags) == (3, 0, ("zero_variance",))


@every_design
def test_a_heavy_tail_is_flagged_on_either_side(design):
    for value in ("U^-0.9", "-U^-0.9"):
        assert "heavy_tail" in estimate(exercise(value, {"design": design}, U=U), 100_000).flags


@every_design
@pytest.mark.parametrize("value", ["X", "X + U"])
def test_the_mean_of_a_cauchy_is_flagged_and_has_no_exact_value(design, value):
    found = estimate(exercise(value, {"design": design}, X="cauchy(0, 1)", U=U))
    assert "heavy_tail" in found.flags
    assert "zero_variance" not in found.flags
    assert found.exact is None


def test_a_thin_tail_beyond_the_edge_of_the_other_draws_is_not_heavy():
    problem = exercise("exp(U)", {"proposal": {"U": "beta(1.2, 1)"}}, U=U)
    assert sum(not one.trusted for one in repeated(problem, 30, 20_000)) <= 3


def test_a_variance_without_a_fourth_moment_claims_no_error():
    assert estimate(exercise("U^-0.45", U=U), 10**6).variance_se is None
    assert estimate(exercise("U", U=U)).variance_se == pytest.approx(
        math.sqrt((1 / 80 - 1 / 144) / 10_000), rel=0.05
    )


def test_a_wrong_exact_value_moves_no_interval_and_no_diagnostic():
    right, wrong = (estimate(exercise("U^2", U=U, exact=exact)) for exact in ("1/3", 0.36))
    assert (right.flags, wrong.flags) == ((), ("off_target",))
    assert (right.ci_low, right.ci_high) == (wrong.ci_low, wrong.ci_high)
    assert not covers(wrong, 0.36)


@pytest.mark.parametrize("batch", [2, 3])
def test_tiny_matched_batches_do_not_pass_for_exact(batch):
    method = {"design": "moment_matching", "replicates": 1000}
    assert estimate(exercise("Z^4", method, Z=Z), 1000 * batch).std_error > 0.05


def test_a_jump_that_every_replicate_happens_to_round_down_is_no_mistake():
    # Of 256 points, 5.01 are expected below the jump, so most runs never see a sixth.
    method = {"design": "sobol", "replicates": 32}
    problem = exercise("50 * (U < 5.01 / 256) + Z / 100", method, U=U, Z=Z, exact="250.5 / 256")
    estimates = repeated(problem, 20, 32 * 256)
    assert not any("off_target" in one.flags for one in estimates)
    assert sum(covers(one, 250.5 / 256) for one in estimates) >= 18


@every_design
@pytest.mark.parametrize("samples", [1, 2, 3, 10])
def test_a_handful_of_draws_is_never_trusted(design, samples):
    assert not estimate(exercise("exp(U)", {"design": design}, U=U), samples).trusted


def test_a_variance_below_the_range_of_floats_is_empty_not_zero():
    found = estimate(exercise("Z > 30", {"proposal": {"Z": "normal(30, 1)"}}, Z=Z))
    assert abs(found.estimate - stats.norm.sf(30)) < 4.5 * found.std_error
    assert (found.variance, found.variance_se, found.exact_variance) == (None, None, None)


def test_two_draws_are_not_taken_for_a_coin():
    found = estimate(exercise("Z", Z=Z), 2)
    assert (found.ci_high - found.ci_low) / 2 / found.std_error == pytest.approx(12.706, rel=0.01)
