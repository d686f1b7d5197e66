"""What was understood of a file, as plain values for `riskpipe check`."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow.compute as pc

from riskpipe.settings.files import ClaimsFile, PriceFile
from riskpipe.sources.claims import understand_claims
from riskpipe.sources.prices import understand_prices
from riskpipe.sources.source import Source


def price_findings(settings: PriceFile) -> dict[str, Any]:
    reading = understand_prices(settings)
    order = np.argsort(reading.codes, kind="stable")
    counts = np.bincount(reading.codes, minlength=len(reading.names))
    series = []
    for index, rows in enumerate(np.split(order, counts.cumsum()[:-1])):
        ends = rows[[0, -1]] if rows.size else rows
        days, prices = reading.days[ends].astype(str).tolist(), reading.prices[ends].tolist()
        found = {"name": reading.names[index], "price_column": reading.columns[index]}
        facts: dict[str, Any] = found | {"valid_rows": rows.size, "missing_rows": int(reading.missing[index])}
        facts |= dict(zip(("first_date", "last_date"), days or (None, None), strict=True))
        facts |= dict(zip(("first_price", "last_price"), prices or (None, None), strict=True))
        series.append(facts | {"non_positive_prices": int(np.count_nonzero(reading.prices[rows] <= 0))})
    return {
        "kind": "prices",
        "date_format": reading.date_format,
        "series": series,
        "empty_columns": list(reading.empty_columns),
        "notes": [asdict(note) for note in reading.notes],
    }


def claims_findings(settings: ClaimsFile) -> dict[str, Any]:
    reading = understand_claims(settings)
    table = reading.source.table
    amounts = table["amount"].drop_null().to_numpy()
    span = pc.min_max(table["date" if table["date"].null_count < table.num_rows else "year"]).as_py()
    return {
        "kind": "claims",
        "amount_column": reading.amount_column,
        "rows": table.num_rows,
        "missing_rows": table["amount"].null_count,
        "zero_rows": int(np.count_nonzero(amounts == 0)),
        "negative_rows": int(np.count_nonzero(amounts < 0)),
        "positive_rows": int(np.count_nonzero(amounts > 0)),
        "positive_total": float(f"{amounts[amounts > 0].sum():.14g}"),  # without the noise of binary sums
        "max": float(amounts.max()),
        "date_column": reading.date_column,
        "first_date": span["min"] and str(span["min"]),
        "last_date": span["max"] and str(span["max"]),
        "notes": [asdict(note) for note in reading.source.notes],
    }


def table_findings(kind: str, source: Source) -> dict[str, Any]:
    """A short table, such as positions, is shown whole."""
    rows = source.table.to_pylist()
    for row in rows:
        if row.get("date"):
            row["date"] = str(row["date"])
    return {"kind": kind, kind: rows, "notes": [asdict(note) for note in source.notes]}
