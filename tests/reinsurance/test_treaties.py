import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskpipe.distributions.sizes.pareto import Lomax
from riskpipe.errors import InputError
from riskpipe.measures import expected_shortfall
from riskpipe.reinsurance import ChangeLoss, Layer, NoCover, PerClaim, Programme, QuotaShare, StopLoss, Tower

AMOUNTS = st.integers(1, 500).map(lambda tenths: tenths / 10)
SHARES = st.sampled_from([0.1, 0.35, 0.5])
SINGLE = st.one_of(
    st.builds(Layer, AMOUNTS, AMOUNTS, share=SHARES),
    st.builds(ChangeLoss, AMOUNTS, SHARES),
    st.builds(QuotaShare, SHARES),
)
TREATIES = st.one_of(
    st.builds(StopLoss, AMOUNTS),
    st.builds(Layer, AMOUNTS, AMOUNTS),
    st.builds(Tower, st.lists(SINGLE, max_size=2)),
)


@given(TREATIES, st.sampled_from([0.5, 0.9, 0.999]))
def test_ceded_and_net_add_up_to_gross(treaty, level):
    gross = Lomax(1.5, 10)
    ceded, net = treaty.ceded(gross), treaty.net(gross)
    assert ceded.mean + net.mean == pytest.approx(gross.mean)
    assert ceded.quantile(level) + net.quantile(level) == pytest.approx(gross.quantile(level))
    parts = expected_shortfall(ceded, level) + expected_shortfall(net, level)
    assert parts == pytest.approx(expected_shortfall(gross, level))


@pytest.mark.parametrize(
    ("treaty", "name", "recoveries"),
    [
        (Layer(40e6, 10e6), "40m xs 10m", [0, 20e6, 40e6]),
        (Layer(999_999, 2500, share=0.5), "50% of 1m xs 2.5k", [499_999.5] * 3),
        (StopLoss(20e6), "unlimited xs 20m", [0, 10e6, 80e6]),
        (ChangeLoss(20e6, 0.25), "25% of unlimited xs 20m", [0, 2.5e6, 20e6]),
        (QuotaShare(0.3), "30% quota share", [1.5e6, 9e6, 30e6]),
        (Tower([Layer(1e6, 1e6), StopLoss(90e6)]), "1m xs 1m + unlimited xs 90m", [1e6, 1e6, 11e6]),
        (NoCover(), "no cover", [0, 0, 0]),
    ],
)
def test_a_treaty_reads_and_pays_as_quoted(treaty, name, recoveries):
    assert str(treaty) == name
    assert treaty([5e6, 30e6, 100e6]) == pytest.approx(recoveries)


def test_layers_that_meet_do_not_overlap_by_rounding():
    assert Tower([Layer(0.2, 0.1), Layer(0.7, 0.3)])(2) == pytest.approx(0.9)


def test_a_programme_names_its_terms():
    layer = PerClaim(Layer(5e6, 5e6), aggregate_deductible=2e6, reinstatements=(0, 1))
    assert str(Programme([layer, QuotaShare(0.2), StopLoss(3e7)])) == (
        "5m xs 5m each claim, annual deductible 2m, 2 reinstatements at 0% then 100%; 20% quota share; "
        "unlimited xs 30m a year"
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Layer(0, 5), "limit must be positive"),
        (lambda: StopLoss(-1), "retention"),
        (lambda: QuotaShare(30), "between 0 and 1"),
        (lambda: Tower([Layer(10, 5), Layer(10, 10)]), "200% of the loss from 10 to 15"),
        (lambda: Programme([PerClaim(Layer(10, 5)), PerClaim(StopLoss(8))]), "from 8 to 15"),
        (lambda: PerClaim(StopLoss(5), reinstatements=(1,)), "with a limit"),
        (lambda: PerClaim(NoCover()), "one layer"),
    ],
)
def test_bad_terms_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
