"""The reserve's distribution: its formulas, its constants, and how often real outcomes leave it."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats
from triangles import published

import riskpipe as rp
from benchmarks import reserve_calibration as study
from riskpipe.reserving.laws import ONE_YEAR, RUN_OFF, mack_law
from support import shared_data


@pytest.fixture(scope="module")
def squares():
    return list(study.squares(shared_data("claims/schedule_p_tuning.csv")))


def test_the_laws_are_scipys():
    made, levels = rp.reserve(published("taylor_ashe")), np.array([1e-6, 0.05, 0.5, 0.995])
    spread = np.hypot(made.standard_error, 0.16 * made.reserve)
    peer = stats.johnsonsu(-0.79, 1.47, made.reserve - 0.87 * spread, 1.55 * spread)
    law = made.distribution
    assert law.quantile(0.995) == pytest.approx(44_570_493, abs=1)
    assert (law.mean, law.variance) == pytest.approx(peer.stats())
    amounts = peer.ppf(levels)
    np.testing.assert_allclose([law.cdf(amounts), law.pdf(amounts)], [levels, peer.pdf(amounts)])
    for level in levels[1:]:
        beyond = stats.norm.expect(lambda n: peer.isf(stats.norm.sf(n)), lb=stats.norm.ppf(level), ub=12)
        assert rp.expected_shortfall(law, level) == pytest.approx(beyond / (1 - level))
    assert law.limited_mean(amounts) + law.stop_loss(amounts) == pytest.approx(law.mean)
    spread = np.hypot(made.one_year_standard_error, 0.05 * made.reserve)
    expected = spread * stats.johnsonsu(-0.46, 1.54, -0.60, 1.70).ppf(levels)
    np.testing.assert_allclose(made.one_year_distribution.quantile(levels), expected)


@pytest.mark.parametrize("reserve", [100.0, -100.0])
def test_macks_law_has_macks_moments(reserve):
    law = mack_law(reserve, 30.0)
    assert (law.mean, law.variance) == pytest.approx((reserve, 900))


@pytest.mark.parametrize(("trial", "constants"), [(study.run_off, RUN_OFF), (study.one_year, ONE_YEAR)])
def test_the_constants_come_from_the_data_and_hold_on_other_companies(squares, trial, constants):
    trials = [trial(square) for square in squares if study.positive(square)]
    fitted = study.fit(trials)
    expected = pytest.approx([constants.share, *astuple(constants.shape)], abs=0.006)
    assert [fitted.share, *astuple(fitted.shape)] == expected
    inside, above = study.shares(study.margins(trials, study.by_company(trials)))
    assert 0.86 <= inside <= 0.94
    assert above <= 0.015


def test_real_triangles_with_zeros_get_finite_figures_and_a_warning(squares):
    awkward = [square for square in squares if not study.positive(square)]
    assert len(awkward) == 215
    for square in awkward:
        made = rp.reserve(square.triangle())
        assert np.isfinite([made.one_year_standard_error, made.distribution.quantile(0.995)]).all()
        if np.nanmin(square.triangle(-1)) <= 0:
            assert "ratios_from_zero" in [note.code for note in made.notes]
