"""The statistics of a stretch of chunks, stored by one job and streamed back by another."""

import zipfile
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from mcpkg.arrays import Array
from mcpkg.exercises.kinds.base import Partial
from mcpkg.exercises.running import Progress, draw_shard
from mcpkg.pipeline import layout
from mcpkg.pipeline.plan import Piece, Plan
from mcpkg.pipeline.receipts import write_receipt
from mcpkg.pipeline.runs import exercise_of, run_of
from mcpkg.results.archives import write_arrays


def _file(plan: Plan, exercise: str, seed: int, shard: int, method: str) -> Path:
    entry = plan.entries[exercise]
    number = list(entry.checked.methods).index(method)
    return layout.shard_receipt(exercise, seed, shard, entry.shards).with_suffix(f".{number}.npz")


def draw(plan: Plan, piece: Piece, progress: Progress) -> None:
    entry, (seed,) = plan.entries[piece.exercise], piece.seeds
    exercise, methods = exercise_of(entry), entry.checked.methods
    run = run_of(entry, seed)

    def advance(share: float) -> None:
        progress(share / len(methods))

    def arrays(method: str) -> Iterator[tuple[str, Array]]:
        partials = draw_shard(exercise, method, run, piece.shard, entry.shards, advance)
        for chunk, partial in enumerate(partials):
            yield from ((f"{chunk}/{name}", array) for name, array in partial.items())

    files = {method: _file(plan, exercise.id, seed, piece.shard, method) for method in methods}
    for method, file in files.items():
        write_arrays(file, arrays(method))
    receipt = layout.shard_receipt(exercise.id, seed, piece.shard, entry.shards)
    write_receipt(receipt, entry.key(seed), files.values())


def drawn(plan: Plan, exercise: str, seed: int, method: str) -> Iterator[Partial]:
    """A method's chunks from all shards, in order and one at a time."""
    for shard in range(plan.entries[exercise].shards):
        with zipfile.ZipFile(_file(plan, exercise, seed, shard, method)) as archive:
            for chunk, names in groupby(archive.namelist(), lambda name: name.split("/")[0]):
                yield {
                    name.removeprefix(f"{chunk}/").removesuffix(".npy"): _read(archive, name)
                    for name in names
                }


def _read(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as file:
        return np.lib.format.read_array(file, allow_pickle=False)
