"""The paths of a process, as a source of draws for any design.

A point of the unit cube has the ordinary variables' coordinates first, then those of the first
step's draws, then the second's, and so on. A path that stops early leaves the rest unused.
"""

from collections.abc import Callable, Mapping
from itertools import count

import numpy as np

from mcpkg.arrays import BLOCK, CHUNK, Floats, Function
from mcpkg.distributions.base import Distribution
from mcpkg.estimation.normal_scores import normal_scores
from mcpkg.estimation.processes.process import Process, RunningPaths, StepSampler
from mcpkg.estimation.variables import Draws, Variables, from_scores
from mcpkg.rng.streams import Streams
from mcpkg.sampling.blocks import open_uniform

# The most coordinates that a design other than `random` lays out. SciPy has Sobol' direction
# numbers for 21,201.
MAX_DIMENSION = 20_000
# Limits on memory: the numbers in a block of points (16 MB), and the fewest paths in a block.
_MAX_POINTS, _MIN_BLOCK = 2**21, 256


class Paths:
    """A `Source` that draws the ordinary variables, and then runs a path from each draw.

    Args:
        before: The ordinary variables.
        process: The process.
        rotations: For a `construction`, the rotation over the steps of each normal draw.
        synchronised: Whether to keep common random numbers in step with another method's. A path
            then gets the same uniforms at each step, whichever other paths have finished.
    """

    def __init__(
        self,
        before: Variables,
        process: Process,
        rotations: Mapping[str, Function] | None = None,
        synchronised: bool = False,
    ) -> None:
        self.before, self.process, self.rows = before, process, before.rows
        self.names = [*before.names, *process.each_step.names]
        self._rotations, self._synchronised = rotations or {}, synchronised
        each_step = process.each_step.dimension
        self.bounded = process.steps is not None or not each_step
        """Whether there is a most that one path can draw. If not, `dimension` is 0."""
        self.dimension = before.dimension + (process.steps or 0) * each_step if self.bounded else 0

    def block(self, width: int, from_points: bool) -> int:
        """How many paths to run side by side.

        Args:
            width: How many numbers the formulas of the final state hold for each path.
            from_points: Whether a design lays out their points, as all but `random` do.
        """
        width = max(width, self.process.width) + self.before.dimension
        # Chosen for speed. A fixed number of steps is quickest within the cache. Where paths stop
        # early, the last few cost Python's overhead at each step, and a longer block shares that.
        longest, rows = (CHUNK, 8) if self.process.stops_early else (2 * BLOCK, 32)
        length = longest >> (width // rows).bit_length()
        if self._synchronised:  # Two methods must then have the same, even if their widths differ.
            length = BLOCK // 4 if width < 2000 else 0
        if from_points:
            length = min(length, _MAX_POINTS >> self.dimension.bit_length())
        return max(length, _MIN_BLOCK)

    def coordinates(self, name: str) -> list[range]:
        """The coordinates that the draw `name` takes at each step."""
        each_step = self.process.each_step
        own = each_step.rows[name]
        firsts = range(self.before.dimension, self.dimension, each_step.dimension)
        return [range(first + own.start, first + own.stop) for first in firsts]

    def sampler(self, streams: Streams) -> Callable[[int], Draws]:
        # Rotated independent normals are independent normals, so a construction is not needed.
        before, steps = self.before.sampler(streams), streams.child("(process)")
        if self._synchronised:
            blocks = map(steps.child, count())
            return lambda n: self.process.run(before(n), self._in_step(next(blocks), n))
        sample = self.process.sampler(steps)
        return lambda n: self.process.run(before(n), sample)

    def _in_step(self, streams: Streams, n: int) -> StepSampler:
        rngs = {name: streams.generator(name) for name in self.process.each_step.rows}

        def invert(name: str, each: Distribution, paths: RunningPaths) -> Floats:
            u = open_uniform(rngs[name], each.inputs * n).reshape(each.inputs, n)
            return each.from_uniform(self._running(u, paths))

        return self._sampler(invert)

    def at(self, points: Floats, overwrite: bool = False) -> Draws:
        before = self.before.at(points[: self.before.dimension], overwrite)
        uniforms = self._by_draw(points)
        normal = {name: normal_scores(uniforms[name], overwrite) for name in self._rotations}
        return self._run(before, uniforms, normal)

    def at_scores(self, scores: Floats) -> Draws:
        """The draws for standard normal `scores`, which resolve far tails better than uniforms."""
        before = self.before.at_scores(scores[: self.before.dimension])
        return self._run(before, {}, self._by_draw(scores))

    def _by_draw(self, points: Floats) -> dict[str, Floats]:
        """Each draw's coordinates, with the shape (steps, inputs, n)."""
        assert self.bounded
        each_step = self.process.each_step
        shape = (self.process.steps or 0, each_step.dimension, points.shape[1])
        steps = points[self.before.dimension : self.dimension].reshape(shape)
        return {name: steps[:, rows] for name, rows in each_step.rows.items()}

    def _run(self, before: Draws, uniforms: dict[str, Floats], scores: dict[str, Floats]) -> Draws:
        scores |= {name: rotate(scores[name]) for name, rotate in self._rotations.items()}

        def invert(name: str, each: Distribution, paths: RunningPaths) -> Floats:
            if name in scores:
                z = self._running(scores[name][paths.step], paths)
                return from_scores(each, z, overwrite=name in self._rotations)
            return each.from_uniform(self._running(uniforms[name][paths.step], paths))

        return self.process.run(before, self._sampler(invert))

    def _running(self, block: Floats, paths: RunningPaths) -> Floats:
        return block.take(paths.positions, axis=1) if self.process.stops_early else block

    def _sampler(self, invert: Callable[[str, Distribution, RunningPaths], Floats]) -> StepSampler:
        return lambda paths: self.process.each_step.in_order(
            len(paths.positions), lambda name, each: invert(name, each, paths), paths.values
        )

    def trace(self, streams: Streams, n: int, cut: int) -> tuple[Floats, dict[str, Floats]]:
        """Some whole paths, for a figure.

        Args:
            streams: The source of their randomness.
            n: The number of paths.
            cut: The most steps to follow each for.

        Returns:
            Each path's number of steps; and each state before every step and after the last, with
            the steps along the first axis and NaN once a path has ended.
        """
        process, history = self.process, []
        sample = process.sampler(streams.child("(process)"))

        def record(paths: RunningPaths) -> Draws:
            history.append(paths.select(np.arange(len(paths.positions))))
            return sample(paths)

        with np.errstate(all="ignore"):
            final = process.run(self.before.sampler(streams)(n), record, cut).values
        states, ends = {}, final["step"].astype(int)
        for name, shape in process.shapes.items():
            state = states[name] = np.full((len(history) + 1, *shape, n), np.nan)
            for paths in history:
                state[paths.step].T[paths.positions] = paths.values[name].T
            state[ends, ..., np.arange(n)] = final[name].T
        return final["step"], states
