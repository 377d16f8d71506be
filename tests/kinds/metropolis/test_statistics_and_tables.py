"""Chains with `statistics`, a `table` or `parameters` of their own."""

import math

import numpy as np
import pytest
from scipy import stats

import mcpkg
from mcpkg.kinds.metropolis import task
from mcpkg.kinds.running import draw_shard, simulate
from mcpkg.results.result import RunSettings
from tests.kinds.studies.harness import assert_near, exercise, refusal, rows_of, run

COIN = """
kind: metropolis
variables: {P: "uniform(0, 1)"}
weight: P^3 * (1 - P)^7
value: {mean: P}
statistics:
  sd: SD(P)
  low: Quantile(P, 0.025)
  width: Quantile(P, 0.975) - low
  upper_mean: E(P, given=P > Quantile(P, 0.9))
methods:
  walk: {step: 0.3, length: 400}
  independent: {chain: independence, length: 400}
"""
STEPS = """
kind: metropolis
parameters: {s: 1}
variables: {X: "normal(0, 1)"}
value: X
table: {s: [0.5, 2.4, 10]}
methods: {walk: {step: s, length: 200}}
"""


def test_a_posterior_summary_matches_scipy(tmp_path):
    posterior = stats.beta(4, 8)
    truths = {
        "mean": posterior.mean(),
        "sd": posterior.std(),
        "low": posterior.ppf(0.025),
        "width": posterior.ppf(0.975) - posterior.ppf(0.025),
        "upper_mean": posterior.expect(lb=posterior.ppf(0.9), conditional=True),
    }
    rows = rows_of(run(exercise(tmp_path, COIN), 200_000))
    for method in ("walk", "independent"):
        for name, truth in truths.items():
            assert_near(rows[method, name], truth, 0.004)
            # Rejections repeat values, which must be taken neither for atoms nor for new draws.
            assert "atom" not in rows[method, name].details
            assert rows[method, f"autocorrelation_time of {name}"].estimate > 1.5


def test_the_errors_are_the_spread_over_seeds(tmp_path):
    loaded = exercise(tmp_path, COIN.replace("400", "160"))
    runs = [run(loaded, 8000, seed, ["walk"]).rows[:5] for seed in range(60)]
    for rows in zip(*runs, strict=True):
        claimed = math.sqrt(np.mean([row.std_error**2 for row in rows]))
        # The ratio's own error is 9%. Errors that ignored the correlation would make it about 2.
        assert 0.65 < np.std([row.estimate for row in rows], ddof=1) / claimed < 1.4


def test_discrete_quantiles_need_no_value_and_may_lie_at_the_end_of_the_support(tmp_path):
    text = """
    kind: metropolis
    variables: {N: poisson(8)}
    weight: N <= 10
    statistics: {median: Median(N), top: "Quantile(N, 0.99)", spread: top - median}
    methods: {walk: {step: 3, length: 400}}
    """
    median = stats.poisson.ppf(stats.poisson.cdf(10, 8) / 2, 8)
    rows = run(exercise(tmp_path, text), 40_000).rows
    found = [(row.ci_low, row.estimate, row.ci_high, row.flags) for row in rows[:3]]
    assert found == [(x, x, x, ()) for x in (median, 10, 10 - median)]


def test_the_median_of_a_cauchy_target_has_no_heavy_tail(tmp_path):
    text = """
    kind: metropolis
    variables: {X: "cauchy(1, 1)"}
    statistics: Median(X)
    methods: {a: {chain: independence, proposal: {X: "cauchy(0, 2)"}, length: 100}}
    """
    assert_near(run(exercise(tmp_path, text), 50_000).rows[0], 1, 0.02)


