"""A construction is a rotation, and gives its first coordinates the variance that theory says."""

import numpy as np
import pytest
from scipy import special, stats

from mcpkg.distributions.elementary import Normal
from mcpkg.distributions.vectors import Independent, MultivariateNormal
from mcpkg.estimation import constructions
from mcpkg.estimation.normal_scores import normal_scores, standard_normals
from tests.exercises.harness import assert_near, exercise, rows_of

EQUAL_CORRELATIONS = 0.6 * np.eye(5) + 0.4
UNEVEN_TIMES = np.array([0.1, 0.15, 0.5, 1, 3])
VECTORS = {
    "uneven steps": Independent(Normal(0, np.sqrt(np.diff(UNEVEN_TIMES, prepend=0))[:, None]), 5),
    "a Brownian path": MultivariateNormal(0, np.minimum.outer(UNEVEN_TIMES, UNEVEN_TIMES)),
    "equal correlations": MultivariateNormal(0, EQUAL_CORRELATIONS),
    "singular": MultivariateNormal(0, [[1, 1, 0], [1, 1, 0], [0, 0, 0]]),
    **{f"{n} steps": Independent(Normal(), n) for n in (2, 7, 64, 401)},
}


def factors(construction, vector):
    """The matrices that turn scores into the path: without the construction, and with it."""
    rotation = constructions.rotation(construction, vector)(np.eye(vector.size))
    assert np.allclose(rotation @ rotation.T, np.eye(vector.size), atol=1e-12)
    if isinstance(vector, MultivariateNormal):
        return vector.factor, vector.factor @ rotation
    plain = np.tri(vector.size) * np.sqrt(vector.variance).T
    return plain, plain @ rotation


@pytest.mark.parametrize("name", VECTORS)
def test_principal_components_have_the_eigenvalues_as_their_variances(name):
    plain, rotated = factors("pca", VECTORS[name])
    eigenvalues = np.linalg.eigvalsh(plain @ plain.T)[::-1]
    assert np.allclose(rotated.T @ rotated, np.diag(eigenvalues), atol=1e-9)


@pytest.mark.parametrize("name", [name for name in VECTORS if name not in ("singular", "2 steps")])
def test_the_bridge_fixes_the_end_and_then_the_middle(name):
    _, rotated = factors("bridge", VECTORS[name])
    assert np.allclose(rotated[-1, 1:], 0, atol=1e-12)
    assert np.allclose(rotated[len(rotated) // 2 - 1, 2:], 0, atol=1e-12)


def test_equal_variances_get_the_same_axes_whatever_the_rounding():
    noise = 1e-14 * np.random.default_rng(1).standard_normal((5, 5))
    nudged = MultivariateNormal(0, EQUAL_CORRELATIONS + noise + noise.T)
    assert np.allclose(factors("pca", nudged)[1], factors("pca", VECTORS["equal correlations"])[1])


@pytest.mark.parametrize(
    ("construction", "shape", "variance"), [("bridge", "W[-1]", 4), ("pca", "mean(W)", 30 / 16)]
)
@pytest.mark.parametrize(
    "path",
    [
        "variables: {Z: 'normal(0, 1, size=4)'} | let: {W: cumsum(Z)}",
        "variables: {W: 'multivariate_normal(0, [[1,1,1,1], [1,2,2,2], [1,2,3,3], [1,2,3,4]])'}",
        "process: {start: {W: 0 * sequence(1, 4)}, steps: 4, draw: {Z: normal()}, "
        "update: {W: 'W + Z * (sequence(0, 3) >= step)'}}",
    ],
)
def test_a_design_gains_from_it(tmp_path, path, construction, shape, variance):
    keys = "design: latin_hypercube"
    methods = f"methods: {{plain: {{{keys}}}, built: {{{keys}, construction: {construction}}}}}"
    rows = rows_of(exercise(tmp_path, f"{path} | value: {shape} > 1 | {methods}"))
    assert_near(rows["built", "value"], stats.norm.sf(1, scale=np.sqrt(variance)))
    assert rows["built", "value"].variance < 0.6 * rows["plain", "value"].variance


def test_normal_scores_agree_with_scipy():
    tails = np.geomspace(1e-300, 0.1, 5000)
    u = np.concatenate([np.arange(1, 50_000) / 50_000, tails, 1 - tails[tails > 1e-15]])
    z = normal_scores(u)
    assert np.abs(z - special.ndtri(u)).max() < 4e-9
    assert np.abs(special.ndtr(z) - u).max() < 1e-10


def test_the_errors_of_normal_scores_cancel_in_a_mean_and_in_a_pair():
    u = (np.arange(2**21) + 0.5) / 2**21
    z = normal_scores(u)
    for f in (np.square, np.exp):
        assert abs(np.mean(f(z) - f(special.ndtri(u)))) < 1e-12
    assert np.abs(z + z[::-1]).max() < 1e-13


def test_normal_scores_leave_the_uniforms_unless_allowed_to_overwrite_them():
    u = np.random.default_rng(1).random((5, 3, 9000))
    kept, scores = u.copy(), normal_scores(u[:, 1])
    assert np.array_equal(u, kept)
    for some in (u[:, 1], kept[:, 1].copy()):  # With gaps between its rows, and without.
        assert np.array_equal(normal_scores(some, overwrite=True), scores)
    assert np.array_equal(u[:, ::2], kept[:, ::2])


@pytest.mark.parametrize("n", [4097, 100_001])
def test_standard_normals_are_normal_and_independent(n):
    rng = np.random.default_rng(1)
    z = np.concatenate([standard_normals(rng, n) for _ in range(400_000 // n)])
    assert stats.kstest(z, "norm").pvalue > 1e-5
    assert len(np.unique(z)) == len(z)
    # The two members of a pair share a radius, so a mistake would tie their squares together.
    spectrum = np.abs(np.fft.rfft(z * z - 1)) ** 2
    assert np.abs(np.fft.irfft(spectrum)[1 : n // 2]).max() / (2 * len(z)) < 6 / np.sqrt(len(z))
