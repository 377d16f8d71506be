"""Honest results that another processor drew, with its own rounding."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mcpkg.comparison.outcomes import judge
from mcpkg.kinds.running import draw_shard, simulate
from mcpkg.results.result import RunSettings
from mcpkg.results.store import read_arrays
from tests.comparison.harness import (
    COURSE,
    ROOT,
    exercise,
    mcpkg,
    moved,
    own_exercise,
    results,
    store,
    with_row,
)

SECOND_SHARD = """
import sys
from mcpkg.kinds.running import draw_shard
from mcpkg.results.result import RunSettings
from mcpkg.results.store import write_arrays
from tests.comparison.harness import Path, exercise
own = exercise("adaptive_rejection")
for method in own.problem.methods:
    for i, chunk in enumerate(draw_shard(own, method, RunSettings(1, 600_000), 1, 2)):
        write_arrays(Path(sys.argv[1], method, f"{i}.npz"), chunk.items())
"""


@pytest.mark.slow
def test_shards_from_two_processors(tmp_path):
    """The cached draws come from this processor, so they do not show the other's rounding."""
    kernels = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    plain = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(kernels)}
    subprocess.run([sys.executable, "-c", SECOND_SHARD, tmp_path], env=plain, cwd=ROOT, check=True)
    own, run = exercise("adaptive_rejection"), RunSettings(1, 600_000)

    def drawn(method):
        yield from draw_shard(own, method, run, 0, 2)
        yield from map(read_arrays, sorted((tmp_path / method).iterdir()))

    mixed, fresh = simulate(own, run, drawn=drawn), simulate(own, run)
    assert judge(mixed, fresh).outcome.startswith("reproduced")
    assert judge(replace(mixed, samples={}), fresh).outcome.startswith("reproduced")
    assert judge(moved(mixed, 0.01), fresh).outcome == "not reproduced"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "samples"), [(COURSE, 3000), (["stable_laws", "gamma_rejection"], 300_000)]
)
def test_another_processor_reproduces_the_course(tmp_path, monkeypatch, names, samples):
    """The new runs are made without any of NumPy's optional vector kernels."""
    root = store(tmp_path, results(names, samples=samples))
    kernels = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    monkeypatch.setenv("NPY_DISABLE_CPU_FEATURES", " ".join(kernels))
    said = mcpkg("verify", root)
    assert said.status == 0, said.text


@pytest.mark.parametrize("cut", ["", " * (abs(Z) < 2)"])
@pytest.mark.parametrize("method", ["control", "pairs"])
def test_contributions_that_cancel_may_differ_by_their_rounding(tmp_path, cut, method):
    """They are 0 but for rounding, so another processor can change every digit."""
    control = f"controls: [{{value: (exp(Z) - exp(-Z)){cut}, mean: 0, coefficient: 1}}]"
    own = control if method == "control" else "design: antithetic"
    text = f"variables: {{Z: normal()}}\nvalue: 2 * sinh(Z){cut}\nmethods: {{m: {{{own}}}}}"
    (fresh,) = results([own_exercise(tmp_path, text)])

    def shifted(by):
        arrays = {n: fresh.samples[n] + by for n in ("m/values/value", "m/tail/value")}
        changed = replace(fresh, samples={**fresh.samples, **arrays})
        return with_row(changed, 0, estimate=fresh.rows[0].estimate + by)

    assert judge(shifted(2e-16), fresh).outcome == "reproduced up to rounding"
    assert judge(shifted(1e-8), fresh).outcome == "not reproduced"
