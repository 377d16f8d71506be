"""From a method's entry to its estimator. Keys that make no sense together are refused."""

import re
from dataclasses import replace

import numpy as np

from mcpkg.distributions.base import Univariate
from mcpkg.distributions.vectors import Independent
from mcpkg.errors import ExerciseError, suggest
from mcpkg.estimation.designs import DESIGNS
from mcpkg.estimation.designs.base import DesignOptions
from mcpkg.estimation.estimator import Estimator
from mcpkg.estimation.processes.paths import Paths
from mcpkg.estimation.processes.probes import probe_paths
from mcpkg.estimation.processes.support import check_support
from mcpkg.estimation.proposals import adaptive
from mcpkg.estimation.proposals.support import probe_support
from mcpkg.estimation.variables import Variables
from mcpkg.kinds.expectation.formulation import MAX_DIMENSION, Formulation
from mcpkg.kinds.expectation.sources import build_source, require_bounded, step_coordinates
from mcpkg.kinds.expectation.spec import EstimatorSpec

_MIN_STRATUM = 1e-12  # Near 1, floats would resolve a smaller one into too few points.


def applicable_designs(formulation: Formulation) -> list[str]:
    """The designs that are run if a file lists no methods."""
    if formulation.model:
        return ["random"]
    source = build_source(formulation.estimating())
    if isinstance(source, Paths) and not (source.bounded and source.dimension <= MAX_DIMENSION):
        return ["random"]
    return [name for name, design in DESIGNS.items() if source.dimension <= design.max_dimension]


def build_estimator(formulation: Formulation, checked: bool = True) -> Estimator:
    """A method's estimator. Its proposal must cover the quantities, if they are to be `checked`."""
    exercise, method, place = formulation.exercise, formulation.method, formulation.place
    integrand = formulation.integrand(list(formulation.quantities))
    design = DESIGNS[method.design]
    if formulation.model:
        if method.design != "random" or method.proposal or method.construction:
            key = "proposal" if method.proposal else "construction"
            key = key if method.design == "random" else "design"
            raise ExerciseError(
                f"A `model` makes its own draws, so no other `{key}` can be laid over them.",
                "Remove the key, or write the problem with `variables` and `value`.",
                exercise.document.where(*place, key),
            )
        return Estimator(formulation.model, integrand, design)
    source, probes = build_source(formulation), None
    if isinstance(source, Paths) and method.design != "random":
        with exercise.at(*place, "design"):
            require_bounded(source, f"The design `{method.design}`", "use `random`")
    with exercise.at(*place, "proposal"):
        _check_proposal(method, formulation, source)
        if isinstance(source, Variables) and method.proposal and checked:
            probes = probe_support(source, integrand)
        elif isinstance(source, Paths) and formulation.proposals and checked:
            check_support(source, integrand)
            probes = probe_paths(source, integrand)
    with exercise.at(*place, "stratify"):
        coordinates = _coordinates(formulation, source)
    options = DesignOptions(
        method.strata, coordinates, method.allocation == "optimal", method.replicates
    )
    if method.edges:
        with exercise.at(*place, "edges"):
            cuts = _cuts(formulation, source, coordinates)
        options = replace(options, strata=len(cuts) + 1, cuts=cuts)
    with exercise.at(*place, "design"):
        design.check(source.dimension, options)
    learns = method.proposal == "adaptive"
    return Estimator(source, integrand, design, options, bool(method.proposal), learns, probes)


def _check_proposal(
    method: EstimatorSpec, formulation: Formulation, source: Variables | Paths
) -> None:
    if isinstance(source, Paths) and method.proposal == "adaptive":
        require_bounded(source, "An adaptive proposal", "give a proposal of your own")
    for name in formulation.proposals.keys() - source.names:
        cause = f"The value does not use `{name}`, so a proposal for it could only add noise."
        raise ExerciseError(cause, "Remove it.")
    if method.proposal == "adaptive" and not 1 <= source.dimension <= adaptive.MAX_DIMENSION:
        raise ExerciseError(
            f"An adaptive proposal can be learned in 1 to {adaptive.MAX_DIMENSION} dimensions, "
            f"and the value has {source.dimension}.",
            "Give a proposal of your own.",
        )


