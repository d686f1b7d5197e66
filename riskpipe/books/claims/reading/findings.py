"""What was understood of a file, as plain values for `riskpipe check`."""

from dataclasses import asdict
from typing import Any

import numpy as np

from riskpipe.books.claims.reading.claims import understand_claims
from riskpipe.books.claims.reading.settings import ClaimsFile
from riskpipe.sources.arrays import compute


def claims_findings(settings: ClaimsFile) -> dict[str, Any]:
    reading = understand_claims(settings)
    table = reading.source.table
    amounts = table["amount"].drop_null().to_numpy()
    span = compute.min_max(table["date" if table["date"].null_count < table.num_rows else "year"]).as_py()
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
