import numpy as np
import pytest

import riskpipe as rp
from riskpipe import distributions as d
from riskpipe.capital.stored import rebuild, tabulate
from riskpipe.reinsurance import Layer, StopLoss

LEVELS = np.array([0.01, 0.3, 0.5, 0.9, 0.99, 0.995, 0.9999])
YEAR = d.Compound(d.Poisson(3), d.Lomax(2.5, 10))
LAWS = {
    "lomax": d.Lomax(1.6),
    "normal": d.Normal(-1e9, 3e7),
    "t": d.StudentT(2.5),
    "bounded": d.Beta(2, 0.7, 50),
    "reflected": 5 - d.Lognormal(0, 1),
    "compound": YEAR - 20,
    "rare": d.Compound(d.Poisson(0.0051), d.GeneralizedPareto(0.4, 50, 100)),
    "capped claims": d.Compound(d.Poisson(2), d.limited(d.Lomax(1.2), 5)),
    "net of a layer": Layer(100, 60).net(YEAR),
    "net of a stop loss": StopLoss(80).net(YEAR),
    "ceded": Layer(100, 60).ceded(YEAR),
    "large sample": d.Empirical(np.random.default_rng(0).standard_t(4, 200_000)),
}
STEPS = [d.Poisson(4), d.Discrete([0, 1e6], [0.995, 0.005]), d.Empirical([3, -1, 4, 1, 5]), d.Empirical([7])]


@pytest.mark.parametrize("name", LAWS)
def test_a_rebuilt_law_has_the_same_figures(name):
    law = LAWS[name]
    table = tabulate(law)
    again, spread = rebuild(table), np.ptp(law.quantile([0.1, 0.999]))
    assert table.quantile.size == 501
    assert again.quantile(LEVELS) == pytest.approx(law.quantile(LEVELS), rel=2e-3, abs=1e-4 * spread)
    assert rp.expected_shortfall(again, LEVELS) == pytest.approx(rp.expected_shortfall(law, LEVELS), rel=1e-4)
    assert again.mean == pytest.approx(law.mean, abs=1e-5 * spread)
    assert again.pmf(table.quantile) == pytest.approx(table.chance_at, abs=1e-6)
    assert law.quantile(0.0) <= again.quantile(0.0) <= again.quantile(1.0) <= law.quantile(1.0)


@pytest.mark.parametrize("law", STEPS, ids=repr)
def test_a_law_of_atoms_comes_back_exactly(law):
    again, levels = rebuild(tabulate(law)), np.append(LEVELS, np.linspace(0.001, 0.999, 999))
    np.testing.assert_array_equal(again.quantile(levels), law.quantile(levels))
    assert rp.expected_shortfall(again, levels) == pytest.approx(rp.expected_shortfall(law, levels))
    amounts = np.add.outer(law.quantile(LEVELS), [-0.5, 0, 0.5])
    for curve in ("cdf", "sf", "pmf", "stop_loss", "limited_mean"):
        assert getattr(again, curve)(amounts) == pytest.approx(getattr(law, curve)(amounts), abs=1e-9)
    assert again.variance == pytest.approx(law.variance, rel=1e-4)


@pytest.mark.parametrize(
    "law", [d.Lomax(0.8), d.Lomax(1) - 5, d.StudentT(0.9), d.Compound(d.Poisson(2), d.Lomax(0.9))], ids=repr
)
def test_an_infinite_mean_stays_infinite(law):
    again = rebuild(tabulate(law))
    assert rp.expected_shortfall(again, 0.995) == again.mean == np.inf
    assert again.quantile(LEVELS) == pytest.approx(law.quantile(LEVELS), rel=2e-3)
    assert again.tail_index == pytest.approx(law.tail_index, rel=0.01)


def test_stored_laws_combine_as_the_laws_themselves_do():
    laws = {name: LAWS[name] for name in ("lomax", "t", "net of a layer", "bounded")}
    direct = rp.combine(laws)
    stored = rp.combine({name: rebuild(tabulate(law)) for name, law in laws.items()})
    assert rp.value_at_risk(stored.total, 0.995) == pytest.approx(
        rp.value_at_risk(direct.total, 0.995), rel=1e-3
    )
    assert list(stored.contributions(0.995)) == pytest.approx(list(direct.contributions(0.995)), rel=2e-3)
