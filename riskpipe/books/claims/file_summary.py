"""What was understood of a file, as plain values for `riskpipe check`."""

from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.books.claims.preparation import latest_valuations
from riskpipe.kinds import Sources
from riskpipe.sources.arrays import compute
from riskpipe.sources.loss_run.reader import read_loss_run
from riskpipe.sources.loss_run.settings import ClaimsFile


def claims_summary(settings: ClaimsFile) -> tuple[dict[str, Any], Sources]:
    """Return what `riskpipe check` shows of a loss run, and the sources that it read."""
    reading = read_loss_run(settings)
    table = reading.table
    amounts = table["amount"].drop_null().to_numpy()
    dated = next((name for name in ("first_day", "date") if table[name].null_count < table.num_rows), "year")
    span = compute.min_max(table[dated]).as_py()
    return {
        "amount_column": reading.amount_column,
        "rows": table.num_rows,
        "missing_rows": table["amount"].null_count,
        "zero_rows": int(np.count_nonzero(amounts == 0)),
        "negative_rows": int(np.count_nonzero(amounts < 0)),
        "positive_rows": int(np.count_nonzero(amounts > 0)),
        "positive_total": float(f"{amounts[amounts > 0].sum():.14g}"),  # without the noise of binary sums
        **_as_last_valued(table),
        "max": float(amounts.max()),
        "date_column": reading.date_column,
        "first_date": span["min"] and str(span["min"]),
        "last_date": span["max"] and str(span["max"]),
    }, Sources({}, reading.notes, dated_notes=reading.dated_notes, layouts=reading.layouts)


def _as_last_valued(table: pa.Table) -> dict[str, Any]:
    """Return the totals at the last valuation, since the sum of all rows counts a claim many times."""
    if (valuations := compute.count_distinct(table["valuation_date"]).as_py()) < 2:
        return {}
    rows = latest_valuations(
        table.select(["claim_id", "valuation_date", "amount"]).to_pandas(date_as_object=False)
    )
    total = float(f"{rows['amount'].sum():.14g}")
    return {"valuations": valuations, "claims": rows["claim_id"].nunique(), "latest_total": total}
