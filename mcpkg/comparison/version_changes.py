"""The changes between versions that are known to move an exercise's numbers.

Only these excuse a result that does not come out again. `benchmarks/streams.py` finds NumPy's and
SciPy's. A release of mcpkg that moves any number adds its own entry here.
"""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mcpkg.parsing.numbers import parse_float
from mcpkg.results.provenance import versions

TRIED = {"numpy": "2.5", "scipy": "1.18"}
"""The newest series whose draws have been compared with those of the earlier ones."""
_NAMES = {"numpy": "NumPy", "scipy": "SciPy", "mcpkg": "mcpkg"}


@dataclass(frozen=True)
class MethodSpec:
    """What a stored record says about one method. It is only read as text, and never run."""

    record: Mapping[str, Any]
    name: str
    corrected: bool = False
    """Whether a new run of the exercise has used any of `corrected_families`."""
    constant: bool = False
    """Whether a new run of the method is flagged `zero_variance`."""
    few_replicates: bool = False
    """Whether a new run of the method stops at a tolerance with few replicates."""
    only_exact_variance: bool = False
    """Whether a new run of the method differs in nothing but its `exact_variance`."""

    @cached_property
    def keys(self) -> dict[str, Any]:
        """The exercise's keys, with the method's own in their place."""
        keys = dict(self.record["spec"])
        methods = keys.pop("methods", None)
        own = methods.get(self.name) if isinstance(methods, dict) else None
        for key, value in own.items() if isinstance(own, dict) else ():
            both = isinstance(value, dict) and isinstance(keys.get(key), dict)
            keys[key] = keys[key] | value if both else value
        return keys

    @cached_property
    def text(self) -> str:
        """Its formulas, and the source of its model."""
        code = (text for name, text in self.record["files"].items() if name.endswith(".py"))
        return " ".join([json.dumps(self.keys, ensure_ascii=False), *code]).casefold()

    def mentions(self, pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})", self.text))

    def calls(self, families: str, where: Callable[..., bool]) -> bool:
        """Whether it names one of these distributions, with arguments that may satisfy `where`.

        Args:
            families: A regular expression for the names.
            where: Takes the arguments. One that is not a plain number is NaN, and may be anything.
        """
        for found in re.finditer(rf"\b(?:{families})\b(?:\.rvs)?\s*\(([^()]*\)?)", self.text):
            given = found[1].removesuffix(")").split(",")
            given = [text for text in given if not re.match(r"\s*(rate|scale|size)\s*=", text)]
            plain = given and found[1].endswith(")") and "=" not in "".join(given)
            if not plain or where(*map(self._number, given)):
                return True
        return False

    def part(self, key: str) -> "MethodSpec":
        """Only what it says under this `key`."""
        spec = {name: self.keys.get(name) for name in (key, "parameters")}
        return MethodSpec({"spec": spec, "files": {}}, self.name)

    def _number(self, text: str) -> float:
        parameters = self.keys.get("parameters")
        # A table, or a study, may give a parameter other values.
        varied = "table" in self.keys or "power" in self.keys
        fixed = parameters if isinstance(parameters, dict) and not varied else {}
        values = [value for name, value in fixed.items() if name.casefold() == text.strip()]
        number = parse_float(str(values[0]) if len(values) == 1 else text)
        return math.nan if number is None else number

    @property
    def uses_numpys_samplers(self) -> bool:
        """Any other design turns uniform numbers into draws by inversion."""
        random = self.keys.get("design", "random") == "random"
        return random or "process" in self.keys or bool(self.record["files"])

    @property
    def draws_numerically(self) -> bool:
        """Whether its draws pass through a fit, a numerical derivative or a table of quantiles.

        Those magnify the rounding in which processors differ.
        """
        return self.mentions(r"adaptive|numerical_inversion|(log_)?density\s*\(|scipy\.")


@dataclass(frozen=True)
class VersionChange:
    """A change to `package` that came after the version `before`, and no later than `since`."""

    package: str
    before: str
    since: str
    what: str
    """What the two versions do differently, as in "draws `zipf`"."""
    affects: Callable[[MethodSpec], bool]
    same_distribution: bool = False
    """Whether both versions' numbers are right, so that only chance can set them apart."""

    def lies_between(self, a: Mapping[str, str], b: Mapping[str, str]) -> bool:
        old, new = sorted(_numbers(side.get(self.package, "")) for side in (a, b))
        return () < old < new and old < _numbers(self.since) and new > _numbers(self.before)


def _numpy_draws(
    families: str, where: Callable[..., bool] = lambda *given: True
) -> Callable[[MethodSpec], bool]:
    return lambda method: method.uses_numpys_samplers and method.calls(families, where)


def _rejects_between_poles(method: MethodSpec) -> bool:
    def has_pole(part: MethodSpec) -> bool:
        return (
            part.mentions(r"(log_)?density\s*\(|scipy\.")
            or part.calls("beta|gamma", lambda *shapes: not all(x >= 0.6 for x in shapes))
            or part.calls(r"chi\w+", lambda df, *rest: not df >= 1.2)
        )

    both = all(has_pole(method.part(key)) for key in ("target", "proposal"))
    return both and method.keys.get("algorithm") == "rejection"


