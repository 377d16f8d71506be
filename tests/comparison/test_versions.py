"""Results that other versions really made, and forgeries that claim another version."""

from dataclasses import replace
from functools import cache

import pytest

from mcpkg.comparison.inventory import StoredResult
from mcpkg.comparison.outcomes import judge
from mcpkg.comparison.rerun import RerunSettings, check
from mcpkg.comparison.version_changes import MethodSpec, known_changes
from mcpkg.kinds.loading import from_record
from mcpkg.kinds.running import simulate
from mcpkg.results.store import read_result
from tests.comparison.harness import ROOT, moved, own_exercise, results, with_row

FIXTURES = ROOT / "tests/fixtures/versions"
HONEST = ("reproduced", "reproduced up to rounding", "consistent")


@cache
def fresh(exercise):
    stored = read_result(FIXTURES / "0.1.0-lowest/seed-1" / exercise)
    return simulate(from_record(exercise, stored.record, ""), stored.run)


def stored(installation, exercise):
    return read_result(FIXTURES / f"0.1.0-{installation}/seed-1" / exercise)


def claiming(result, **versions):
    return replace(result, versions=result.versions | versions)


@pytest.mark.parametrize("exercise", ["counts", "tail"])
@pytest.mark.parametrize("installation", ["lowest", "newest"])
def test_honest_results_pass_with_or_without_their_draws(installation, exercise):
    made = stored(installation, exercise)
    for result in (made, replace(made, samples={})):
        assert judge(result, fresh(exercise)).outcome in HONEST


@pytest.fixture(scope="module")
def other_binomials():
    """The installation whose binomial draws are not this one's, whichever that is."""
    both = (stored(installation, "counts") for installation in ("lowest", "newest"))
    return max(both, key=lambda r: abs(r.rows[0].estimate - fresh("counts").rows[0].estimate))


def test_a_changed_stream_is_consistent_and_named(other_binomials):
    found = judge(other_binomials, fresh("counts"))
    assert found.outcome == "consistent"
    assert f"NumPy {other_binomials.versions['numpy']} draws a binomial" in found.reason
    ours = claiming(other_binomials, numpy=fresh("counts").versions["numpy"])
    assert judge(ours, fresh("counts")).outcome == "not reproduced"


def test_the_first_releases_adaptive_results_are_consistent():
    made = stored("lowest", "tail")
    found = judge(made, fresh("tail"))
    assert (found.outcome, "mcpkg 0.1.0 fits" in found.reason) == ("consistent", True)
    assert judge(moved(made, 30, 1), fresh("tail")).outcome == "not checked"
    ours = claiming(made, mcpkg=fresh("tail").versions["mcpkg"])
    assert judge(ours, fresh("tail")).outcome == "not reproduced"


@pytest.mark.parametrize(
    ("folder", "outcomes"),
    [
        ("corrected/seed-1/huge_rate", ["not checked"]),
        ("corrected/seed-1/ties", ["not checked"]),
        # NumPy's sampler leaves out the far tail, which puts these 6 and 7 standard errors high.
        pytest.param("lowest/seed-1/zipf", ["consistent", "not checked"], marks=pytest.mark.slow),
        pytest.param("newest/seed-1/zipf", ["consistent", "not checked"], marks=pytest.mark.slow),
    ],
)
def test_numbers_that_were_wrong_in_the_first_release_accuse_no_one(folder, outcomes):
    files = (FIXTURES / f"0.1.0-{folder}" / name for name in ("result.json", "samples.npz"))
    found = check(StoredResult("", *files), RerunSettings({}, 10**6, 0, 0))
    assert found.outcome in outcomes
    assert "differently from" in found.reason


def test_a_computed_exact_variance_may_have_been_corrected(tmp_path):
    text = "variables: {X: 'normal(0, 1)'}\nvalue: X > 2\n"
    text += "methods: {a: {proposal: {X: 'normal(2, 1)'}}}"
    (made,) = results([own_exercise(tmp_path, text)])
    other = with_row(made, 0, exact_variance=2 * made.rows[0].exact_variance)
    assert judge(other, made).outcome == "not reproduced"
    assert judge(old := claiming(other, mcpkg="0.1.0"), made).outcome == "not checked"
    assert judge(moved(old, 0.01), made).outcome == "not reproduced"


