"""What the keys of `process` mean, and that a process works with the rest of the engine."""

import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from mcpkg.estimation.designs import DESIGNS
from mcpkg.estimation.processes.conditions import Condition
from mcpkg.formulas.graph import variable
from mcpkg.formulas.scope import Scope
from mcpkg.kinds.loading import from_record
from mcpkg.kinds.running import draw_shard, run_method, simulate
from mcpkg.report.figures.pictures import draw, drawings
from mcpkg.report.prose import problem_definition
from mcpkg.results.result import RunSettings
from mcpkg.rng.streams import Streams
from tests.estimation.harness import faults
from tests.exercises.harness import assert_near, exercise, rows_of


def walk(ends, rest, start="S: 0", update="S: S + Z"):
    keys = f"start: {{{start}}}, {ends}, draw: {{Z: normal()}}, update: {{{update}}}"
    return f"process: {{{keys}}} | {rest}"


@pytest.mark.parametrize(
    ("process", "value", "answer"),
    [
        ("start: {a: 1, b: 2}, steps: 3, let: {old: a}, update: {a: b, b: old}", "10 * a + b", 21),
        ("start: {a: 1, b: a + 1}, steps: 3, update: {a: a * b}", "a + b", 10),
        ("start: {a: 0}, steps: 4, update: {a: a + step}", "a + step", 10),
        ("start: {a: 0}, steps: 4, until: a == 2, update: {a: a + 1}", "step", 2),
        ("start: {a: 0}, steps: 4, until: a == 9, update: {a: a + 1}", "step", 4),
        ("start: {a: 5}, until: a > 0, update: {a: a + 1}", "a + step", 5),
        ("start: {a: 5}, steps: 0, update: {a: a + 1}", "a", 5),
        ("start: {a: false}, until: a, update: {a: step == 2}", "step", 3),
        ("start: {v: [1, 2]}, steps: 2, update: {v: [3, 4]}", "v[1]", 4),
        ("start: {a: 0}, steps: 0.3 / 0.1, update: {a: a + 1}", "a", 3),
    ],
)
def test_the_order_of_events(tmp_path, process, value, answer):
    text = f"process: {{{process}}} | value: {value} | methods: {{crude: }}"
    assert rows_of(exercise(tmp_path, text), 10)["crude", "value"].estimate == answer


def test_every_path_keeps_its_own_state_as_others_finish(tmp_path):
    text = """
    variables: {N: poisson(6), V: "uniform(0, 1, size=2)"}
    process:
      start: {sum_of_V: 0 * V, same: 0, twin: 0, last: 0}
      until: step == N
      let: {more: same + N}
      update: {last: "sum_of_V[0]", sum_of_V: sum_of_V + V, same: more, twin: more}
    value: sum(sum_of_V) + same + twin + last
    """
    source = exercise(tmp_path, text).problem.estimators["random"].source
    final = source.sampler(Streams(1))(500).values
    n, v = final["N"], final["V"]
    assert np.array_equal(final["step"], n)
    assert np.array_equal(final["same"], n * n)
    assert np.array_equal(final["twin"], n * n)
    assert np.allclose(final["sum_of_V"], n * v)
    assert np.allclose(final["last"], np.maximum(n - 1, 0) * v[0])


def test_a_method_restates_some_entries_and_keeps_the_rest(tmp_path):
    methods = """methods:
      longer: {process: {steps: 4}}
      wider: {process: {draw: {Z: "normal(0, 2)"}}}
      faster: {process: {update: {t: t + 3}}}
    """
    rows = rows_of(
        exercise(
            tmp_path,
            walk("steps: 2", f"value: S^2 + t | {methods}", "S: 0, t: 0", "S: S + Z, t: t + 1"),
        )
    )
    for method, truth in {"longer": 8, "wider": 10, "faster": 8}.items():
        assert_near(rows[method, "value"], truth)


@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_is_honest_with_a_proposal_and_a_control(tmp_path, design):
    # By Wald's identities S - step / 2 has mean 0, and so has its square less the number of steps.
    text = """
    process:
      start: {S: 0}
      steps: 4
      until: S > 1
      draw: {Z: "normal(0.5, 1)"}
      update: {S: S + Z}
    let: {M: S - step / 2}
    value: M^2 - step
    methods:
      it: {design: DESIGN, proposal: {Z: "normal(0.4, 1.2)"}, controls: {value: M, mean: 0}}
    """
    loaded = exercise(tmp_path, text.replace("DESIGN", design))
    runs = [run_method(loaded, "it", RunSettings(s, 2000, 0)).estimates[0] for s in range(40)]
    assert faults(runs, 0) == []


def test_shards_and_the_stored_record_give_the_same_numbers(tmp_path):
    rest = "value: step | methods: {crude: , built: {design: sobol, construction: pca}}"
    loaded = exercise(tmp_path, walk("steps: 3, until: S > 0", rest))
    run = RunSettings(seed=1, samples=270_000)
    stored = from_record(loaded.id, json.loads(json.dumps(loaded.record())), "stored")

    def drawn(method):
        return [part for shard in range(2) for part in draw_shard(loaded, method, run, shard, 2)]

    assert simulate(loaded, run, drawn=drawn).rows == simulate(stored, run).rows


def test_a_run_stops_at_its_tolerance(tmp_path):
    loaded = exercise(tmp_path, walk("until: abs(S) > 2", "value: S > 0"))
    (row,) = simulate(loaded, RunSettings(1, 10**9, tolerance=0.01)).rows
    assert row.ci_high - row.ci_low <= 0.02
    assert row.evaluations < 20_000
    assert_near(row, 0.5)


