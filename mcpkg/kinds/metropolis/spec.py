"""The keys of a `metropolis` file."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from mcpkg.exercises.schema import Choice, Formula, Label, Methods, Name, count, key_error
from mcpkg.kinds.expectation.spec import EstimatorSpec, ExpectationSpec
from mcpkg.kinds.studies.specs import require_alone

MIN_LENGTH = 10
MAX_LENGTH = 65_536
MAX_CONDITIONALS = 100
_CHAINS = {
    "walk": "Markov chains that take random steps.",
    "independence": "Markov chains that draw each proposal afresh.",
    "gibbs": "Markov chains that draw each variable given the others.",
}


class ChainMethod(EstimatorSpec):
    chain: Annotated[Literal["walk", "independence", "gibbs"], Choice] | None = Field(
        default=None, description="The kind of Markov chain; with a `step`, it is a walk."
    )
    step: Formula | None = Field(default=None, description="Of a walk; a number or a list.")
    conditionals: (
        Annotated[dict[Label, Formula], Field(min_length=1, max_length=MAX_CONDITIONALS)] | None
    ) = Field(default=None, description="Variable: its distribution given the others.")
    start: dict[Name, Formula] | None = Field(default=None, description="Variable: its start.")
    length: Annotated[int, count(MIN_LENGTH, MAX_LENGTH)] | None = Field(
        default=None, description="Steps in a chain, with burn-in; 2,000 if left out."
    )
    burn_in: Annotated[int, count(0, MAX_LENGTH)] | None = None

    @property
    def is_chain(self) -> bool:
        return bool(self.chain or self.step)

    @property
    def in_place_of_design(self) -> str:
        return _CHAINS[self.chain or "walk"] if self.is_chain else ""

    @model_validator(mode="after")
    def _keys_fit_the_chain(self) -> "ChainMethod":
        if self.conditionals and self.chain != "gibbs":
            cause = "`conditionals` belong to a Gibbs sampler."
            raise key_error("conditionals", cause, "Write `chain: gibbs` in this method.")
        if self.chain == "gibbs" and not self.conditionals:
            remedy = "Add them, as `variable: its distribution given the others`."
            raise key_error("chain", "A Gibbs sampler needs `conditionals`.", remedy)
        if self.chain == "walk" and not self.step:
            raise key_error("chain", "A walk needs a `step`.", "Add one, such as `step: 1`.")
        if self.chain == "independence":
            if self.step:
                cause = "An independence sampler takes no `step`: it draws each proposal afresh."
                raise key_error("step", cause, "Remove it, or write `chain: walk`.")
            if self.proposal == "adaptive":
                cause = "A chain cannot learn its proposal."
                raise key_error("proposal", cause, "Name one: `proposal: {X: normal(2, 1)}`.")
            require_alone(self.model_copy(update={"proposal": None}), "chain")
        elif self.is_chain:
            require_alone(self, "chain" if self.chain else "step")
        for key in ("start", "length", "burn_in"):
            if getattr(self, key) is not None and not self.is_chain:
                raise key_error(key, f"`{key}` belongs to a chain.", "Add its `step` or `chain`.")
        return self


class MetropolisSpec(ExpectationSpec):
    methods: Methods[ChainMethod] = Field(min_length=1)  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_no_sweep(self) -> "MetropolisSpec":
        if self.sweep:
            cause = "The kind `metropolis` has no `sweep`."
            raise key_error("sweep", cause, "Use a `table`, which also lets `step` vary.")
        return self
