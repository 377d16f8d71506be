"""An exercise or a method as its file defines it, for when it has no words of its own."""

from typing import Any

from mcpkg.exercises.schema import Method, Spec

_NOT_THE_PROBLEM = {"kind", "methods", "samples"}
_DESIGNS = {
    "random": "Independent draws.",
    "antithetic": "Each draw together with its mirror image.",
    "stratified": "A set number of draws in each stratum.",
    "latin_hypercube": "Every variable stratified on its own.",
    "sobol": "Scrambled Sobol’ points, which fill the space evenly.",
    "halton": "Scrambled Halton points, which fill the space evenly.",
    "moment_matching": "Batches shifted and scaled to the true mean and variance.",
}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return str(value)


def problem_definition(spec: Spec) -> dict[str, list[str]]:
    """The lines of each key that was given."""
    given = spec.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    lines = {}
    for key, value in given.items():
        sign = "~" if key == "variables" else "="
        if isinstance(value, dict) and list(value) == [key]:
            value = value[key]  # A lone `value` is stored under its own name.
        if isinstance(value, dict) and key not in _NOT_THE_PROBLEM:
            lines[key] = [f"{name} {sign} {_text(each)}" for name, each in value.items()]
        elif key not in _NOT_THE_PROBLEM:
            lines[key] = [_text(value)]
    return lines


def method_definition(name: str, method: Method) -> str:
    given = method.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    # A method that the kind supplied itself is named after its design.
    design = given.pop("design", getattr(method, "design", name))
    keys = " · ".join(f"{key}: `{_text(value)}`" for key, value in given.items())
    return f"{_DESIGNS.get(design, '')} {keys}".strip()
