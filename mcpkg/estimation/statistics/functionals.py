"""Compiling the formulas under `statistics`.

A *functional* is a number that belongs to a whole distribution: a mean, a covariance or a quantile.
In a formula's graph each stands as one input, so `SD(X) / E(X)` is an ordinary formula of two. An
argument may hold functionals too, as in the expected shortfall `E(L, given=L > Quantile(L, 0.99))`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import Literal

from mcpkg.errors import ExerciseError
from mcpkg.formulas.graph import Node, apply, constant, in_order, variable
from mcpkg.formulas.scope import FUNCTION_NAMES, Scope, pointing
from mcpkg.formulas.syntax import SyntaxTree, parse

# Limits on memory and on running time: each level of nesting is one more pass over the draws.
MAX_FUNCTIONALS = 32
MAX_DEPTH = 3
MAX_COLUMNS = 64
USAGE = {
    "E": "E(x)",
    "P": "P(event)",
    "Var": "Var(x)",
    "SD": "SD(x)",
    "Cov": "Cov(x, y)",
    "Corr": "Corr(x, y)",
    "Quantile": "Quantile(x, p)",
    "Median": "Median(x)",
}
_SPELLINGS = {name.lower(): name for name in USAGE}
_MISNOMERS = {"variance": "Var", "std": "SD", "stdev": "SD", "cor": "Corr", "correlation": "Corr"}
_MISNOMERS |= {"covariance": "Cov", "percentile": "Quantile", "pr": "P", "prob": "P"}


@dataclass(frozen=True, eq=False)
class Functional:
    name: str
    """The input that stands for it in a graph."""
    kind: Literal["mean", "covariance", "quantile"]
    arguments: tuple[Node, ...]
    given: Node | None
    level: float
    """A quantile's probability."""
    inner: tuple["Functional", ...]
    """The functionals that its arguments and its condition hold."""
    formula: str
    where: str
    """The formula in which it first appears, and that formula's file and line."""

    @property
    def depth(self) -> int:
        return 1 + max((inner.depth for inner in self.inner), default=0)

    @property
    def upper(self) -> bool:
        """Whether it is a quantile that is found by counting from the top."""
        return self.level > 0.5

    @property
    def tail(self) -> float:
        """The probability on the nearer side of a quantile."""
        return min(self.level, 1 - self.level)

    def nodes(self, values: Mapping[str, float] | None = None) -> list[Node]:
        """Its arguments and then any condition, with these `values` for the inner functionals."""
        nodes = [*self.arguments, *([self.given] if self.given else [])]
        return [with_values(node, values or {}) for node in nodes]


@dataclass(frozen=True)
class Statistic:
    name: str
    formula: str
    where: str
    node: Node
    """A formula whose inputs are functionals."""
    functionals: tuple[Functional, ...]
    """Those inputs."""


def substituted(nodes: Sequence[Node], new: Mapping[bytes, Node]) -> list[Node]:
    """The `nodes`, with each part whose key is in `new` replaced."""
    done = dict(new)
    for node in (node for node in in_order(nodes) if node.key not in new):
        parts = [done[part.key] for part in node.arguments]
        same = all(a.key == b.key for a, b in zip(parts, node.arguments, strict=True))
        done[node.key] = node if same else apply(node.operation, *parts, shape=node.shape)
    return [done[node.key] for node in nodes]


def with_values(node: Node, values: Mapping[str, float]) -> Node:
    """The `node`, with these `values` in place of the functionals that they name."""
    known = {variable(name).key: constant(values[name]) for name in node.inputs if name in values}
    return substituted([node], known)[0] if known else node


