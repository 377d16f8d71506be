"""A process, and the loop that takes a block of its paths through their steps side by side.

Only the current state is held, and a path leaves the block as soon as it has finished.

Under a proposal a path's likelihood ratio is the product of those of the draws that it has made.
Whether it stops depends only on those draws, so the estimate is unbiased although paths differ in
length: this is Wald's likelihood ratio identity (Siegmund 1976).
"""

import operator
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from mcpkg.arrays import Array, Floats, Integers, aligned
from mcpkg.distributions.base import Distribution, rescale
from mcpkg.distributions.elementary import Normal
from mcpkg.errors import ExerciseError
from mcpkg.estimation.normal_scores import standard_normals
from mcpkg.estimation.processes.conditions import Condition
from mcpkg.estimation.variables import Draws, Variable, Variables
from mcpkg.formulas.graph import Node, Program
from mcpkg.rng.streams import Streams

STEP = "step"
MAX_STEPS = 1_000_000
# The limit where only `until` ends a path. One that never ends reaches it in a second or two.
MAX_OPEN_STEPS = 100_000
# A whole block would take minutes to get there. So copies of a few paths are run to their end
# first, if at one of these steps the block still holds more than so many numbers.
_LOOK_AHEAD = {128: 2**19, 1024: 2**13, 8192: 2**13}
_LOOK_AHEAD_PATHS = 32
UNDEFINED_STATE = (
    "Look in the `process` for a division by zero, an overflow, a subscript out of range, or a "
    "root or logarithm of a negative number."
)
_LOG_RATIO = "(log ratio)"  # It is carried with the state, under a name that no state can have.


@dataclass(frozen=True, kw_only=True)
class StepVariable(Variable):
    """An entry of `draw`."""

    depends_on: frozenset[str]
    """The names that its parameters use, and those of its proposal."""


@dataclass(eq=False)
class RunningPaths:
    """The paths of a block that have not finished. All have taken `step` steps."""

    step: int
    positions: Integers
    """Each path's place in the block."""
    values: dict[str, Floats]
    buffers: deque[list[Floats]] = field(default_factory=deque)
    """The arrays into which the last two steps wrote the state, while those can be used again."""

    def select(self, which: Integers) -> "RunningPaths":
        """A copy of the paths at the indices `which`."""
        values = {name: value.take(which, axis=-1) for name, value in self.values.items()}
        return RunningPaths(self.step, self.positions.take(which), values)

    def drop(self, finished: Array, which: Integers) -> None:
        """Removes the paths that the mask `finished` marks, whose indices are `which`.

        The last paths move into the gaps, so the cost is in proportion to the number removed.
        """
        left = len(finished) - len(which)
        movers = (~finished[left:]).nonzero()[0] + left
        gaps = which[: len(movers)]
        for array in (self.positions, *self.values.values()):
            array.T[gaps] = array.T[movers]
        self.positions = self.positions[:left]
        self.values = {name: value[..., :left] for name, value in self.values.items()}

    def describe(self, index: int) -> str:
        shown = {name: x for name, x in self.values.items() if name not in (STEP, _LOG_RATIO)}
        return Draws(len(self.positions), shown).describe(index)


StepSampler: TypeAlias = Callable[[RunningPaths], Draws]
"""Makes one step's draws for the running paths, and returns them together with the state."""


def _draw(distribution: Distribution, rng: np.random.Generator, n: int) -> Floats:
    if isinstance(distribution, Normal):
        return rescale(standard_normals(rng, n), distribution.loc, distribution.sd)
    return distribution.draw(rng, n)


