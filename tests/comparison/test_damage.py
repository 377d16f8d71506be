"""Honest results that were damaged on the way are never called `not reproduced`."""

import shutil

import numpy as np
import pytest

from tests.comparison.harness import editing_summary, mcpkg, own_exercise, results, store

EXERCISE = "variables: {U: uniform()}\nvalue: {a: U, b: U^2}\nmethods: {crude: , sobol: }"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    path = own_exercise(tmp_path_factory.mktemp("course"), EXERCISE)
    return store(tmp_path_factory.mktemp("honest"), results([path], samples=100))


def outcomes(folders):
    lines = mcpkg("verify", *folders).text.splitlines()
    found = [
        line.split(": ")[1].split(" (")[0]
        for line in lines
        if line.startswith(str(folders[0].parent))
    ]
    assert len(found) == len(folders)
    return found


def test_any_changed_byte_of_the_draws(honest, tmp_path):
    draws = (honest / "seed-1/own/samples.npz").read_bytes()
    index = draws.index(b"PK\x01\x02")  # The archive's index has no checksum of its own.
    anywhere = np.random.default_rng(1).integers(index, size=20)
    folders = []
    for place in {*anywhere, *range(index, index + 46), *range(len(draws) - 22, len(draws))}:
        folders.append(shutil.copytree(honest, tmp_path / str(place)))
        changed = bytearray(draws)
        changed[place] ^= 0x41
        (folders[-1] / "seed-1/own/samples.npz").write_bytes(changed)
    assert set(outcomes(folders)) == {"reproduced", "not checked"}


def test_a_summary_that_ends_after_a_whole_row(honest, tmp_path):
    folders = [shutil.copytree(honest, tmp_path / str(kept)) for kept in (1, 2, 3, "forged")]
    for folder, kept in zip(folders, (1, 2, 3, 3), strict=True):
        with editing_summary(folder) as lines:
            del lines[kept:]
            lines[0]["estimate"] = 0.5 if folder.name == "forged" else lines[0]["estimate"]
    assert outcomes(folders) == [*["not checked"] * 3, "not reproduced"]