@pytest.mark.parametrize(
    ("weight", "method", "note"),
    [
        ("1", "{step: 0.01, start: {X: 9}}", "burn-in"),
        ("abs(X) > 3", "{step: 0.5, start: {X: 4}}", "Independent weighted draws"),
    ],
)
@pytest.mark.parametrize(
    "statistic", ["SD(X + Y)", "Quantile(X + Y, 0.25)", "Median(round(X + Y))"]
)
def test_chains_that_have_not_mixed_are_flagged(tmp_path, weight, method, note, statistic):
    text = f"""
    kind: metropolis
    variables: {{X: "normal(-1, 2)", Y: "normal(0, 1)"}}
    weight: {weight}
    statistics: {statistic}
    methods: {{a: {method}}}
    """
    row = run(exercise(tmp_path, text), 50_000).rows[0]
    assert "low_ess" in row.flags
    assert note in row.note


def test_shards_and_drawing_again_give_the_same_bits(tmp_path, monkeypatch):
    loaded, settings = exercise(tmp_path, COIN.replace("400", "20")), RunSettings(1, 70_000)
    whole = simulate(loaded, settings)

    def drawn(method):
        return [part for i in range(3) for part in draw_shard(loaded, method, settings, i, 3)]

    monkeypatch.setattr(task, "MAX_STORED", 50_000)
    assert ["columns" in part for part in drawn("walk")] == [True, False, False, False]
    assert simulate(loaded, settings, drawn=drawn).rows == whole.rows


def test_a_tolerance_holds_for_the_statistics(tmp_path):
    rows = run(exercise(tmp_path, COIN), 10**7, methods=["walk"], tolerance=0.004).rows[:5]
    for row in rows:
        assert max(row.ci_high - row.estimate, row.estimate - row.ci_low) <= 0.004
        assert row.details["tolerance_reached"] == 1
        assert 40_000 < row.evaluations < 10**6


def test_a_table_of_steps_gives_each_ones_acceptance_rate(tmp_path):
    rows = rows_of(run(exercise(tmp_path, STEPS), 40_000))
    for step in (0.5, 2.4, 10):
        truth = 2 / math.pi * math.atan(2 / step)
        assert_near(rows["walk", f"acceptance at s = {step}"], truth, 0.005)
        assert rows["walk", f"value at s = {step}"].exact == pytest.approx(0, abs=1e-9)
        assert rows["walk", f"value at s = {step}"].exact_variance is None


def test_a_chain_with_its_own_parameters_follows_its_own_target(tmp_path):
    text = """
    kind: metropolis
    parameters: {b: 0.4}
    variables: {s: "discrete([-1, 1], size=6)"}
    weight: exp(b * sum(s[0:5] * s[1:6]))
    value: s[0] * s[1]
    exact: tanh(b)
    methods: {cold: {step: 1, length: 500}, hot: {step: 1, length: 500, parameters: {b: 0.1}}}
    """
    rows = rows_of(run(exercise(tmp_path, text), 100_000))
    for method, b in (("cold", 0.4), ("hot", 0.1)):
        assert_near(rows[method, "value"], math.tanh(b), 0.02)
        assert rows[method, "value"].exact == pytest.approx(math.tanh(b))
        assert (method, "acceptance") in rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (COIN.replace("sd:", "acceptance:"), "a chain adds by itself"),
        (STEPS.replace("0.5,", "0,"), "At s = 0: A `step` cannot be 0"),
        (
            COIN.replace("value: {mean: P}", "").replace(
                "independence,", 'independence, proposal: {P: "uniform(0, 0.5)"},'
            ),
            "proposal",
        ),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text).cause


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (COIN.replace("value: {mean: P}", ""), {"P", "autocorrelation", "low", "width"}),
        (STEPS, {"value", "acceptance"}),
    ],
)
def test_figures(tmp_path, text, labels):
    (path := tmp_path / "chain.yaml").write_text(text, encoding="utf-8")
    figures = mcpkg.run(path, 20_000).figures()
    texts = {t.get_text() for f in figures for t in f.findobj(lambda a: hasattr(a, "get_text"))}
    assert labels <= texts
    assert "exact mean" not in texts