def test_common_random_numbers_stay_in_step_as_paths_finish(tmp_path):
    methods = "methods: {near: , far: {process: {until: S > 2}}}"
    rest = f"value: step | common_random_numbers: true | {methods}"
    loaded = exercise(tmp_path, walk("steps: 30, until: S > 1", rest))
    run = RunSettings(1, 5000, 5000)
    near, far = (run_method(loaded, m, run).samples["values/value"] for m in ("near", "far"))
    assert (near <= far).all()
    assert (near < far).any()


def test_a_finished_path_draws_nothing(tmp_path):
    loaded = exercise(tmp_path, walk("until: abs(S) > 3", "value: S"))
    source, counts = loaded.problem.estimators["random"].source, []
    sample = source.process.sampler(Streams(1))

    def counted(paths):
        counts.append(len(paths.positions))
        return sample(paths)

    final = source.process.run(source.before.sampler(Streams(1))(1000), counted)
    assert sum(counts) == final.values["step"].sum()


def test_memory_does_not_grow_with_the_steps(tmp_path):
    def peak(steps):
        rest = "value: S | methods: {crude: {construction: bridge}}"
        loaded = exercise(tmp_path, walk(f"steps: {steps}", rest))
        tracemalloc.start()
        rows_of(loaded, 5000)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(5) > peak(500) / 1.2


def test_what_a_state_can_be_is_worked_out(tmp_path):
    start, update = (
        "S: 0, top: 0, hit: 0, n: 0",
        "hit: hit or S > 1, n: n + (S > 1), top: 'max(top, S)', S: S + Z",
    )
    rest = "value: {S: S, top: top, hit: hit, n: n}"
    terms = exercise(tmp_path, walk("steps: 3", rest, start, update)).problem.own.quantities
    found = {
        n: (t.properties.piecewise, t.properties.jumps, t.properties.height)
        for n, t in terms.items()
    }
    assert found == {
        "S": (False, False, None),
        "top": (True, False, None),
        "hit": (True, True, 1),
        "n": (True, True, None),
    }


@pytest.mark.parametrize(("steps", "shift"), [(3, 2), (20, 0.9), (100, 0.35)])
def test_a_tilt_that_misses_one_side_is_flagged(tmp_path, steps, shift):
    edge = steps * shift
    methods = f"methods: {{it: {{proposal: {{Z: 'normal({shift}, 1)'}}}}}}"
    rest = f"value: {{both: abs(S) > {edge}, one: S > {edge}}} | {methods}"
    rows = rows_of(exercise(tmp_path, walk(f"steps: {steps}", rest)), 5000)
    assert not rows["it", "both"].trusted
    assert_near(rows["it", "one"], stats.norm.sf(edge / np.sqrt(steps)))


@pytest.mark.parametrize(
    ("until", "update", "warning"),
    [
        ("t >= 1", "t + 0.1", "rounding decides `0.9999999999999999 >= 1.0`"),
        ("t > 1", "t + 0.001", "rounding decides"),
        ("t >= 1", "t + 1 / 365", "rounding decides"),
        ("t < 1", "t + 1", "no step is taken"),
        ("t >= 1", "t + 0.125", ""),
        ("exp(-t) < 1e-15", "t + 1", ""),
    ],
)
def test_a_doubtful_until_gets_a_warning(tmp_path, until, update, warning):
    text = walk(f"until: {until}", "value: S", "S: 0, t: 0", f"S: S + Z, t: {update}")
    note = rows_of(exercise(tmp_path, text), 100)["random", "value"].note
    assert warning in note
    assert bool(note) == bool(warning)


@pytest.mark.parametrize("text", ["x < 0 or not y >= 1", "0 < x <= y and y != 2", "x", "x == y"])
def test_a_quick_condition_agrees_with_its_formula(text):
    condition = Condition(Scope({"x": variable("x"), "y": variable("y")}).expression(text))
    for x, y in np.random.default_rng(1).choice([-1, 0, 1, 2, np.nan], (40, 2, 2)):
        values = {"x": x, "y": y}
        found, (truth,) = condition(values), condition.exactly(values)
        assert found is None if np.isnan(truth).any() else np.array_equal(found, truth)


def test_the_report_shows_the_process(tmp_path):
    loaded = exercise(tmp_path, walk("steps: 40, until: abs(S) > 3", "value: S | methods: {a: }"))
    assert problem_definition(loaded.spec) == {
        "start": ["S = 0"],
        "steps": ["40"],
        "until": ["abs(S) > 3"],
        "at each step": ["Z ~ normal()", "S ← S + Z"],
        "value": ["S"],
    }
    result = simulate(loaded, RunSettings(1, 2000))
    paths, times = map(draw, list(drawings(loaded, result))[:2])
    stops = paths.figure.axes[0].lines[-1].get_ydata()
    assert len(stops) > 4
    assert (np.abs(stops) > 3).all()
    assert "that took all 40 steps" in times.caption


def test_a_state_that_keeps_an_older_one_is_not_overwritten(tmp_path):
    text = """
    process:
      start: {older: 0, old: 0, x: 1}
      steps: 9
      draw: {U: "uniform(0, 1)"}
      let: {next: x + old + older + 0 * U}
      update: {older: old, old: x, x: next}
    value: {x: x, older: older}
    methods: {crude: {}}
    """
    rows = rows_of(exercise(tmp_path, text))
    assert (rows["crude", "x"].estimate, rows["crude", "older"].estimate) == (
        149,
        44,
    )  # Tribonacci.