class Statistics:
    """The compiled statistics of one method.

    Args:
        formulas: Each statistic's formula. It may name the other statistics.
        scope: The names that describe one draw.
        places: The file and line of each formula.
    """

    def __init__(
        self, formulas: Mapping[str, str], scope: Scope, places: Mapping[str, str]
    ) -> None:
        self.functionals: dict[str, Functional] = {}
        """Each comes after those that it holds."""
        self._formulas, self._places = formulas, places
        free = [name for name in formulas if name not in scope.names()]
        self._scope = scope.including({name: partial(self._compile, name) for name in free})
        self.rows: dict[str, Statistic] = {}
        for name, formula in formulas.items():
            node = self._scope.lookup(name) if name in free else self._compile(name)
            self.rows[name] = Statistic(name, formula, places[name], node, self._held_by([node]))
        self.columns, self._stand_ins = self._find_columns()

    @property
    def terms(self) -> dict[str, tuple[Node, str, str]]:
        """Each of the `columns`, with the formula and the place to cite if it is undefined."""
        return {name: (node, of.formula, of.where) for name, (node, of) in self.columns.items()}

    def _held_by(self, nodes: Iterable[Node]) -> tuple[Functional, ...]:
        inputs = {name for node in nodes for name in node.inputs}
        return tuple(one for name, one in self.functionals.items() if name in inputs)

    def _compile(self, name: str) -> Node:
        formula = self._formulas[name]
        try:
            node = self._build(parse(formula), name)
            if loose := sorted(node.inputs - self.functionals.keys()):
                raise ExerciseError(
                    f"`{loose[0]}` differs from draw to draw, but a statistic is one number.",
                    f"Put it inside one of {', '.join(USAGE.values())}.",
                )
            if node.shape or not node.inputs:
                found = "is a list" if node.shape else "does not depend on the draws"
                remedy = f"Write one number, using any of {', '.join(USAGE.values())}."
                raise ExerciseError(f"`{formula[:80]}` {found}.", remedy)
        except ExerciseError as error:
            where = error.where or self._places[name]
            raise ExerciseError(error.cause, error.remedy, where) from None
        return node

    def _build(self, tree: SyntaxTree, row: str) -> Node:
        """The node for a part of the formula of `row`, with an input for each functional."""
        formula, calls = self._formulas[row], {}
        seen: dict[int, SyntaxTree] = {}  # A chained comparison has its middle term twice.

        def visit(part: SyntaxTree) -> SyntaxTree:
            if id(part) not in seen:
                with pointing(formula, part.position):
                    if function := self._function(part):
                        name = f"{function}(...) at column {part.position + 1}"
                        calls[name] = self._call(function, part, row)
                        seen[id(part)] = SyntaxTree("name", name, part.position)
                    else:
                        seen[id(part)] = replace(part, children=tuple(map(visit, part.children)))
            return seen[id(part)]

        tree = visit(tree)
        return self._scope.including(calls).build(tree, formula)

    def _function(self, tree: SyntaxTree) -> str | None:
        """The function that works across draws, if `tree` calls one."""
        text = tree.children[0].text if tree.kind == "index" else tree.text
        if tree.kind not in ("call", "index") or self._scope.defines(text):
            return None
        if (text not in USAGE or tree.kind == "index") and text in self._scope.names():
            return None
        if text == "VaR":
            cause = "`VaR` could be the variance or the value at risk."
            raise ExerciseError(cause, "Write `Var(x)`, or `Quantile(x, p)`.")
        function = _SPELLINGS.get(text.lower())
        if not function and text.lower() not in FUNCTION_NAMES and len(text) > 3:
            for near in get_close_matches(text.lower(), _SPELLINGS, n=1, cutoff=0.85):
                cause = f"There is no function `{text[:80]}`."
                raise ExerciseError(cause, f"Did you mean `{_SPELLINGS[near]}`?")
        if meant := function if tree.kind == "index" else _MISNOMERS.get(text.lower()):
            brackets = "[...]" if tree.kind == "index" else "(...)"
            raise ExerciseError(f"There is no `{text}{brackets}`.", f"Write `{USAGE[meant]}`.")
        return function

    def _call(self, function: str, tree: SyntaxTree, row: str) -> Node:
        usage = USAGE[function]
        plain = [child for child in tree.children if child.kind != "keyword"]
        named = [child for child in tree.children if child.kind == "keyword"]
        if len(plain) != usage.count(",") + 1 or [n.text for n in named] not in ([], ["given"]):
            remedy = f"Write `{usage}`, or with a condition `{usage[:-1]}, given=event)`."
            raise ExerciseError(f"These are not the arguments of `{function}`.", remedy)
        nodes = [self._build(part, row) for part in (*plain, *(n.children[0] for n in named))]
        if any(node.shape for node in nodes):
            raise ExerciseError(
                f"`{function}` works across draws, on one number from each, and was given a list.",
                "Take one component with `[0]`. Along the vector of one draw, use `mean`, "
                "`sample_var`, `sample_sd`, `sample_median` or `sample_quantile`.",
            )
        given = _event(nodes.pop(), "`given`") if named else None
        if given and given.number == 0:
            raise ExerciseError("This condition never holds.", "Correct it, or remove it.")
        add = partial(self._add, row, given if given and given.inputs else None)
        x, y = nodes[0], nodes[-1]
        if function in ("E", "P"):
            return add("mean", (x if function == "E" else _event(x, "`P`"),))
        if function in ("Quantile", "Median"):
            return add("quantile", (x,), 0.5 if function == "Median" else _level(y))
        covariance = add("covariance", (x, y))
        if function == "Corr":
            deviations = (apply("sqrt", add("covariance", (one, one))) for one in (x, y))
            return apply("/", covariance, apply("*", *deviations))
        return apply("sqrt", covariance) if function == "SD" else covariance

    def _add(
        self,
        row: str,
        given: Node | None,
        kind: Literal["mean", "covariance", "quantile"],
        arguments: tuple[Node, ...],
        level: float = 0.0,
    ) -> Node:
        """The input for a functional, which is the same wherever that functional appears."""
        if given:  # An argument need not be defined where the condition fails.
            arguments = tuple(apply("where", given, x, constant(0)) for x in arguments)
        nodes = [*arguments, *([given] if given else [])]
        name = f"({kind} {level!r} {' '.join(node.key.hex() for node in nodes)})"
        source = self._formulas[row], self._places[row]
        new = Functional(name, kind, arguments, given, level, self._held_by(nodes), *source)
        self.functionals.setdefault(name, new)
        if new.depth > MAX_DEPTH:
            cause = f"Statistics are nested more than {MAX_DEPTH} deep here."
            raise ExerciseError(cause, "Give an inner one its value under `parameters`.")
        if len(self.functionals) > MAX_FUNCTIONALS:
            cause = f"The statistics need over {MAX_FUNCTIONALS} means, covariances and quantiles."
            raise ExerciseError(cause, "Use fewer, or split the exercise.")
        return variable(name)

    def _find_columns(self) -> tuple[dict[str, tuple[Node, Functional]], dict[bytes, Node]]:
        """The largest parts of the arguments that hold no functional: all that a draw must give."""
        columns: dict[str, tuple[Node, Functional]] = {}
        stand_ins: dict[bytes, Node] = {}
        for owner in self.functionals.values():
            roots = owner.nodes()
            holders = (node for node in in_order(roots) if self._held_by([node]))
            for node in (*roots, *(part for holder in holders for part in holder.arguments)):
                if not node.inputs or self._held_by([node]) or node.key in stand_ins:
                    continue
                size = node.shape[0] if node.shape else 0
                parts = [apply("component", node, constant(i), shape=()) for i in range(size)]
                inputs = []
                for part in parts or [node]:
                    inputs.append(variable(name := f"({len(columns)})", indicator=part.indicator))
                    columns[name] = part, owner
                stand_ins[node.key] = apply("stack", *inputs, shape=(size,)) if size else inputs[0]
        if not 1 <= len(columns) <= MAX_COLUMNS:
            raise ExerciseError(
                f"The statistics need {len(columns):,} random numbers from each draw.",
                f"Let them use from 1 to {MAX_COLUMNS}. Reduce a vector under `let` first.",
            )
        return columns, stand_ins

    def on_columns(self, nodes: Sequence[Node]) -> list[Node]:
        """The `nodes` as formulas of the `columns`, in place of the variables."""
        return substituted(nodes, self._stand_ins)


def _event(node: Node, user: str) -> Node:
    if node.indicator:
        return node
    if not node.piecewise:  # A count or a state of a process may be 0 or 1 without being marked so.
        raise ExerciseError(f"{user} needs an event.", "Write a condition, such as `X > 2`.")
    return apply("!=", node, constant(0))


def _level(node: Node) -> float:
    if node.number is None or not 0 < node.number < 1:
        raise ExerciseError(
            "A quantile needs a fixed probability, strictly between 0 and 1.",
            "Write it second, as in `Quantile(X, 0.95)`.",
        )
    return node.number