def _coordinates(formulation: Formulation, source: Variables | Paths) -> tuple[int, ...]:
    """The coordinates of the unit cube that `stratify` names."""
    chosen: list[int] = []
    for entry in formulation.method.stratify or ():
        subscripted = re.fullmatch(r"(.*)\[(\d{1,4})\]", entry)
        name = subscripted[1] if subscripted else entry
        if isinstance(source, Paths) and name in source.process.each_step.rows:
            chosen += step_coordinates(source, name, int(subscripted[2]) if subscripted else None)
            continue
        if name not in source.rows:
            cause = f"The value uses no variable `{name[:80]}`, so it cannot be stratified."
            raise ExerciseError(cause, suggest(name, source.names))
        rows = range(source.dimension)[source.rows[name]]
        if subscripted:
            vector, component = formulation.defined[name].example, int(subscripted[2])
            if not isinstance(vector, Independent) or component >= vector.size:
                cause = f"`{entry}` is not one of a vector's independent components."
                raise ExerciseError(cause, f"Components count from 0; or stratify all of `{name}`.")
            rows = rows[component :: vector.size]
        chosen += rows
    return tuple(dict.fromkeys(chosen))


def _cuts(
    formulation: Formulation, source: Variables | Paths, coordinates: tuple[int, ...]
) -> tuple[float, ...]:
    """The probabilities that the stratified variable is at most each of the `edges`."""
    method = formulation.method
    assert method.edges
    names = method.stratify or (list(source.rows) if source.dimension == 1 else [])
    if len(names) != 1 or len(coordinates) > 1:
        raise ExerciseError(
            "`edges` lie on the scale of one variable, which must be one number.",
            "Name it under `stratify`.",
        )
    name = names[0].partition("[")[0]
    drawn = formulation.process.draws if formulation.process else {}
    variable = formulation.defined.get(name) or drawn[name]
    sampled = variable.sampled
    single = sampled.component if isinstance(sampled, Independent) else sampled
    if method.proposal == "adaptive":
        cause = f"An adaptive proposal leaves `{name}` no coordinate of its own for `edges` to cut."
        raise ExerciseError(cause, "Use `strata`, or give a proposal of your own.")
    if variable.depends_on or not isinstance(single, Univariate) or single.inputs != 1:
        raise ExerciseError(
            f"`edges` need the distribution function of `{name}`, which is not fixed or not known.",
            "Stratify a variable whose parameters are numbers, or use `strata`.",
        )
    node = formulation.scope.constant(method.edges)
    edges = np.ravel(np.asarray(node.value))
    if len(node.shape) > 1 or not (edges[1:] > edges[:-1]).all():
        cause = "`edges` must be a list of numbers in increasing order."
        raise ExerciseError(cause, "Write the inner cuts, like `[-1, 0, 2]`.")
    with np.errstate(all="ignore"):
        table = np.broadcast_to(single.cdf(edges), (sampled.size or 1, len(edges)))
    cuts = table[
        coordinates[0] - source.rows[name].start if name in source.rows and coordinates else 0
    ]
    ends = [-np.inf, *edges, np.inf]
    for k in np.flatnonzero(~(np.diff(cuts, prepend=0, append=1) >= _MIN_STRATUM)):
        raise ExerciseError(
            f"The stratum {ends[k]:g} < {names[0]} ≤ {ends[k + 1]:g} has no probability, or less "
            f"than {_MIN_STRATUM:g}.",
            "Remove an edge. List only the inner cuts, not the ends of the variable's range.",
        )
    return tuple(cuts.tolist())
