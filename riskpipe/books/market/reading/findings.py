"""What was understood of a file, as plain values for `riskpipe check`."""

from dataclasses import asdict
from typing import Any

import numpy as np

from riskpipe.books.market.contracts.curves import tenor_name
from riskpipe.books.market.reading.curves import read_curves
from riskpipe.books.market.reading.prices import understand_prices
from riskpipe.books.market.reading.settings import CurveFile, PriceFile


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


def curve_findings(settings: CurveFile) -> dict[str, Any]:
    source = read_curves({settings.file.stem: [settings]})
    tenors = [
        {"tenor": tenor_name(rows["months"].iloc[0]), "yields": rows["yields"].iloc[0], "days": len(rows)}
        | {
            "first_date": rows["date"].iloc[0],
            "last_date": rows["date"].iloc[-1],
            "last_yield": rows["rate"].iloc[-1],
        }
        for _, rows in source.table.to_pandas().groupby("months")
    ]
    return {"kind": "curve", "curve": tenors, "notes": [asdict(note) for note in source.notes]}
