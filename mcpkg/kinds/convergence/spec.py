"""The keys of a `convergence` file."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from mcpkg.exercises.schema import Choice, Formula, Methods, count, key_error
from mcpkg.kinds.expectation.spec import EstimatorSpec, ExpectationSpec
from mcpkg.kinds.studies.specs import RepeatedRuns, require_alone

MAX_POINTS = 2048


class ConvergenceMethod(EstimatorSpec):
    rule: Annotated[Literal["rectangle", "midpoint", "trapezoid", "simpson"], Choice] | None = None

    @property
    def in_place_of_design(self) -> str:
        return "Points on a grid, with no randomness." if self.rule else ""

    @model_validator(mode="after")
    def _a_rule_stands_alone(self) -> "ConvergenceMethod":
        if self.rule:
            require_alone(self, "rule")
        return self


class ConvergenceSpec(ExpectationSpec):
    errors: RepeatedRuns = Field(
        default=RepeatedRuns(), description="The runs that the slope is fitted to."
    )
    histograms: RepeatedRuns | None = Field(default=None, description="Runs whose spread is shown.")
    target_error: Formula | None = Field(default=None, description="ε in n = 9σ²/ε².")
    points: Annotated[int, count(1, MAX_POINTS)] | None = Field(
        default=None, description="How many points of one run to draw in a figure."
    )
    methods: Methods[ConvergenceMethod] = Field(default={})  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_one_value(self) -> "ConvergenceSpec":
        parts: dict[str, object] = {"statistics": self.statistics, "table": self.table}
        parts |= {"methods": any(m.statistics or m.parameters for m in self.methods.values())}
        for key in (key for key, given in parts.items() if given):
            what = "a method's `statistics` or `parameters`" if key == "methods" else f"`{key}`"
            cause = f"The kind `convergence` cannot have {what}."
            raise key_error(key, cause, "Remove that, or remove `kind`.")
        return self
