"""The target `calibrate`: each method is measured and cached on its own, then all are gathered."""

from dataclasses import asdict
from pathlib import Path

from mcpkg.exercises.running import Progress
from mcpkg.pipeline import layout
from mcpkg.pipeline.plan import Piece, Plan
from mcpkg.pipeline.receipts import read_sealed, write_receipt
from mcpkg.pipeline.runs import exercise_of
from mcpkg.results.atomic import replacing, write_text
from mcpkg.review.calibration import Calibration, calibrate, calibration_text, trials


def measure(plan: Plan, piece: Piece, progress: Progress) -> None:
    entry = plan.entries[piece.exercise]
    method, runs = list(entry.checked.methods)[piece.shard], plan.calibration_runs
    exercise_of(entry)  # Refuses a file that was edited during the run.
    work = trials([Path(entry.checked.path)], plan.calibration_sizes, entry.tolerance, [method])
    rows = calibrate(work, runs, progress=lambda done: progress(done / runs / len(work)))
    write_receipt(
        layout.calibration_receipt(piece.exercise, piece.shard),
        plan.calibration_key(piece.exercise, piece.shard),
        [],
        rows=[asdict(row) for row in rows],
    )


def tabulate(plan: Plan) -> None:
    from mcpkg.report.figures.calibration import misses
    from mcpkg.report.figures.pictures import draw, png

    rows, key = [], plan.calibration_table_key()
    for id_, method in plan.methods():
        receipt = read_sealed(layout.calibration_receipt(id_, method))
        if receipt.get("key") == plan.calibration_key(id_, method):
            rows += [Calibration(**row) for row in receipt["rows"]]
        else:
            key = "incomplete"
    write_text(layout.CALIBRATION, calibration_text(rows))
    illustration = draw(lambda: misses(rows))
    assert illustration
    with replacing(layout.CALIBRATION_FIGURE) as file:
        file.write(png(illustration.figure))
    write_receipt(layout.receipt("tabulate"), key, [layout.CALIBRATION, layout.CALIBRATION_FIGURE])
