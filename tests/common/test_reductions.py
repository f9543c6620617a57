import numpy as np
import pytest

from gentwin.common import reductions
from gentwin.common.reductions import extent, summed_exponentials


def sides(values, widths, limit):
    return values - widths - limit, values * widths - limit


@pytest.fixture(params=[1, np.inf], ids=["compiled", "plain"], autouse=True)
def either_way(request, monkeypatch):
    monkeypatch.setattr(reductions, "COMPILED_FROM_VALUES", request.param)


@pytest.fixture
def operands():
    """Strided, with a length that no vector divides, and broadcast along either end."""
    rng = np.random.default_rng(0)
    limits = np.array([1, 5, 40, 900, np.inf])[:, None, None]
    return rng.random((5, 4, 101))[:, ::2], rng.random((101, 2)).T, limits


def test_an_extent_is_that_of_the_stored_values_and_nan_is_not_lost(operands):
    operands[0][1, 1, 37] = np.nan
    (low, high), (least, greatest) = sides(*operands), extent(sides)(*operands)
    np.testing.assert_allclose(least, low.min(axis=-1), rtol=1e-15)
    np.testing.assert_allclose(greatest, high.max(axis=-1), rtol=1e-15)
    assert np.isnan(least).sum() == np.isnan(greatest).sum() == 1


def test_exponentials_are_summed_to_rounding_however_small(operands):
    expected = np.exp(sides(*operands)).sum(axis=-1)
    found = summed_exponentials(sides)(*operands)
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=1e-300)
