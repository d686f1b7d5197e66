"""All the tables on one account at one date."""

import math
from collections.abc import Mapping

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.checks import model_notes, tail_in_words
from riskpipe.books.claims.model import CONFIDENCE, Model, build_model, fitted_tail
from riskpipe.books.claims.reinsurance.results import reinsurance_results
from riskpipe.books.claims.schemas import TABLES
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.claims.tables import loss, pricing, segments, severity
from riskpipe.distributions.empirical import Empirical
from riskpipe.distributions.sums.compound import Compound
from riskpipe.errors import FitError
from riskpipe.fitting.claims.tail import TailFit
from riskpipe.measures import economic_capital, gini, lorenz
from riskpipe.snapshot import Results
from riskpipe.tables import Row, Rows, Tables, as_row


def study(book: ClaimsBook, account: Account, model: Model | None, seed: int, extras: bool) -> Results:
    """An account that cannot be modelled keeps the tables on its data."""
    on_the_data: dict[str, Rows] = {
        "reconciliation": account.reconciliation,
        "years": loss.years(book, account, model),
        "largest_claims": severity.largest_claims(account, model),
    }
    if model is None:
        return Results(_built(on_the_data | {"account": [_basis(account)]}), ())

    tail, sample = _tail(book, account, model), Empirical(account.claims["amount"])
    fits, comparison = severity.model_comparison(book, account, model, tail)
    premiums = pricing.premiums(book, model.loss)
    overview = _basis(account) | _severity(model, tail, sample) | _counts(model) | _loss(book, account, model)
    rows: dict[str, Rows] = {
        **on_the_data,
        "account": [overview | _ranges(fits, premiums)],
        "severity_fits": fits,
        **comparison,
        "tail_diagnostics": severity.tail_diagnostics(account.observations),
        "concentration": severity.concentration(sample),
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
    tables, notes = _built(rows), model_notes(book, account, model, fits[0])
    if book.reinsurance and model.count:
        pairs = [(other.count, other.severity) for other in resampled if other.count]
        ceded = reinsurance_results(book.reinsurance, model.count, model.severity, book.level, pairs, seed)
        tables, notes = {**tables, **ceded.tables}, [*notes, *ceded.notes]
    return Results(tables, tuple(notes))


def _built(rows: Mapping[str, Rows]) -> Tables:
    return {name: TABLES[name].build(table) for name, table in rows.items()}


def _tail(book: ClaimsBook, account: Account, model: Model) -> TailFit | None:
    """The Pareto tail, which describes the claims even where a family models them."""
    if isinstance(model.fitted.fit, TailFit):
        return model.fitted.fit
    try:
        return fitted_tail(book, account)
    except FitError:
        return None


def _basis(account: Account) -> Row:
    claims, period = account.claims, account.period
    row = {
        "confidence": CONFIDENCE,
        "n_claims": len(claims),
        "average_claim": claims["amount"].mean(),
        "largest_claim": claims["amount"].max(),
        "threshold": claims["threshold"].min(),
        "n_with_deductible": (claims["deductible"] > 0).sum(),
        "n_with_limit": (claims["limit"] < math.inf).sum(),
        "n_at_limit": claims["censored"].sum(),
    }
    if period:
        row |= {"period_start": period.start, "period_end": period.end, "n_years": period.n_years}
    return row


def _severity(model: Model, tail: TailFit | None, sample: Empirical) -> Row:
    row = {
        "severity": model.fitted.name,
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
    return as_row(model.figures(book.level)) | {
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
    return build_model(looser, account, model.fitted).loss.quantile(book.level)


def _ranges(fits: list[severity.FitRow], premiums: list[pricing.Premium]) -> Row:
    plausible = [row.value_at_risk for row in fits if row.plausible or row.chosen]
    prices = [row.premium for row in premiums if row.kind == "principle" and math.isfinite(row.premium)]
    return {
        "n_plausible": len(plausible),
        "least_value_at_risk": min(plausible),
        "most_value_at_risk": max(plausible),
        "least_premium": min(prices, default=None),
        "most_premium": max(prices, default=None),
    }