@pytest.mark.parametrize(("replicates", "outcome"), [(6, "consistent"), (16, "not reproduced")])
def test_an_earlier_interval_from_few_replicates_may_be_narrower(tmp_path, replicates, outcome):
    text = (
        f"variables: {{U: uniform()}}\nvalue: U^2\nmethods: {{sobol: {{replicates: {replicates}}}}}"
    )
    (made,) = results([own_exercise(tmp_path, text)], samples=10**6, tolerance=0.01)
    row = made.rows[0]
    other = with_row(made, 0, ci_high=row.estimate + 0.8 * (row.ci_high - row.estimate))
    assert judge(other, made).outcome == "not reproduced"
    assert judge(claiming(other, mcpkg="0.1.0"), made).outcome == outcome


def test_rounding_in_two_variances_may_add_up_in_their_ratio(tmp_path):
    text = "variables: {Z: 'normal(0, 1, size=2)'}\nvalue: sum(Z)^2\n"
    text += "methods: {a: {design: sobol, construction: pca}, b: {}}"
    (made,) = results([own_exercise(tmp_path, text)])
    (a, b), up = made.rows, 1 + 8e-9
    other = with_row(made, 0, variance=a.variance * up)
    other = with_row(other, 1, variance=b.variance / up, variance_ratio=b.variance_ratio * up**2)
    assert judge(claiming(other, mcpkg="0.2.0"), made).outcome == "reproduced up to rounding"
    forged = with_row(made, 1, variance_ratio=2 * b.variance_ratio)
    assert judge(claiming(forged, mcpkg="0.2.0"), made).outcome == "not reproduced"


def test_it_excuses_only_chance_and_only_its_own_method(other_binomials):
    made, row = other_binomials, other_binomials.rows[0]
    far = moved(made, 20)
    forgeries = {
        "not reproduced": [
            far,
            with_row(far, 0, details={"degrees_of_freedom": 1.0, "allowance": 1e9}),
            with_row(far, 0, evaluations=1, variance=row.std_error**2),
            moved(made, 0.01, 1),
            with_row(made, 1, variance_ratio=9.0),
        ],
        "not checked": [
            with_row(far, 0, flags=("few_hits",)),
            with_row(far, 0, std_error=100 * row.std_error),
            with_row(far, 0, std_error=None),
            with_row(made, 0, estimate=row.ci_high + row.std_error),
            with_row(made, 0, std_error=row.std_error / 2),
        ],
    }
    for outcome, own in forgeries.items():
        assert [judge(one, fresh("counts")).outcome for one in own] == [outcome] * len(own)


@pytest.mark.parametrize(
    "claim",
    [{"mcpkg": "0.1.0"}, {"source": "x"}, {"scipy": "1.15.0"}, {"numpy": "x"}]
    + [{"numpy": version} for version in ("2.0.0", "2.5.0", "99.0")],
)
def test_a_claim_that_changes_nothing_excuses_nothing(claim):
    (made,) = results(["cauchy_tail"], samples=500)
    assert judge(claiming(made, **claim), made).outcome == "reproduced"
    assert judge(claiming(moved(made, 0.01), **claim), made).outcome == "not reproduced"


def test_a_version_that_was_never_tried_accuses_no_one():
    ours, theirs = results(["cauchy_tail"], (1, 2), 500)
    theirs = replace(theirs, run=ours.run, rows=[replace(row, seed=1) for row in theirs.rows])
    for package in ("numpy", "scipy", "mcpkg"):
        found = judge(claiming(theirs, **{package: "99.0"}), ours)
        assert (found.outcome, "99.0" in found.reason) == ("not checked", True)


@pytest.mark.parametrize(
    ("spec", "affected"),
    [
        ({"variables": {"K": "Bin(200, 0.5)"}}, True),
        ({"variables": {"K": "scipy.binom(2 * (N + 1), P)"}}, True),
        ({"variables": {"K": "binomial(p=0.5, n=100)"}}, True),
        ({"variables": {"K": "binomial(n, P)"}, "parameters": {"n": "1e3"}}, True),
        ({"variables": {"K": "binomial(n, P)"}, "parameters": {"n": "10"}}, False),
        ({"variables": {"K": "binomial(200, 0.5)"}, "methods": {"a": {"design": "sobol"}}}, False),
        ({"variables": {"K": "negative_binomial(200, 0.5)"}}, False),
        ({"variables": {"binomial": "normal(0, 1)"}}, False),
    ],
)
def test_which_exercises_the_binomial_change_affects(spec, affected):
    method = MethodSpec({"spec": spec, "files": {}}, "a")
    assert bool(known_changes(method, {"numpy": "2.4.6"}, {"numpy": "2.5.1"})) == affected
    assert not known_changes(method, {"numpy": "2.5.0"}, {"numpy": "2.5.1"})
