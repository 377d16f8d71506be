"""Text for the page: Markdown, lists, and an exercise shown by its keys if it has no statement.

Whatever a user wrote stays text: no raw HTML, and nothing is fetched.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token
from markupsafe import Markup, escape
from mdit_py_plugins.dollarmath import dollarmath_plugin

from mcpkg.estimation.designs import DESIGNS
from mcpkg.estimation.designs.base import Design
from mcpkg.exercises.schema import Method, Spec
from mcpkg.report.mathml import mathml

_MAX_LISTED = 6
_MAX_PARAMETER_LENGTH = 160
_OTHER_DELIMITERS = re.compile(
    r"\\\((?P<inline>.{1,999}?)\\\)|\\\[(?P<display>.{1,999}?)\\\]"
    r"|\$ (?P<spaced>[^$]{1,999}) \$(?!\d)",
    re.DOTALL,
)
# Kept together, or a browser may break the line between a formula and its comma.
_MATHS_AND_PUNCTUATION = re.compile(r"<math\b(?:(?!</math>).)*</math>[,.:;?)]+")
_ELSEWHERE = {"kind", "methods", "samples"}
"""The keys of an exercise that other parts of its section show."""


def _maths(renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    display = tokens[index].type != "math_inline"
    typeset = mathml(tokens[index].content.strip(), display)
    return f'<span class="displayed">{typeset}</span>' if display else str(typeset)


def _other_delimiters(state: StateInline, silent: bool) -> bool:
    found = _OTHER_DELIMITERS.match(state.src, state.pos, state.posMax)
    if found and not silent:
        token = state.push("math_inline_double" if found["display"] else "math_inline", "math", 0)
        token.content = found["display"] or found["inline"] or found["spaced"]
    state.pos = found.end() if found else state.pos
    return bool(found)


def _image(renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    return str(escape(f"[image: {tokens[index].content}]"))


def _heading(renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    """Makes every heading in a statement an <h4>, below the exercise's own <h3>."""
    return "<h4>" if tokens[index].nesting > 0 else "</h4>\n"


@cache
def _markdown() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    # As in Pandoc, `$5 and $6` is money.
    parser.use(
        dollarmath_plugin,
        allow_labels=False,
        allow_space=False,
        allow_digits=False,
        double_inline=True,
    )
    parser.inline.ruler.before("escape", "other_delimiters", _other_delimiters)
    for rule in ("math_inline", "math_inline_double", "math_block"):
        parser.add_render_rule(rule, _maths)
    parser.add_render_rule("image", _image)
    parser.add_render_rule("heading_open", _heading)
    parser.add_render_rule("heading_close", _heading)
    return parser


def statement(text: str) -> Markup:
    """HTML for `text` in Markdown with `$maths$`."""
    html = _markdown().render(text)
    return Markup(_MATHS_AND_PUNCTUATION.sub(r'<span class="unbroken">\g<0></span>', html))


def sentence(text: str) -> Markup:
    """HTML for `text` that is plain but for `names` in backticks and `$maths$`."""
    pieces = re.split(r"(`[^`]+`|\$(?=\S)[^$`]+(?<=\S)\$(?!\d))", text)
    for i in range(1, len(pieces), 2):
        mark, inside = pieces[i][0], pieces[i][1:-1]
        pieces[i] = Markup("<code>{}</code>").format(inside) if mark == "`" else mathml(inside)
    return Markup().join(pieces)


def breakable(name: str) -> Markup:
    """HTML for `name` that may wrap if it is long, preferably after an underscore."""
    parts = re.findall(r".{8,23}?_|.{1,24}", name) if len(name) > 18 else [name]
    return Markup("<wbr>").join(parts)


def listed(items: Iterable[str]) -> str:
    """The `items` as `a, b and c`. A long list ends with the number left out."""
    parts = list(items)
    if len(parts) > _MAX_LISTED + 1:
        parts[_MAX_LISTED:] = [f"{len(parts) - _MAX_LISTED} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def name_list(names: Iterable[str]) -> str:
    """The distinct `names`, each in backticks, joined by `listed`."""
    return listed(f"`{name}`" for name in dict.fromkeys(names))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return str(value)


def problem_definition(spec: Spec | Method) -> dict[str, list[str]]:
    """For each key that the file of `spec` sets, its lines of text, such as `U ~ uniform(0, 1)`."""
    given = spec.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=_ELSEWHERE)
    lines: dict[str, list[str]] = {}
    for key, value in given.items():
        sign = "~" if key == "variables" else "="
        if isinstance(value, dict) and list(value) == [key]:
            value = value[key]  # A lone `value` is stored under its own name.
        if key == "process":
            lines |= _process_definition(value)
        elif isinstance(value, dict):
            lines[key] = [f"{name} {sign} {_text(each)}" for name, each in value.items()]
        else:
            lines[key] = [_text(value)]
    return lines


def parameters(spec: Spec) -> Iterator[Markup]:
    """HTML for each parameter with its value. Greek names get their letters, as in a statement."""
    for line in problem_definition(spec).get("parameters", ()):
        name, _, value = line.partition(" = ")
        if name in (getattr(spec, "table", None) or ()):
            continue  # Each row gives its own value.
        with suppress(KeyError):
            case = "CAPITAL" if name[0].isupper() else "SMALL"
            name = unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}")
        shown = textwrap.shorten(value, _MAX_PARAMETER_LENGTH, placeholder=" …")
        yield Markup("<span><var>{}</var> = {}</span>").format(name, shown)


def _process_definition(given: dict[str, Any]) -> dict[str, list[str]]:
    """The lines of a `process`, in the order in which they act."""

    def entries(key: str, sign: str) -> list[str]:
        return [f"{name} {sign} {text}" for name, text in given.get(key, {}).items()]

    lines: dict[str, list[str]] = {
        "start": entries("start", "="),
        **{key: [given[key]] for key in ("steps", "until") if key in given},
        "at each step": [*entries("draw", "~"), *entries("let", "="), *entries("update", "←")],
    }
    return {heading: some for heading, some in lines.items() if some}


def design_of(name: str, method: Method) -> type[Design] | None:
    """A method's design, if it has one. A method that its kind supplied has the design's `name`."""
    return None if method.in_place_of_design else DESIGNS.get(getattr(method, "design", name))


def method_definition(name: str, method: Method) -> str:
    """The summary of the method's design, and then the other keys that its entry sets."""
    given = method.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    keys = " · ".join(f"{key}: `{_text(value)}`" for key, value in given.items() if key != "design")
    design = design_of(name, method)
    return f"{design.summary if design else method.in_place_of_design} {keys}".strip()
