"""The keys that every exercise file has, and their validation.

A field with `exclude=True` only affects the report. It stays out of the stored record, so editing
it simulates nothing again.
"""

import re
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    FiniteFloat,
    Tag,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from mcpkg.errors import ExerciseError, suggest
from mcpkg.exercises.advice import advice_on_key, advice_on_value
from mcpkg.formulas.syntax import KEYWORDS, NAME, standard_name
from mcpkg.parsing.counts import MAX_SAMPLES, parse_count
from mcpkg.parsing.yaml_loader import Document, normalise_key

MAX_METHODS = 64
MAX_LABEL = 80
MAX_FUNCTIONS = 32
MAX_CURVES = 4
IN_MEMORY = "<python>"
"""Stands for the file in `file.py:function`, if the function was given as an object."""


def formula_text(given: Any) -> str:
    """A formula as text; a YAML list becomes a list in the expression language."""
    if isinstance(given, list):
        return f"[{', '.join(map(formula_text, given))}]"
    if given is None or isinstance(given, dict):
        raise ExerciseError(
            "A number, a formula or a distribution is needed here.",
            "Write it on this line, like `2 * pi` or `normal(0, 1)`; in quotes if it has `: `.",
        )
    text = str(given).strip()
    return re.sub(r"(?i)^([-+]?)\.inf$", r"\1inf", text)


def _name(text: str) -> str:
    if not NAME.fullmatch(text) or text.lower() in KEYWORDS or len(text) > MAX_LABEL:
        raise ExerciseError(
            f"`{text[:MAX_LABEL]}` cannot be a name in formulas.",
            "Give one name a line. Start it with a letter, and use only letters, digits and `_`.",
        )
    return standard_name(text)


def _label(text: str) -> str:
    if not text.strip() or len(text) > MAX_LABEL or not text.isprintable():
        raise ExerciseError(
            f"{text[:MAX_LABEL]!r} cannot be a name.",
            f"Use 1 to {MAX_LABEL} printable characters.",
        )
    return text


def code_reference(text: str) -> str:
    """Refuses `text` unless it has the form `file.py:function`."""
    file = text.rpartition(":")[0]
    if not file.endswith(".py") and file != IN_MEMORY:
        cause = f"`{text[:80]}` does not name a function in a file."
        raise ExerciseError(cause, "Write `file.py:function`.")
    return text


def one_or_more(given: Any) -> Any:
    """Lets `a` and `a, b` stand for a list."""
    if isinstance(given, str):
        return re.split(r"\s*,\s*", given.strip())
    return [given] if isinstance(given, dict) else given


def count(least: int = 1, most: int = MAX_SAMPLES) -> BeforeValidator:
    """Reads a whole number in any usual spelling: `Annotated[int, count(2, 100)]`."""
    return BeforeValidator(
        lambda given, info: parse_count(given, info.field_name, least, most),
        json_schema_input_type=int | str,
    )


Choice = BeforeValidator(lambda given: normalise_key(given) if isinstance(given, str) else given)
"""Ignores case and hyphens in a `Literal`: `Annotated[Literal["a_b"], Choice]`."""
OneOrMore = BeforeValidator(one_or_more)
Formula = Annotated[
    str, BeforeValidator(formula_text), WithJsonSchema({"type": ["string", "number", "array"]})
]
Name = Annotated[str, AfterValidator(_name)]
Label = Annotated[str, AfterValidator(_label)]
CodeReference = Annotated[str, AfterValidator(code_reference)]
Flag = Literal["off_target", "bad_fit", "zero_variance", "heavy_tail", "few_hits", "low_ess"]


