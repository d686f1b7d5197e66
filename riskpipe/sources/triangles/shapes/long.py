"""Reads a table with a row for each cell of a triangle."""

import numpy as np
import pandas as pd

from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.scale import unit_labels
from riskpipe.sources.loss_run.currencies import exchange_rates
from riskpipe.sources.loss_run.formulas import formula_of
from riskpipe.sources.loss_run.roles import development, formulas, main_formula, unused_columns
from riskpipe.sources.table.margins import lone_titles, margins
from riskpipe.sources.table.stack import Stack, each_part
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.triangles.headings import Measure, is_summary
from riskpipe.sources.triangles.parts import DASHES, Part, place_name
from riskpipe.sources.triangles.shapes.blocks import Block, text_of
from riskpipe.wording import listed, quote


def long_blocks(table: Table, currency: str | None) -> list[Block]:
    """Return a block for each column of amounts, in each file or worksheet."""
    axes = table.required("origin_column"), development(table)
    if not formulas(table).keys() - {"outstanding"}:
        table.required("paid_column")
    if isinstance(table, Stack):
        for column in axes:
            table.require_everywhere(column)
    _skip_summaries(table, *axes)
    return [block for rows in each_part(table) for block in _blocks(rows, *axes, currency)]


def _skip_summaries(table: Table, origin: Column, age: Column) -> None:
    """Skip totals, and rows with neither an origin nor an age. One that lacks only one is refused."""
    is_summed = ~table.present(origin) & ~table.present(age)
    for labels in (text_of(table, origin), text_of(table, age)):
        is_summed |= labels.isin(filter(is_summary, labels.unique())).to_numpy()
    table.skip(is_summed, "total_rows", "info", "of totals, or without an origin and an age")
    has_amount = np.nan_to_num(main_formula(table).read(table)) != 0
    table.refuse(~table.present(origin), f"{origin} is empty; fill it in, or delete the row")
    table.refuse(~table.present(age) & has_amount, f"{age} is empty; fill it in, or delete the row")
    table.skip(~table.present(age), "undated_rows", "info", "with no date and no payment")


def _blocks(table: Table, origin: Column, age: Column, currency: str | None) -> list[Block]:
    """Return a block for each column of amounts in the rows of one file or worksheet."""
    source, sheets = _source(table)
    amounts, exposure = formulas(table), formula_of(table, "exposure_column")
    rates = exchange_rates(table, currency)
    cells = pd.DataFrame(
        {
            "origin": text_of(table, origin),
            "development": text_of(table, age),
            "exposure": rates * exposure.read(table) if exposure else np.nan,
            "place": [place_name(table, line, sheets) for line in table.lines],
            "row": np.arange(table.size),
        }
    )
    used = [
        origin,
        age,
        *(column for each in (*amounts.values(), exposure) if each for column in each.columns),
    ]
    beside = tuple(column for column in table.columns if column not in used)
    blocks = []
    for measure, formula in amounts.items():
        dashes = text_of(table, formula.columns[0]).isin(DASHES)
        part = Part(
            cells.assign(amount=rates * formula.read(table), dash=dashes),
            captions=(str(formula), *lone_titles(source)[::-1]),
            axes=(origin.heading, age.heading),
            sheets=sheets,
            is_long=True,
            margins=(*margins(source), *unit_labels(source)),
            measure=None if measure == "amount" else Measure(measure),
        )
        blocks.append(Block(table, part, beside))
    return blocks


def _source(table: Table) -> tuple[Table, tuple[str, ...]]:
    """Return the table that the rows are from, and the names of its worksheet and file among several."""
    if not isinstance(table, Stack):
        return table, ()
    own = table.parts[table.part_numbers[0]]
    has_others = any(part.table.layout.file != own.table.layout.file for part in table.parts)
    return own.table, tuple(filter(None, (own.sheet, own.table.layout.stem if has_others else None)))


def describe_columns(table: Table) -> list[str]:
    """Note the numbers that a long table or a loss run leaves unused, and return what the rest is read as."""
    if unused := [column for column in unused_columns(table) if column.kind == Kind.NUMBER]:
        table.note("unused_columns", "info", f"Not used: {listed(unused, limit=10)}.")
    roles = {
        "origins": table.role("origin_column"),
        "development": development(table),
        "claims": table.role("id_column"),
        **{measure.replace("amount", "amounts"): quote(each) for measure, each in formulas(table).items()},
    }
    return [f"{what} from {source}" for what, source in roles.items() if source]