def _may_tie(method: MethodSpec) -> bool:
    discrete = r"discrete|categorical|ber|bin|negative_bin|po\b|pois|scipy\."
    steps = r"sign|floor|ceil|round|rank|where"
    ties = method.mentions(f"{discrete}|{steps}") or re.search("[<>]|==", method.text)
    return method.keys.get("kind") == "monte_carlo_test" and bool(ties)


_BINOMIAL = "bin|binom|binomial|betabinom|multinomial"
CHANGES = (
    VersionChange(
        *("numpy", "2.0.0", "2.1.0", "draws a beta variable with a tiny parameter"),
        _numpy_draws(
            "beta|betabinom|betanbinom|dirichlet", lambda *xs: not all(x > 0.05 for x in xs)
        ),
    ),
    VersionChange(*("numpy", "2.0.0", "2.1.0", "draws a Zipf variable"), _numpy_draws("zipf")),
    VersionChange(
        *("numpy", "2.3.0", "2.4.0", "draws an inverse Gaussian variable"),
        _numpy_draws("wald|(?:recip|norm)?invgauss"),
    ),
    VersionChange(
        *("numpy", "2.3.0", "2.4.0", "draws a binomial variable of very many trials"),
        _numpy_draws(_BINOMIAL, lambda n, *rest: not n <= 10**4),
    ),
    VersionChange(
        *("numpy", "2.4.6", "2.5.0", "draws a binomial variable"),
        # The algorithm that changed is used when over 30 successes and failures are expected.
        _numpy_draws(_BINOMIAL, lambda n, *rest: not n <= 60),
        same_distribution=True,
    ),
    VersionChange(
        *("mcpkg", "0.1.0", "0.2.0", "fits `proposal: adaptive`"),
        lambda method: method.mentions('proposal": "adaptive'),
    ),
    VersionChange(
        *("mcpkg", "0.1.0", "0.2.0", "computes a distribution with such extreme parameters"),
        lambda method: method.corrected,
    ),
    VersionChange(
        *("mcpkg", "0.1.0", "0.2.0", "bounds the ratio of two densities with poles"),
        _rejects_between_poles,
    ),
    VersionChange(*("mcpkg", "0.1.0", "0.2.0", "counts ties in a test"), _may_tie),
    VersionChange(
        *("mcpkg", "0.1.0", "0.2.0", "reports the error of an optimal proposal"),
        lambda method: method.constant and "proposal" in method.keys,
    ),
    VersionChange(
        *("mcpkg", "0.1.0", "0.2.0", "integrates the exact variance under a proposal"),
        lambda method: (
            method.only_exact_variance
            and "proposal" in method.keys
            and "exact_variance" not in method.keys
        ),
    ),
    VersionChange(
        *("mcpkg", "0.2.0", "0.3.0", "sets the interval of few replicates at a tolerance"),
        lambda method: method.few_replicates,
    ),
    VersionChange(
        *("mcpkg", "0.2.0", "0.3.0", "draws under a `construction`"),
        lambda method: bool(method.keys.get("construction")),
    ),
)


def _numbers(version: str) -> tuple[int, ...]:
    """(2, 5, 0) for `2.5.0rc1` or `2.5`, and () for what is no version."""
    found = re.match(r"(\d{1,9})\.(\d{1,9})(?:\.(\d{1,9}))?", version)
    return tuple(int(part or 0) for part in found.groups()) if found else ()


def known_changes(
    method: MethodSpec, a: Mapping[str, str], b: Mapping[str, str]
) -> list[VersionChange]:
    """The changes between the versions `a` and `b` that can move this method's numbers."""
    return [change for change in CHANGES if change.lies_between(a, b) and change.affects(method)]


def describe(change: VersionChange, recorded: Mapping[str, str]) -> str:
    """A clause that names both versions, and what the change did."""
    theirs, ours = recorded[change.package][:40], versions()[change.package]
    return f"{_NAMES[change.package]} {theirs} {change.what} differently from the {ours} here"


def untried_versions(recorded: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Each package that differs in a way that nothing is known about, with a clause on it."""
    for package, newest in (TRIED | {"mcpkg": versions()["mcpkg"]}).items():
        theirs, ours = recorded.get(package, ""), versions()[package]
        limit = _numbers(newest) if package == "mcpkg" else (*_numbers(newest)[:2], math.inf)
        if theirs != ours and max(_numbers(theirs), _numbers(ours)) > limit:
            name = _NAMES[package]
            yield package, f"it is not known whether {name} {theirs[:40]} draws as {ours} does"


def other_versions(recorded: Mapping[str, str]) -> str:
    """Those of the `recorded` versions that are not this installation's, as in "NumPy 2.0.0"."""
    other = {name: recorded.get(name, "?") for name in versions()}
    other = {name: version for name, version in other.items() if version != versions()[name]}
    if "mcpkg" in other:
        other.pop("source", None)
    return ", ".join(f"{_NAMES.get(name, name)} {version[:40]}" for name, version in other.items())


def same_code(a: Mapping[str, str], b: Mapping[str, str]) -> bool:
    """Whether two results come from the same source of mcpkg."""
    return all(a.get(name) == b.get(name) for name in ("mcpkg", "source"))
