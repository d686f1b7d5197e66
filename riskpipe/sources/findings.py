"""What was understood of a file, as plain values for `riskpipe check`."""

from dataclasses import asdict
from typing import Any

from riskpipe.sources.source import Source


def table_findings(kind: str, source: Source) -> dict[str, Any]:
    """A short table, such as positions, is shown whole."""
    rows = source.table.to_pylist()
    for row in rows:
        if row.get("date"):
            row["date"] = str(row["date"])
    return {"kind": kind, kind: rows, "notes": [asdict(note) for note in source.notes]}
