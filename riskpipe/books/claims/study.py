"""All the tables on one account at one date."""

import math
from collections.abc import Mapping

import pyarrow as pa

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.checks import model_notes, tail_in_words
from riskpipe.books.claims.model import Model, build_model, choose_sizes, fitted_tail
from riskpipe.books.claims.reinsurance.results import reinsurance_results
from riskpipe.books.claims.schemas import TABLES
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.claims.tables import loss, pricing, segments, sizes
from riskpipe.distributions.empirical import Empirical
from riskpipe.distributions.sums.compound import Compound
from riskpipe.errors import FitError
from riskpipe.fitting.claims.tail import TailFit
from riskpipe.measures import economic_capital, gini, lorenz
from riskpipe.notes import Note
from riskpipe.snapshot import Results
from riskpipe.tables import Row, Rows


def study(book: ClaimsBook, account: Account, seed: int, extras: bool) -> Results:
    """An account that cannot be modelled keeps the tables on its data, and gets an error that says why."""
    try:
        model = build_model(book, account, choose_sizes(book, account))
    except FitError as error:
        cause = Note("no_model", "error", "model", f"{str(error)[0].upper()}{str(error)[1:]}.")
        return Results(_built({**_on_the_data(book, account, None), "account": [_basis(account)]}), (cause,))

    tail, sample = _tail(book, account, model), Empirical(account.claims["amount"])
    comparison = sizes.model_comparison(book, account, model, tail)
    premiums = pricing.premiums(book, model.loss)
    overview = _basis(account) | _sizes(model, tail, sample) | _counts(model) | _loss(book, account, model)
    rows: dict[str, Rows] = {
        **_on_the_data(book, account, model),
        "account": [overview | _ranges(comparison["severity_fits"], premiums)],
        **comparison,
        "tail_diagnostics": sizes.tail_diagnostics(account.observations),
        "concentration": sizes.concentration(sample),
        "loss_levels": loss.risk(model.loss, book.level),
        "exceedance": loss.exceedance(model.loss, book.level),
        "retentions": loss.retentions(book, model),
        "premiums": premiums,
        "extra_measures": pricing.extra_measures(book, sample, model.loss),
        **segments.segment_tables(book, account, model),
        "comparisons": segments.comparisons(account),
    }
    resampled = loss.bootstrap(book, account, model, seed) if extras else []
    if resampled:
        rows["loss_intervals"] = loss.intervals(resampled, book.level)
    if extras:
        rows["simulation"] = loss.simulation(model, book.level, seed)
    tables, notes = _built(rows), model_notes(book, account, model, comparison["severity_fits"])
    if book.reinsurance and model.count:
        pairs = [(other.count, other.severity) for other in resampled if other.count]
        ceded = reinsurance_results(book.reinsurance, model.count, model.severity, book.level, pairs, seed)
        tables, notes = {**tables, **ceded.tables}, [*notes, *ceded.notes]
    return Results(tables, tuple(notes))


def _built(rows: Mapping[str, Rows]) -> dict[str, pa.Table]:
    return {name: TABLES[name].build(table) for name, table in rows.items()}


def _on_the_data(book: ClaimsBook, account: Account, model: Model | None) -> dict[str, Rows]:
    return {
        "reconciliation": account.reconciliation,
        "years": loss.years(book, account, model),
        "largest_claims": sizes.largest_claims(account, model),
    }


def _tail(book: ClaimsBook, account: Account, model: Model) -> TailFit | None:
    """The Pareto tail, which describes the claims even where a family models them."""
    if isinstance(model.sizes.fit, TailFit):
        return model.sizes.fit
    try:
        return fitted_tail(book, account)
    except FitError:
        return None


def _basis(account: Account) -> Row:
    claims, period = account.claims, account.period
    row = {
        "n_claims": len(claims),
        "average_claim": claims["amount"].mean(),
        "largest_claim": claims["amount"].max(),
        "threshold": claims["threshold"].min(),
        "n_with_deductible": (claims["deductible"] > 0).sum(),
        "n_with_limit": (claims["limit"] < math.inf).sum(),
        "n_at_limit": claims["censored"].sum(),
    }
    if period:
        row |= {
            "period_start": period.start,
            "period_end": period.end,
            "n_years": period.years()["fraction"].sum(),
        }
    return row


def _sizes(model: Model, tail: TailFit | None, sample: Empirical) -> Row:
    row = {
        "severity": model.sizes.name,
        "expected_claim": model.severity.mean,
        "gini": gini(sample),
        "top_tenth_share": 1 - lorenz(sample, 0.9),
    }
    if tail:
        row |= {"tail_threshold": tail.law.loc, "n_exceedances": tail.n_exceedances} | tail_in_words(tail)
    return row


def _counts(model: Model) -> Row:
    if model.count is None:
        return {}
    row = {
        "frequency": "poisson",
        "expected_claims": model.count.mean,
        "claims_deviation": math.sqrt(model.count.variance),
    }
    if fit := model.frequency:
        names = ("trended", "growth", "trend_p_value", "dispersion", "dispersion_p_value")
        row |= {"frequency": fit.family} | {name: getattr(fit, name) for name in names}
    return row


def _loss(book: ClaimsBook, account: Account, model: Model) -> Row:
    return model.headline(book.level) | {
        "return_period": 1 / (1 - book.level),
        "standard_deviation": math.sqrt(model.loss.variance),
        "capital": economic_capital(model.loss, book.level),
        "value_at_risk_at_double_max_loss": _at_double_max_loss(book, account, model),
        "grid_error": model.loss.error(book.level) if isinstance(model.loss, Compound) else None,
    }


def _at_double_max_loss(book: ClaimsBook, account: Account, model: Model) -> float | None:
    if book.max_loss is None:
        return None
    looser = book.model_copy(update={"max_loss": 2 * book.max_loss})
    return build_model(looser, account, model.sizes).loss.quantile(book.level)


def _ranges(fits: list[Row], premiums: list[Row]) -> Row:
    plausible = [row["value_at_risk"] for row in fits if row["plausible"] or row["chosen"]]
    prices = [
        row["premium"] for row in premiums if row["kind"] == "principle" and math.isfinite(row["premium"])
    ]
    return {
        "n_plausible": len(plausible),
        "least_value_at_risk": min(plausible),
        "most_value_at_risk": max(plausible),
        "least_premium": min(prices, default=None),
        "most_premium": max(prices, default=None),
    }
