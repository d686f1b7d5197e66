"""A line's reserve under the book's choices, and the law of the lines together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.books.reserves.settings import Choices, ReservesBook
from riskpipe.books.reserves.triangles import Line
from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.errors import InputError
from riskpipe.reserving.api import with_choices
from riskpipe.reserving.chain_ladder import ChainLadder
from riskpipe.reserving.laws import ONE_YEAR, RUN_OFF, across_lines
from riskpipe.reserving.projection import Method, Projection, project
from riskpipe.reserving.triangle import Triangle, as_triangle
from riskpipe.wording import listed, option

RANGE = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Estimate:
    """`case` is incurred less paid, where incurred amounts are projected and both are known."""

    line: Line
    basis: str
    choices: Choices
    projection: Projection
    case: Floats | None

    @property
    def method(self) -> Method:
        return self.choices.method or "chain_ladder"

    @property
    def ladder(self) -> ChainLadder:
        return self.projection.ladder

    @property
    def triangle(self) -> Triangle:
        return self.ladder.triangle

    @cached_property
    def reserves(self) -> Floats:
        return self.projection.reserves + (0 if self.case is None else self.case)

    @property
    def ultimates(self) -> Floats:
        return self.triangle.latest + self.projection.reserves

    @property
    def reserve(self) -> float:
        return float(self.reserves.sum())

    @property
    def developing(self) -> float:
        """The part of the reserve that the method projects, by which the calibration widens its error."""
        return float(self.projection.reserves.sum())

    def changed(self, **choices: object) -> "Estimate":
        return estimate(self.line, self.basis, self.choices.model_copy(update=choices))


def headline_basis(book: ReservesBook, line: Line) -> str:
    if book.basis and book.basis not in line.amounts:
        whose = f" of {line.name}" if line.name else ""
        raise InputError(
            f"{option('basis')} is {book.basis}, but the amounts{whose} are {listed(line.amounts)}"
        )
    return book.basis or next(basis for basis in ("paid", "incurred", "unstated") if basis in line.amounts)


def estimate(line: Line, basis: str, choices: Choices) -> Estimate:
    """Choices about cells that are not known yet are passed over, so that past dates can be filled in."""
    frame = line.amounts[basis]
    triangle, _ = as_triangle(frame, 12 // line.step)
    last = {origin: frame.columns[k] for origin, k in zip(triangle.origins, triangle.last, strict=True)}
    factors = {age: factor for age, factor in (choices.factors or {}).items() if age in triangle.ages[:-1]}
    excluded = [
        (r.origin, r.age) for r in choices.exclude if r.age in triangle.ages and r.age < last.get(r.origin, 0)
    ]
    ladder = with_choices(triangle, choices.tail or 1.0, factors, [*excluded])
    method, exposure = choices.method or "chain_ladder", line.exposure.reindex(frame.index)
    if method != "chain_ladder" and len(
        lacking := exposure.index[~(exposure >= 0)] if exposure.any() else exposure.index
    ):
        raise InputError(
            f"{method} needs the exposure of {listed(lacking)}; add a column of premium, or `exposure`"
        )
    projection = project(ladder, method, exposure.to_numpy(), choices.loss_ratio)
    case = None
    if basis == "incurred" and line.is_paired:
        case = triangle.latest - line.amounts["paid"].ffill(axis=1).iloc[:, -1].to_numpy()
    return Estimate(line, basis, choices, projection, case)


def alternatives(chosen: Estimate) -> dict[tuple[str, Method], Estimate]:
    """By every basis and method that the data allow. Factors and a tail are for the headline's basis."""
    found = {}
    methods: tuple[Method, ...] = ("chain_ladder", "cape_cod", "bornhuetter_ferguson")
    for basis in ("paid", "incurred") if chosen.line.is_paired else (chosen.basis,):
        choices = chosen.choices if basis == chosen.basis else Choices(loss_ratio=chosen.choices.loss_ratio)
        for method in methods:
            try:
                found[basis, method] = estimate(
                    chosen.line, basis, choices.model_copy(update={"method": method})
                )
            except InputError:  # it has no exposure, or no loss ratio
                continue
    return found


def run_off_spread(estimates: Sequence[Estimate]) -> float:
    return across_lines([RUN_OFF.spread(e.developing, e.ladder.standard_error) for e in estimates])


def one_year_spread(estimates: Sequence[Estimate]) -> float:
    return across_lines([ONE_YEAR.spread(e.developing, e.ladder.one_year_standard_error) for e in estimates])


def total(estimates: Sequence[Estimate]) -> float:
    return float(np.sum([each.reserve for each in estimates]))


def run_off(estimates: Sequence[Estimate]) -> Distribution:
    return RUN_OFF.law(total(estimates), run_off_spread(estimates))
