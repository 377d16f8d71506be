import math

import numpy as np
import pytest
from scipy import stats

from mcpkg.kinds.running import simulate
from mcpkg.report.figures.pictures import draw, drawings
from mcpkg.results.result import RunSettings
from tests.estimation.statistics.harness import (
    NORMAL,
    assert_answers,
    assert_refused,
    assert_shards_change_nothing,
    exercise,
    rows,
)

EDGES = {"design": "stratified", "edges": [-0.5, 1, 2.5]}


def test_variances_are_the_closed_forms():
    ends = np.array([-np.inf, *EDGES["edges"], np.inf])
    p, first, second = (
        np.diff(stats.norm.cdf(ends - k / 2)) * math.exp(k**2 / 8) for k in range(3)
    )
    within = second / p - (first / p) ** 2
    methods = {"proportional": EDGES, "optimal": EDGES | {"allocation": "optimal"}}
    keys = NORMAL | {"value": "exp(Z / 2)", "methods": methods}
    found = assert_answers(keys, {"value": math.exp(1 / 8)}, 200_000)
    wanted = [p @ within, (p @ np.sqrt(within)) ** 2]
    assert [row.exact_variance for row in found] == pytest.approx(wanted, rel=1e-6)
    assert [row.variance for row in found] == pytest.approx(wanted, rel=0.08)
    total = found[0].details["within_variance"] + found[0].details["between_variance"]
    assert total == pytest.approx(math.exp(1 / 2) - math.exp(1 / 4), rel=0.03)


def test_under_the_bridge_they_cut_the_end_of_the_path():
    path = {"variables": {"Z": "normal(0, 1, size=9)"}, "value": "sum(Z) / 3"}
    method = {"design": "stratified", "stratify": "Z[0]", "edges": [0], "construction": "bridge"}
    (row,) = assert_answers(path | {"methods": {"m": method}}, {"value": 0})
    assert row.variance == pytest.approx(1 - 2 / math.pi, rel=0.05)  # That of a half-normal.


@pytest.mark.parametrize(
    ("keys", "method", "truth"),
    [
        ({"value": "Z > 3"}, {"proposal": {"Z": "normal(2, 1)"}}, stats.norm.sf(3)),
        ({"value": "Z", "weight": "exp(Z)"}, {"allocation": "optimal"}, 1),
        ({"value": "Z^2 + Z"}, {"controls": [{"value": "Z", "mean": 0}]}, 1),
        ({"value": "1e9 + Z"}, {"allocation": "optimal"}, 1e9),
        ({"variables": {"Z": "poisson(2)"}, "value": "Z^2"}, {"edges": [0, 3]}, 6),
        ({"variables": {"Z": "normal([0, 2], 1)"}, "value": "sum(Z)"}, {"stratify": "Z[1]"}, 2),
    ],
)
def test_they_combine_with_the_rest(keys, method, truth):
    assert_answers(NORMAL | keys | {"methods": {"m": EDGES | method}}, {"value": truth})


def test_a_rare_event_gains_and_a_jump_beside_an_edge_is_allowed_for():
    method = {"m": {"design": "stratified", "edges": [0, 2, 2.8], "allocation": "optimal"}}
    (row,) = rows(NORMAL | {"value": "Z > 3", "methods": method}, 4000)
    assert not row.flags
    assert row.ci_high - row.ci_low < 4.5 * row.std_error < 0.15 * row.exact
    keys = NORMAL | {"value": "(Z > 1.998) + (Z > 3)", "methods": method}
    found = [rows(keys, 2000, seed)[0] for seed in range(20)]
    assert sum(row.trusted and not row.ci_low <= row.exact <= row.ci_high for row in found) <= 4


def test_shards_and_the_figure():
    keys = NORMAL | {"value": "exp(Z)", "methods": {"m": EDGES | {"allocation": "optimal"}}}
    result = assert_shards_change_nothing(keys, 600_000)
    assert "pₖ" in draw(next(iter(drawings(exercise(keys), result)))).caption
    assert "too few samples" in simulate(exercise(keys), RunSettings(1, 9)).rows[0].note


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("edges: [1, 0], stratify: Z", "increasing order"),
        ("edges: [0, 0.5], stratify: U", "-inf < U ≤ 0 has no probability"),
        ("edges: [9], stratify: Z", "less than 1e-12"),
        ("edges: [0]", "Name it under `stratify`"),
        ("edges: [0], stratify: W", "not fixed"),
        ("edges: [0], stratify: Z, proposal: adaptive", "no coordinate of its own"),
        ("edges: [0], strata: 4", "Keep one"),
        ("edges: [Z], stratify: Z", "depends on the random variable"),
        ("edges: [0], design: sobol", "no meaning for the design"),
    ],
)
def test_mistakes_are_explained(tmp_path, keys, message):
    variables = "variables: {Z: 'normal(0, 1)', U: uniform(), W: 'normal(Z, 1)'}"
    text = f"{variables}\nvalue: U + W\nmethods:\n  stratified: {{{keys}}}\n"
    assert_refused(tmp_path, text, 4, message)
