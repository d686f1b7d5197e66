"""From a solver's vector to a contract that a broker could quote, checked on the losses themselves."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.discrete import Discrete
from riskpipe.errors import RiskpipeError
from riskpipe.reinsurance import conic, search
from riskpipe.reinsurance.problem import Outcome, Problem, condensed
from riskpipe.reinsurance.treaties import Schedule, Treaty, side_by_side, simplest

_CELLS, _MOST_LAYERS = 600, 10
_NOISE = 0.02  # in a share, on a narrow slice
# A plain name may give up this share of what the optimum gains over no cover.
_NAME_TOLERANCE = 1e-3
# The solver's claim may exceed what is verified by this share of the gain: it saw a coarse copy of the law.
_CLAIM_TOLERANCE = 0.05


def solved(problem: Problem, *, moral_hazard: bool) -> Outcome:
    """The solver's optimum, priced again without the solver, and under its plainest name."""
    law = condensed(problem.law, problem.levels, _CELLS)
    solution = conic.solve(problem, law, moral_hazard=moral_hazard)
    if moral_hazard:
        best = problem.best([search.afforded(problem, Schedule(law.values, solution.recoveries))])
    else:
        best = _named(problem, law, solution)
    # The coarse copy has the same VaR and ES, but lacks the variance inside its cells.
    hidden = problem.law.variance - law.variance if problem.measure == "variance" else 0
    claimed = solution.objective + hidden
    if best.objective - claimed > _allowance(problem, claimed, _CLAIM_TOLERANCE):
        raise RiskpipeError(
            f"the convex solver's optimum of {claimed:.6g} could not be verified: its treaty "
            f"achieves {best.objective:.6g}; {conic.OTHER_FORMS}"
        )
    return best


def _allowance(problem: Problem, objective: float, share: float) -> float:
    gross = problem.uncovered.objective
    if gross == np.inf:
        return share * abs(objective)
    return share * max(gross - objective, 0.0) + 1e-4 * share * gross


def _named(problem: Problem, law: Discrete, solution: conic.Solution) -> Outcome:
    losses, recoveries = _from_zero(law, solution)
    optimum = _priced(problem, losses, recoveries, digits=7)
    good_enough = optimum.objective + _allowance(problem, optimum.objective, _NAME_TOLERANCE)
    names = _names(problem, law, losses, recoveries)
    return next((outcome for outcome in names if outcome.objective <= good_enough), optimum)


def _from_zero(law: Discrete, solution: conic.Solution) -> tuple[Floats, Floats]:
    positive = law.values > 0
    return np.append(0.0, law.values[positive]), np.append(0.0, solution.recoveries[positive])


def _names(problem: Problem, law: Discrete, losses: Floats, recoveries: Floats) -> Iterator[Outcome]:
    """Candidates, with the fewest parameters first."""
    yield problem.best([search.best_quota_share(problem), search.best_stop_loss(problem)])
    forms = [search.best_layer, search.best_change_loss]
    for best_of_form in reversed(forms) if problem.measure == "variance" else forms:
        yield best_of_form(problem)
    yield search.refitted(problem, _whole_layers(losses, recoveries))
    # Then shares of layers, with one more corner each time where the miss matters most.
    corners, weight = [0, losses.size - 1], np.sqrt(law.sf(losses))
    for _ in range(_MOST_LAYERS):
        miss = np.abs(recoveries - np.interp(losses, losses[corners], recoveries[corners]))
        corners = sorted({*corners, int(np.argmax(miss * weight))})
        again = _from_zero(law, conic.solve(problem, law, corners=losses[corners]))[1]
        yield _priced(problem, losses[corners], again[corners], digits=3)


def _whole_layers(losses: Floats, recoveries: Floats) -> Treaty:
    """Each run of ceded slices as one whole layer. A part slice at its edge is a break point, not a share."""
    shares = np.diff(recoveries) / np.diff(losses)
    steps = np.diff(np.concatenate([[0], shares > _NOISE, [0]]))
    layers = []
    for first, end in zip(np.flatnonzero(steps > 0), np.flatnonzero(steps < 0), strict=True):
        fullest = first + int(np.argmax(shares[first:end] > shares[first:end].max() - _NOISE))
        retention = max(losses[fullest] - (recoveries[fullest] - recoveries[first]), losses[first])
        limit = min(recoveries[end] - recoveries[first], losses[end] - retention)
        layers.append(simplest(retention, np.inf if end == shares.size else limit))
    return side_by_side(layers)


def _priced(problem: Problem, losses: Floats, recoveries: Floats, *, digits: int) -> Outcome:
    """The better of the tower through these points, and that tower with its last layer unlimited."""
    shares = np.clip(np.round(np.diff(recoveries) / np.diff(losses), digits), 0, 1)
    changes = np.flatnonzero(np.diff(shares, prepend=-1))
    outcomes = []
    for top in (np.inf, losses[-1]):
        bands = zip(pairwise([*losses[changes], top]), shares[changes], strict=True)
        tower = side_by_side(simplest(low, high - low, share) for (low, high), share in bands)
        outcomes.append(search.afforded(problem, tower))
    return problem.best(outcomes)
