"""Packing pieces of work into jobs. A process spends a second on imports, so jobs should be few."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace

from mcpkg.pipeline.plan import Piece

SHORTEST_JOB_SECONDS = 2.0
LONGEST_JOB_SECONDS = 120.0


def job_count(pieces: Sequence[Piece], workers: int) -> int:
    """One job a worker; fewer where work is short, and whole rounds more where it is long."""
    seconds = sum(piece.seconds for piece in pieces)
    rounds = math.ceil(seconds / (workers * LONGEST_JOB_SECONDS))
    return min(workers * rounds, math.ceil(seconds / SHORTEST_JOB_SECONDS))


def balanced(pieces: Sequence[Piece], count: int) -> list[list[Piece]]:
    """Longest piece first, each to the job with least to do. Seeds stay together where they can."""
    share = sum(piece.seconds for piece in pieces) / max(count, 1)
    parts = [part for piece in pieces for part in _split_seeds(piece, share)]
    bundles: list[list[Piece]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for part in sorted(parts, key=lambda piece: -piece.seconds):
        load, index = loads[0]
        bundles[index].append(part)
        heapq.heapreplace(loads, (load + part.seconds, index))
    return [bundle for bundle in bundles if bundle]


def _split_seeds(piece: Piece, share: float) -> list[Piece]:
    count = min(len(piece.seeds), math.ceil(2 * piece.seconds / share))
    groups = [piece.seeds[start::count] for start in range(count)]
    each = piece.seconds / len(piece.seeds)
    return [replace(piece, seeds=seeds, seconds=each * len(seeds)) for seeds in groups]


def consecutive(pieces: Sequence[Piece], count: int) -> list[list[Piece]]:
    """Stretches of about equal work, so that a later job waits for few of these."""
    total, done = sum(piece.seconds for piece in pieces), 0.0
    bundles: dict[int, list[Piece]] = {}
    for piece in pieces:
        bundles.setdefault(int(count * (done + piece.seconds / 2) / total), []).append(piece)
        done += piece.seconds
    return list(bundles.values())
