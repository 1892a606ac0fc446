import math
import pickle

import numpy as np
import pytest
from scipy import stats

from workbench.core.errors import InputError
from workbench.core.laws import Exponential, Lognormal, Weibull

PAIRS = [
    (Exponential(0.3), stats.expon(scale=1 / 0.3)),
    (Weibull(2.5, 4), stats.weibull_min(2.5, scale=4)),
    (Weibull(0.5, 4), stats.weibull_min(0.5, scale=4)),
    (Lognormal(1, 0.7), stats.lognorm(0.7, scale=math.e)),
]


@pytest.mark.parametrize(("law", "peer"), PAIRS)
def test_agrees_with_scipy_in_both_tails(law, peer):
    times = np.geomspace(1e-7, 40, 30)
    np.testing.assert_allclose(law.unreliability(times), peer.cdf(times), rtol=1e-11)
    np.testing.assert_allclose(law.reliability(times), peer.sf(times), rtol=1e-11)
    np.testing.assert_allclose(law.density(times), peer.pdf(times), rtol=1e-11)
    np.testing.assert_allclose(law.hazard(times), peer.pdf(times) / peer.sf(times), rtol=1e-11)
    shares = [0, 1e-18, 0.5, 0.999, 1]
    np.testing.assert_allclose(law.quantile(shares), peer.ppf(shares), rtol=1e-11)
    assert law.mean == pytest.approx(peer.mean())
    assert (law.reliability(0), law.unreliability(0)) == (1, 0)
    assert pickle.loads(pickle.dumps(law)) == law


def test_hazard_outlives_the_reliability():
    law = Lognormal(0, 0.1)
    assert law.reliability(1e6) == law.density(1e6) == 0
    assert law.hazard(1e6) == pytest.approx(math.log(1e6) / 0.01 / 1e6, rel=1e-3)


def test_a_rate_of_zero_never_fails():
    law = Exponential(0)
    assert (law.reliability(1e300), law.mean, law.quantile(0.5)) == (1, math.inf, math.inf)


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: Exponential(-1.0), "rate"),
        (lambda: Exponential(math.nan), "rate"),
        (lambda: Exponential("1"), "rate"),
        (lambda: Weibull(0, 1), "shape"),
        (lambda: Weibull(1, math.inf), "scale"),
        (lambda: Lognormal(0, 0), "sigma"),
        (lambda: Exponential(1).reliability([1, -1]), "times"),
        (lambda: Exponential(1).quantile(1.5), "share"),
    ],
)
def test_bad_input_is_named(make, word):
    with pytest.raises(InputError, match=word):
        make()
