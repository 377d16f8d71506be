"""Drawing an exercise's figures from its first seed's cached result."""

from mcpkg.exercises.running import Progress
from mcpkg.pipeline import layout
from mcpkg.pipeline.plan import Piece, Plan
from mcpkg.pipeline.receipts import write_receipt
from mcpkg.pipeline.runs import exercise_of, stored_result
from mcpkg.report.gallery import write_gallery


def draw(plan: Plan, piece: Piece, progress: Progress) -> None:
    exercise, path = exercise_of(plan.entries[piece.exercise]), layout.gallery(piece.exercise)
    write_gallery(exercise, stored_result(exercise.id, piece.seeds[0]), path)
    write_receipt(layout.gallery_receipt(exercise.id), plan.gallery_key(exercise.id), [path])
    progress(1)
