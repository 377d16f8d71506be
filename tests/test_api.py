"""`mcpkg.run`. That it equals the pipeline to the bit is tested with the pipeline."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mcpkg
from mcpkg.results.row import COLUMNS

TEXT = """\
samples: 3000
variables: {U: uniform()}
value: exp(U)
methods: {crude: {}, pairs: {design: antithetic}, strata: {design: stratified}}
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_one_exercise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text(TEXT)


def frame(*arguments, **options):
    return mcpkg.run("mine.yaml", *arguments, **options).to_frame()


def test_it_gives_the_rows_and_writes_nothing():
    rows = frame()
    assert tuple(rows.columns) == COLUMNS
    assert list(rows.method) == ["crude", "pairs", "strata"]
    assert set(rows.evaluations) == {3000}
    assert (abs(rows.estimate - (math.e - 1)) < 5 * rows.std_error).all()
    assert rows.p_value.isna().all()
    assert list(Path().iterdir()) == [Path("mine.yaml")]


@pytest.mark.parametrize("samples", [1e3, "10^3", "1,000", np.int64(1000), np.float64(1000)])
def test_spellings_of_samples(samples):
    assert_frame_equal(frame(samples), frame(1000), check_exact=True)


def test_only_the_seed_decides():
    assert_frame_equal(frame(seed="010"), frame(seed=10), check_exact=True)
    assert len({frame(seed=seed).estimate[0] for seed in (0, 1, 2**64, 2**64 + 1)}) == 4


@pytest.mark.parametrize("methods", ["pairs", ["pairs"], iter(["pairs", "pairs"])])
def test_a_chosen_method_gives_the_same_row(methods):
    assert_frame_equal(
        frame(methods=methods), frame()[1:2].reset_index(drop=True), check_exact=True
    )


def test_a_tolerance_stops_early():
    rows = frame(10**8, tolerance="5e-3")
    assert (rows.ci_high - rows.ci_low <= 0.01).all()
    assert (rows.evaluations < 10**6).all()


def test_an_id_means_the_folders_own_exercise_before_the_shipped_one():
    assert "estimator_1" in repr(mcpkg.run("cauchy_tail", 100))
    Path("config/exercises").mkdir(parents=True)
    Path("config/exercises/cauchy_tail.yml").write_text(TEXT)
    assert "pairs" in repr(mcpkg.run("cauchy_tail", 100))


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"id_or_path": "cauchy_tial"}, "Did you mean `cauchy_tail`"),
        ({"id_or_path": "mine"}, "Did you mean `mine.yaml`"),
        ({"id_or_path": Path("lost.yaml")}, "no such file"),
        ({"id_or_path": TEXT}, "text of an exercise"),
        *(({"id_or_path": odd}, "id or a path") for odd in (None, 3, ["mine.yaml"], "a\0.yaml")),
        *(({"samples": odd}, "`samples`") for odd in (1.5, 0, -5, "many", True, math.inf)),
        *(({"seed": odd}, "`seed`") for odd in (-1, None, [1, 2], 10**5000)),
        *(({"tolerance": odd}, "`tolerance`") for odd in (0, math.nan, "small")),
        ({"methods": "pars"}, "Did you mean `pairs`"),
        *(({"methods": odd}, "no method `1`") for odd in ([1], 1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(given, said):
    with pytest.raises(mcpkg.ExerciseError, match=said):
        mcpkg.run(**{"id_or_path": "mine.yaml"} | given)


def test_heavy_libraries_wait_until_they_are_needed():
    code = (
        "import sys, mcpkg; print('numpy' in sys.modules, 'run' in dir(mcpkg));"
        "str(mcpkg.run('mine.yaml'));"
        "print([*{'pandas', 'matplotlib', 'scipy.stats', 'snakemake'} & {*sys.modules}])"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [
        b"False",
        b"True",
        b"[]",
    ]


def test_an_edit_between_two_calls_is_seen():
    before = frame().estimate
    Path("mine.yaml").write_text(TEXT.replace("exp(U)", "exp(U)+1"))
    assert np.allclose(frame().estimate, before + 1)


def test_nothing_of_one_call_reaches_the_next_or_another_thread():
    def estimates(seed):
        return frame(100_000, seed).estimate.tolist()

    expected = [estimates(seed) for seed in range(8)]
    assert [estimates(seed) for seed in reversed(range(8))] == expected[::-1]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(estimates, range(8))) == expected
