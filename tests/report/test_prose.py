import random
from xml.etree.ElementTree import fromstring

import pytest

from mcpkg.report.mathml import mathml
from mcpkg.report.prose import listed, sentence, statement


def tree(markup):
    return fromstring(f"<p>{str(markup).replace('<wbr>', '')}</p>")


def shown(markup):
    return "".join(tree(markup).itertext()).replace("\xa0", " ").strip()


@pytest.mark.parametrize(
    ("tex", "text"),
    [
        (r"\mathbf{1}\mathcal N\mathbb{R}\boldsymbol\mu\mathbf{AZ}", "𝟏𝒩ℝ𝝁𝐀𝐙"),
        (r"X \sim U", "X∼U"),
        (r"a<b", "a<b"),
        (r"\text{<b>R \& D</b>}", "<b>R & D</b>"),
        (r"\begin{aligned}a&=b\\c&=d\end{aligned}", "a=bc=d"),
        (r"a_1 + a_2 + a_3 + a_4 = (b_1 + b_2) + c", "a1+a2+a3+a4=(b1+b2)+c"),
    ],
)
def test_formulas_say_what_was_written(tex, text):
    typeset = mathml(tex)
    assert typeset.startswith("<math")
    assert shown(typeset) == text


def test_a_long_inline_formula_breaks_only_outside_brackets():
    pieces = tree(mathml(r"\alpha + \beta = (\gamma + \delta) \epsilon"))
    assert ["".join(piece.itertext()) for piece in pieces] == ["α+", "β=", "(γ+δ)ϵ"]


@pytest.mark.parametrize("tex", [r"\href{page.html}{x}", r"\style{color:red}{x}", r"\class{a}{x}"])
def test_links_and_styles_are_dropped(tex):
    elements = list(tree(mathml(tex)).iter())
    assert {name for element in elements for name in element.attrib} == {"display"}
    assert shown(mathml(tex)) == "x"


@pytest.mark.parametrize("tex", [r"\nosuch{<b>}", r"x^", r"\left(", r"\def\a{\a\a}\a", "{" * 4000])
def test_what_cannot_be_typeset_is_marked_and_kept(tex):
    assert tree(mathml(tex))[0].get("class") == "bad-maths"
    assert shown(mathml(tex)) == tex


def test_any_formula_gives_well_formed_markup():
    parts = [*"{}^_&<>\"'x1 ", r"\text", r"\frac", r"\color", r"\hat", r"\\", r"\left(", "&lt;"]
    rng = random.Random(1)
    for _ in range(1000):
        typeset = tree(mathml("".join(rng.choices(parts, k=rng.randint(1, 8)))))
        assert all(e.tag[0] == "m" or e.tag in ("p", "code") for e in typeset.iter())


@pytest.mark.parametrize(
    "text", ["$x^2$", "$$x^2$$", "a $$x^2$$", r"\(x^2\)", r"\[x^2\]", "$ x^2 $"]
)
def test_every_usual_delimiter(text):
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in statement(text)


@pytest.mark.parametrize("render", [statement, sentence])
@pytest.mark.parametrize("text", ["<script>a</script>", "It costs $5 or $6.", "a & b"])
def test_text_stays_text(render, text):
    assert shown(render(text)) == text


def test_a_statement_fetches_nothing():
    assert shown(statement("![a bridge](bridge.png)")) == "[image: a bridge]"


def test_a_sentence_marks_names_but_not_stars():
    assert sentence("`a<b` is 2*x*y") == "<code>a&lt;b</code> is 2*x*y"


def test_lists():
    assert [listed(given) for given in ("a", "abc", "abcdefghi")] == [
        *("a", "a, b and c", "a, b, c, d, e, f and 3 more")
    ]
