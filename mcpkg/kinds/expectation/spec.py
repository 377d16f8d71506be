"""The keys of an `expectation` file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator
from pydantic_core import PydanticKnownError

from mcpkg.errors import ExerciseError, suggest
from mcpkg.estimation.constructions import Construction
from mcpkg.estimation.designs import DESIGNS
from mcpkg.exercises.schema import (
    Choice,
    CodeReference,
    Formula,
    Label,
    Method,
    Methods,
    Name,
    OneOrMore,
    Section,
    Spec,
    count,
    key_error,
)
from mcpkg.kinds.expectation.process_spec import ProcessSpec
from mcpkg.parsing.yaml_loader import normalise_key

MAX_QUANTITIES = 32
MAX_CONTROLS = 16
MAX_SWEEP = 50


def _design(given: Any) -> Any:
    if not isinstance(given, str) or given not in DESIGNS:
        raise PydanticKnownError("literal_error", {"expected": ", ".join(map(repr, DESIGNS))})
    return given


DesignName = Annotated[
    str, BeforeValidator(_design), Choice, WithJsonSchema({"enum": [*DESIGNS], "type": "string"})
]


def _by_quantity(given: Any) -> Any:
    return given if isinstance(given, dict) else {"value": given}


def _proposal(given: Any) -> Any:
    if isinstance(given, dict):
        return given
    if normalise_key(given) != "adaptive":
        raise ExerciseError(
            f"`proposal` cannot be `{str(given)[:60]}`.",
            "Write `adaptive`, or name the variable that it is for: `proposal: {X: normal(2, 1)}`.",
        )
    return "adaptive"


def _with_named_design(name: str, entry: Any) -> Any:
    entry = {} if entry is None else entry
    if not isinstance(entry, dict) or normalise_key(name) not in DESIGNS:
        return entry
    own_way = {"design", "statistics", "variables", "let", "value", "model"}.intersection(
        map(normalise_key, entry)
    )
    return entry if own_way else {**entry, "design": name}


ByQuantity = Annotated[
    dict[Label, Formula],
    Field(min_length=1, max_length=MAX_QUANTITIES),
    BeforeValidator(_by_quantity, json_schema_input_type=Formula | dict[str, Formula]),
]
"""A formula for each quantity. A lone formula is for the quantity `value`."""


class ControlSpec(Section):
    value: Formula
    mean: Formula = Field(description="Its exact mean under the variables' own distributions.")
    coefficient: Formula | None = Field(default=None, description="Left out, it is fitted.")


class FormulationSpec(Section):
    """The keys that an exercise gives at its top level, and that a method may override."""

    variables: dict[Name, Formula] = Field(default={}, description="Name: distribution.")
    process: ProcessSpec | None = Field(default=None, description="What evolves in steps.")
    let: dict[Name, Formula] = Field(default={}, description="Name: formula.")
    value: ByQuantity | None = Field(default=None, description="A formula, or name: formula.")
    statistics: ByQuantity | None = Field(
        default=None,
        description="Name: formula in E, P, Var, SD, Cov, Corr, Quantile and Median.",
    )
    weight: Formula | None = Field(
        default=None, description="Makes the target E[value × weight] / E[weight]."
    )
    model: CodeReference | None = Field(default=None, description="file.py:function")

    @model_validator(mode="after")
    def _names_one_source(self) -> "FormulationSpec":
        if self.model is not None and self.variables:
            raise key_error("model", "`model` takes the place of `variables`.", "Keep one of them.")
        if self.model is not None and self.process is not None:
            raise key_error("model", "`model` takes the place of `process`.", "Keep one of them.")
        for name in (name for name in self.let if name in self.variables):
            cause = f"`{name}` is under both `variables` and `let`."
            raise key_error("let", cause, "Rename one of them.")
        return self


class EstimatorSpec(FormulationSpec, Method):
    """An entry of `methods`."""

    parameters: Annotated[dict[Name, Formula], Field(min_length=1)] | None = Field(
        default=None, description="New values for some of the exercise's parameters."
    )
    design: DesignName = Field(default="random", description="How the points are laid out.")
    strata: Annotated[int, count(1, 16_384)] | None = Field(
        default=None, description="Along each stratified variable."
    )
    stratify: Annotated[list[str], OneOrMore, Field(min_length=1)] | None = Field(
        default=None, description="The variables to stratify; left out, all of them."
    )
    edges: Formula | None = Field(
        default=None, description="Where strata of unequal probability meet, in increasing order."
    )
    allocation: Annotated[Literal["proportional", "optimal"], Choice] | None = None
    replicates: Annotated[int, count(2, 10_000)] | None = Field(
        default=None, description="Independent repeats of the design, which give its error."
    )
    proposal: (
        Annotated[dict[Name, Formula] | Literal["adaptive"], BeforeValidator(_proposal)] | None
    ) = Field(default=None, description="Variable: distribution; or `adaptive`.")
    construction: Annotated[Construction, Choice] | None = Field(
        default=None, description="Gives a normal path's shape to the design's first coordinates."
    )
    controls: Annotated[list[ControlSpec], OneOrMore] = Field(default=[], max_length=MAX_CONTROLS)
    exact_variance: ByQuantity | None = Field(default=None, description="Per evaluation.")

    @model_validator(mode="after")
    def _options_fit_design(self) -> "EstimatorSpec":
        for key in ("strata", "stratify", "edges", "allocation"):
            if getattr(self, key) is not None and not DESIGNS[self.design].stratified:
                cause = f"`{key}` has no meaning for the design `{self.design}`."
                raise key_error(key, cause, "Remove it, or add `design: stratified`.")
        if self.edges is not None and self.strata is not None:
            cause = "`edges` and `strata` both say what the strata are."
            raise key_error("strata", cause, "Keep one of them.")
        if self.replicates is not None and not DESIGNS[self.design].replicated:
            names = ", ".join(name for name, design in DESIGNS.items() if design.replicated)
            cause = f"The design `{self.design}` gets its error from its own draws, not replicates."
            raise key_error("replicates", cause, f"Keep the key for {names}.")
        return self


class Sweep(Section):
    """The methods' variances are also measured at other values of one parameter."""

    parameter: Name
    values: Formula = Field(description=f"A list of up to {MAX_SWEEP} numbers.")