class Section(BaseModel):
    """A mapping with known keys. Their case is ignored, and a key without a value is dropped."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        seen: dict[str, Any] = {}
        for spelling, value in given.items():
            key = normalise_key(spelling)
            if key in seen:
                raise key_error(spelling, f"`{key}` is given twice.", "Remove one of them.")
            if key not in known:
                remedy = advice_on_key(key, value, known)
                raise key_error(spelling, f"`{spelling[:80]}` is not a key here.", remedy)
            seen[key] = value
        return {key: value for key, value in seen.items() if value is not None}


def key_error(key: str, cause: str, remedy: str) -> PydanticCustomError:
    """An error that points at one key, for a validator of a whole section to raise."""
    return PydanticCustomError("key", "key", {"key": key, "cause": cause, "remedy": remedy})


class Method(Section):
    """The keys that an entry of `methods` has in every kind."""

    note: str = Field(default="", exclude=True, description="What this method does, in a sentence.")
    expect: Annotated[list[Annotated[Flag, Choice]], OneOrMore] = Field(
        default=[],
        exclude=True,
        description="The flags that a deliberately bad method is there to show.",
    )

    @property
    def in_place_of_design(self) -> str:
        """If it chooses its own points and so has no design, a sentence that says what it is."""
        return ""


AnyMethod = TypeVar("AnyMethod", bound=Method)
Methods = Annotated[dict[Label, AnyMethod], Field(max_length=MAX_METHODS)]


class Diagram(Section):
    nodes: dict[Label, tuple[FiniteFloat, FiniteFloat]] = Field(description="Name: [x, y].")
    edges: list[Annotated[list[str], Field(min_length=2, max_length=3)]] = Field(
        description="Each is [from, to] or [from, to, label]."
    )
    directed: bool = False
    caption: str = ""

    @model_validator(mode="after")
    def _edges_join_nodes(self) -> "Diagram":
        for end in (end for edge in self.edges for end in edge[:2] if end not in self.nodes):
            raise key_error("edges", f"There is no node `{end}`.", suggest(end, self.nodes))
        return self


class DataColumn(Section):
    """A parameter whose numbers are in a file."""

    file: str = Field(description="A CSV file, from the exercise file's folder.")
    column: Label | None = Field(default=None, description="Left out: the parameter's name.")


Parameter = Annotated[
    Annotated[Formula, Tag("parameters")] | Annotated[DataColumn, Tag("data file")],
    Discriminator(lambda x: "data file" if isinstance(x, dict | DataColumn) else "parameters"),
]


class Curve(Section):
    """A formula for the report to draw."""

    formula: Formula = Field(description="In `x` and the parameters.")
    range: Formula = Field(description="The least and the greatest x.")
    parameter: Name | None = Field(default=None, description="The one that differs between lines.")
    values: Formula | None = Field(default=None, description="A line is drawn for each.")
    label: str = Field(default="", description="Of the vertical axis.")
    caption: str = ""

    @model_validator(mode="after")
    def _varies_or_not(self) -> "Curve":
        if (self.parameter is None) != (self.values is None):
            key = "parameter" if self.parameter else "values"
            raise key_error(key, "`parameter` and `values` go together.", "Give both, or neither.")
        return self


class Spec(Section):
    """An exercise file. Each kind adds its keys, `methods` among them."""

    title: str = Field(default="", exclude=True, description="Its heading in the report.")
    kind: Annotated[str, Choice] = "expectation"
    statement: str = Field(default="", exclude=True, description="Markdown, with $maths$.")
    topic: str = Field(default="", exclude=True, description="The heading that it stands under.")
    order: Annotated[int, count(0, 10**6)] | None = Field(
        default=None, exclude=True, description="Its place in the report; those without come last."
    )
    diagram: Diagram | None = Field(default=None, exclude=True, description="A network to draw.")
    curves: Annotated[list[Curve], OneOrMore] = Field(
        default=[], max_length=MAX_CURVES, exclude=True, description="Formulas in x to draw."
    )
    parameters: dict[Name, Parameter] = Field(
        default={}, description="Name: number, list, formula, or `{file: ..., column: ...}`."
    )
    functions: Annotated[dict[Name, CodeReference], Field(max_length=MAX_FUNCTIONS)] | None = Field(
        default=None, description="Name: file.py:function, for formulas to call."
    )
    samples: Annotated[int, count()] | None = Field(
        default=None, description="Evaluations per method, in place of the setting."
    )

    def attachments(self) -> dict[str, tuple[str | int, ...]]:
        """The code and data files that it needs, each with the key that names it."""
        data = {n: p.file for n, p in self.parameters.items() if isinstance(p, DataColumn)}
        code = {n: text.rpartition(":")[0] for n, text in (self.functions or {}).items()}
        named = {"parameters": data, "functions": code}
        return {file: (key, n) for key, files in named.items() for n, file in files.items()}

    def runs_code(self) -> bool:
        """Whether compiling it runs Python code from an attached file."""
        return bool(self.functions)

    def method(self, name: str) -> Method:
        """A method's entry; an empty one for a default method that the file does not list."""
        entry: Method = getattr(self, "methods", {}).get(name) or Method()
        return entry


AnySection = TypeVar("AnySection", bound=Section)


def validate(section: type[AnySection], document: Document) -> AnySection:
    """The document as an instance of `section`, or an `ExerciseError` for its clearest mistake."""
    try:
        return section.model_validate(document.data)
    except ValidationError as failure:
        # A misspelt key is reported first, since it often explains a missing one.
        error = max(failure.errors(), key=lambda e: (e["type"] == "key", e["type"] != "missing"))
        place = [part for part in error["loc"] if part != "[key]"]
        context = error.get("ctx", {})
        if error["type"] == "key":
            where = document.where(*place, context["key"])
            raise ExerciseError(context["cause"], context["remedy"], where) from None
        raise ExerciseError(*advice_on_value(error), document.where(*place)) from None
