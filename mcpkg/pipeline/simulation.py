"""Simulating, or merging shards. Each result is stored as soon as it is finished."""

import shutil
from functools import partial

from mcpkg.exercises.running import Progress
from mcpkg.pipeline import layout, shards
from mcpkg.pipeline.plan import Piece, Plan
from mcpkg.pipeline.receipts import write_receipt
from mcpkg.pipeline.runs import exercise_of, run_of
from mcpkg.results.result import simulate
from mcpkg.results.store import RESULT_FILE, SAMPLES_FILE, write_result


def simulate_piece(plan: Plan, piece: Piece, progress: Progress) -> None:
    entry = plan.entries[piece.exercise]
    exercise = exercise_of(entry)
    for seed in piece.seeds:
        result = simulate(
            exercise,
            run_of(entry, seed),
            drawn=partial(shards.drawn, plan, exercise.id, seed) if entry.shards > 1 else None,
            progress=lambda share: progress(share / len(piece.seeds)),
        )
        folder = layout.result_folder(exercise.id, seed)
        write_result(folder, result)
        files = [folder / RESULT_FILE, folder / SAMPLES_FILE]
        receipt = layout.result_receipt(exercise.id, seed)
        write_receipt(receipt, entry.key(seed), files, seconds=result.seconds)
        shutil.rmtree(layout.shard_folder(exercise.id, seed), ignore_errors=True)
