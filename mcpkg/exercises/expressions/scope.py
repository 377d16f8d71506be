"""Giving a formula's names their meaning."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias

import numpy as np

from mcpkg.errors import ExerciseError, suggest
from mcpkg.exercises.expressions import functions
from mcpkg.exercises.expressions.graph import Node, apply, constant
from mcpkg.exercises.expressions.syntax import Tree, parse, point_at

Binding: TypeAlias = Node | Callable[[], Node]

_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "inf": math.inf, "infinity": math.inf}


@contextmanager
def pointing(formula: str, position: int) -> Iterator[None]:
    """Shows, in an error that has no place yet, the part of the formula that caused it."""
    try:
        yield
    except ExerciseError as error:
        if error.where or "\n" in error.cause:
            raise
        raise ExerciseError(error.cause + point_at(formula, position), error.remedy) from None


class Scope:
    """Names and what they stand for. A binding may be a function, called on first use."""

    def __init__(self, bindings: Mapping[str, Binding], outer: "Scope | None" = None) -> None:
        self._bindings = dict(bindings)
        self._outer = outer
        self._resolving: set[str] = set()

    def including(self, bindings: Mapping[str, Binding]) -> "Scope":
        return Scope(bindings, self)

    def names(self) -> list[str]:
        return [*self._bindings, *(self._outer.names() if self._outer else ("pi", "e", "inf"))]

    def lookup(self, name: str) -> Node:
        scope: Scope | None = self
        while scope:
            if name in scope._bindings:
                return scope._resolve(name)
            scope = scope._outer
        if name in _CONSTANTS or name in ("Inf", "Pi", "PI"):
            return constant(_CONSTANTS[name.lower()])
        remedy = suggest(name, self.names())
        if name.lower() in functions.NAMES:
            remedy = f"Write the function with brackets: `{name}(...)`."
        raise ExerciseError(f"The name `{name[:80]}` is not defined.", remedy)

    def _resolve(self, name: str) -> Node:
        binding = self._bindings[name]
        if isinstance(binding, Node):
            return binding
        if name in self._resolving:
            raise ExerciseError(
                f"`{name}` is defined in terms of itself.", "Give the new quantity another name."
            )
        self._resolving.add(name)
        try:
            node = self._bindings[name] = binding()
        except RecursionError:
            raise ExerciseError(
                f"`{name}` rests on too long a chain of later definitions.",
                "Define each name before the ones that use it.",
            ) from None
        finally:
            self._resolving.discard(name)
        return node

    def expression(self, formula: str) -> Node:
        return self.build(parse(formula), formula)

    def scalar(self, formula: str) -> Node:
        """A formula that gives one number for each draw."""
        node = self.expression(formula)
        if node.shape:
            raise ExerciseError(
                f"`{formula[:80]}` is a list or a vector, where one number is needed.",
                "Reduce it with `sum`, `mean` or `max`, or take one component with `[0]`.",
            )
        return node

    def constant(self, formula: str) -> Node:
        """A number, a list or a matrix that depends on no random variable."""
        node = self.expression(formula)
        if node.value is None:
            raise ExerciseError(
                f"`{formula[:80]}` depends on the random variable `{min(node.inputs)}`.",
                "Use only numbers and parameters here.",
            )
        meant = "inf" in formula.lower() or "∞" in formula or formula.strip() in self.names()
        if np.isnan(node.value).any() or (np.isinf(node.value).any() and not meant):
            raise ExerciseError(
                f"`{formula[:80]}` is not a finite number.",
                "Look for a division by zero, an overflow, or a root or logarithm of a negative.",
            )
        return node

    def number(self, formula: str) -> float:
        self.scalar(formula)
        return float(np.asarray(self.constant(formula).value))

    def build(self, tree: Tree, formula: str) -> Node:
        """The node for one part of a parsed formula."""
        built: dict[int, Node] = {}  # A chained comparison has its middle term twice.

        def visit(part: Tree) -> Node:
            if id(part) not in built:
                children = [visit(child) for child in part.children]
                with pointing(formula, part.position):
                    built[id(part)] = self._combine(part, children)
            return built[id(part)]

        return visit(tree)

    def _combine(self, tree: Tree, children: list[Node]) -> Node:
        if tree.kind == "keyword":
            raise ExerciseError(
                "Only a distribution takes named arguments, and one cannot stand in a formula.",
                "Name a distribution under `variables`; compare with `==`.",
            )
        builders: dict[str, Callable[..., Node]] = {
            "number": lambda: constant(float(tree.text)),
            "name": partial(self.lookup, tree.text),
            "operator": partial(apply, tree.text),
            "call": lambda *arguments: functions.call(tree.text, arguments),
            "list": lambda *items: functions.stack(items),
            "index": functions.index,
            "slice": functions.part,
        }
        return builders[tree.kind](*children)