class ExpectationSpec(FormulationSpec, Spec):
    exact: ByQuantity | None = Field(default=None, description="Left out: by quadrature.")
    common_random_numbers: bool = Field(default=False, description="One stream for all methods.")
    sweep: Sweep | None = None
    table: Annotated[dict[Name, Formula], Field(min_length=1)] | None = Field(
        default=None, description="Parameter: list of values. Each combination gives its own rows."
    )
    methods: Methods[EstimatorSpec] = Field(default={})

    @field_validator("methods", mode="before")
    @classmethod
    def _designs_from_names(cls, given: Any) -> Any:
        """A method called `sobol` that says nothing else must not run on random points."""
        if not isinstance(given, dict):
            return given
        return {name: _with_named_design(name, entry) for name, entry in given.items()}

    @model_validator(mode="after")
    def _is_complete(self) -> "ExpectationSpec":
        if self.value is None and self.model is None and self.statistics is None:
            raise key_error("value", "`value` is missing.", "Add the formula whose mean is wanted.")
        if self.sweep and self.sweep.parameter not in self.parameters:
            cause = f"There is no parameter `{self.sweep.parameter}` to sweep."
            raise key_error("sweep", cause, suggest(self.sweep.parameter, self.parameters))
        if self.sweep and self.table:
            raise key_error(
                "table", "An exercise cannot have a `table` and a `sweep`.", "Keep one."
            )
        return self

    def attachments(self) -> dict[str, tuple[str | int, ...]]:
        places: list[tuple[tuple[str | int, ...], FormulationSpec]] = [((), self)]
        places += [(("methods", name), method) for name, method in self.methods.items()]
        return super().attachments() | {
            part.model.rpartition(":")[0]: (*place, "model")
            for place, part in reversed(places)
            if part.model
        }

    def runs_code(self) -> bool:
        return super().runs_code() or any(part.model for part in (self, *self.methods.values()))