class Process:
    """The compiled keys of `process`.

    Args:
        start: Each state's first value, a formula in the ordinary variables.
        update: The next value of each state that changes.
        draws: What is drawn at each step, each after the draws that it depends on.
        steps: The number of steps, if it is fixed, or else the most that a path may take.
        until: The condition that ends a path.
        random_steps: The number of steps, if it is a formula in the ordinary variables. `until`
            must then test for it.
        where: The file and line of `steps` and of `until`, by key.
    """

    def __init__(
        self,
        start: Mapping[str, Node],
        update: Mapping[str, Node],
        draws: Sequence[StepVariable],
        steps: int | None,
        until: Node | None,
        random_steps: Node | None,
        where: Mapping[str, str],
    ) -> None:
        self.shapes = {name: node.shape for name, node in start.items()}
        self.formulas = [*update.values(), *filter(None, [until])]
        self.draws, self.each_step = draws, Variables(draws)
        self.steps, self.stops_early, self.where = steps, until is not None, where
        self._start, self._update = Program(list(start.values())), Program(list(update.values()))
        self._updated = {name: node.shape for name, node in update.items()}
        self._until = Condition(until) if until else None
        self._random_steps = Program([random_steps]) if random_steps else None
        read = [node.inputs for node in (*update.values(), until) if node]
        self._read = frozenset().union(*read, *(draw.depends_on for draw in draws))
        state = sum(shape[0] if shape else 1 for shape in self.shapes.values())
        self.width = state + self.each_step.dimension + self._update.width
        """How many numbers a step holds at once for each path."""
        self.width += self._until.exactly.width if self._until else 0

    def sampler(self, streams: Streams) -> StepSampler:
        """Independent draws, from a stream for each entry of `draw`."""
        rngs = {draw.name: streams.generator(draw.name) for draw in self.draws}

        def sample(paths: RunningPaths) -> Draws:
            n = len(paths.positions)
            return self.each_step.in_order(
                n, lambda name, each: _draw(each, rngs[name], n), paths.values
            )

        return sample

    def run(self, before: Draws, sample: StepSampler, cut: int | None = None) -> Draws:
        """Runs one path for each draw, and adds `step` and the final state to the draws.

        Args:
            before: The ordinary variables.
            sample: Makes each step's draws.
            cut: For a figure or a check, a number of steps at which to abandon any path.
        """
        n, paths = before.count, self._begin(before)
        wanted = [name for name in paths.values if name not in before.values]
        final: dict[str, Floats] = {STEP: np.empty(n)}
        if self.stops_early:
            final |= {name: np.empty(paths.values[name].shape) for name in wanted}
            for ended, which in self._advance(paths, sample, cut):
                places = ended.positions[which]
                final[STEP][places] = ended.step
                for name in wanted:
                    final[name].T[places] = ended.values[name].T[which]
        else:
            ((ended, _),) = self._advance(paths, sample, cut)
            final[STEP][:] = ended.step
            final |= {name: ended.values[name] for name in wanted}
        log_ratio = final.pop(_LOG_RATIO, None)
        if before.log_ratio is not None:
            log_ratio = before.log_ratio if log_ratio is None else before.log_ratio + log_ratio
        # A report shows the first few, and `step` is of no interest if it is fixed.
        order = [STEP] * self.stops_early + [*self.shapes, *before.values, STEP]
        values = {**before.values, **final}
        return Draws(n, {name: values[name] for name in order}, log_ratio)

    def _begin(self, before: Draws) -> RunningPaths:
        n = before.count
        first = zip(self.shapes.items(), self._start(before.values), strict=True)
        values = {name: np.full((*shape, n), value) for (name, shape), value in first}
        values |= {name: x.copy() for name, x in before.values.items() if name in self._read}
        if any(draw.proposal for draw in self.draws):
            values[_LOG_RATIO] = np.zeros(n)
        if self._random_steps:
            (steps,) = self._random_steps(before.values)
            if (wrong := ~((steps >= 0) & (steps == np.floor(steps)))).any():
                raise ExerciseError(
                    f"`steps` is {steps[wrong][0]:.10g} at {before.describe(int(wrong.argmax()))}.",
                    "Make it a whole number from 0 for every draw.",
                    self.where["steps"],
                )
        return RunningPaths(0, np.arange(n), values)

    def _advance(
        self, paths: RunningPaths, sample: StepSampler, cut: int | None = None
    ) -> Iterator[tuple[RunningPaths, Integers | slice]]:
        """Steps until no path is left. Yields the paths, with those that have just finished."""
        while paths.step not in (self.steps, cut):
            if STEP in self._read:
                paths.values[STEP] = np.full(len(paths.positions), float(paths.step))
            if self._until:
                finished = self._finished(self._until, paths)
                if len(which := finished.nonzero()[0]):
                    yield paths, which
                    if len(which) == len(finished):
                        return
                    paths.drop(finished, which)
                if self.steps is None and cut is None:
                    self._enforce_limit(paths)
            self._take_step(paths, sample)
        yield paths, slice(None)

    def _finished(self, until: Condition, paths: RunningPaths) -> Array:
        if (finished := until(paths.values)) is not None:
            return finished
        first = int(np.isnan(until.exactly(paths.values)[0]).argmax())
        raise ExerciseError(
            f"`until` is not a number after {paths.step:,} steps, at {paths.describe(first)}.",
            UNDEFINED_STATE,
            self.where["until"],
        )

    def _take_step(self, paths: RunningPaths, sample: StepSampler) -> None:
        try:
            drawn = sample(paths)
        except ExerciseError as error:
            cause = f"With `step` = {paths.step:,}: {error.cause}"
            raise ExerciseError(cause, error.remedy, error.where) from None
        n = drawn.count
        if len(paths.buffers) == 2:
            into = paths.buffers.popleft()
        else:
            into = [aligned((*shape, n)) for shape in self._updated.values()]
        # Where paths stop early their number changes, so the program's buffers would not fit.
        results = self._update(drawn.values, None if self._until else n, into)
        for (name, shape), result in zip(self._updated.items(), results, strict=True):
            constant = result.shape != (*shape, n)
            paths.values[name] = np.full((*shape, n), result) if constant else result
        # An update such as `previous: x` keeps an older array, which must then not be overwritten.
        if not self._until and all(map(operator.is_, results, into)):
            paths.buffers.append(into)
        if drawn.log_ratio is not None:
            paths.values[_LOG_RATIO] += drawn.log_ratio
        paths.step += 1

    def _enforce_limit(self, paths: RunningPaths) -> None:
        if paths.step == MAX_OPEN_STEPS:
            raise ExerciseError(
                f"A path had not ended after {MAX_OPEN_STEPS:,} steps, which is the limit. It was "
                f"at {paths.describe(0)}.",
                "Check that `until` is the condition for stopping, and that every path meets it. "
                f"To end long paths on purpose, give `steps` a fixed number up to {MAX_STEPS:,}.",
                self.where["until"],
            )
        count, most = len(paths.positions), _LOOK_AHEAD.get(paths.step, np.inf)
        if count > _LOOK_AHEAD_PATHS and count * self.width > most:
            few = paths.select(np.arange(_LOOK_AHEAD_PATHS))
            for _ in self._advance(few, self.sampler(Streams(0).child("look ahead"))):
                pass
