"""Checks a stored snapshot against its hashes, and its figures against a new computation."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.market.settings import MarketBook
from riskpipe.errors import RiskpipeError
from riskpipe.pipeline.steps import analyse
from riskpipe.settings.validation import validate
from riskpipe.snapshot import Snapshot
from riskpipe.store.backend import StoreError
from riskpipe.store.manifest import Manifest, identity, input_identity, library_versions
from riskpipe.store.snapshots import Store
from riskpipe.tables import FLOAT

TOLERANCE = 1e-9


def verify(store: Store, book: str, as_of: date, revision: int, recompute: bool = True) -> list[str]:
    """Each file or figure that differs. None, if the snapshot is sound."""
    try:
        manifest = store.manifest(book, as_of, revision)
        if damaged := list(_damaged_files(store, manifest)):
            return damaged
        snapshot = store.load(manifest)
        given = input_identity(snapshot.settings, snapshot.inputs)
        if (given, identity(given, snapshot.tables)) != (manifest.input_hash, manifest.content_hash):
            return [
                f"manifest-{revision}.json was changed: its settings or files do not match its content hash"
            ]
        differences = list(_differences(snapshot)) if recompute else []
    except RiskpipeError as error:
        return [str(error)]
    now = library_versions()
    upgrades = [
        f"{name} {old} to {now.get(name)}" for name, old in manifest.versions.items() if now.get(name) != old
    ]
    if differences and upgrades:
        differences.append(f"software has changed since it was stored: {', '.join(upgrades)}")
    return differences


def _damaged_files(store: Store, manifest: Manifest) -> Iterator[str]:
    for files in (*manifest.inputs.values(), *manifest.tables.values()):
        for file in files:
            try:
                store.read_table(manifest.book, [file])
            except StoreError as error:
                yield str(error)


def _differences(stored: Snapshot) -> Iterator[str]:
    model = MarketBook if stored.kind == "market" else ClaimsBook
    book = validate(model, stored.settings, "the stored settings")
    fresh = analyse(stored.book, book, stored.inputs, stored.as_of, stored.extras)
    for name, old in stored.tables.items():
        new = fresh.tables.get(name)
        if new is None or new.num_rows != old.num_rows:
            yield f"table {name}: {old.num_rows} rows stored, {0 if new is None else new.num_rows} recomputed"
            continue
        for column in old.column_names:
            if column not in new.column_names:
                yield f"table {name}: the column {column} was not recomputed"
            elif rows := _unequal_rows(old[column], new[column]):
                was, now = old[column][rows[0]].as_py(), new[column][rows[0]].as_py()
                more = f", and in {len(rows) - 1} more rows" if len(rows) > 1 else ""
                place = f"table {name}, column {column}, row {rows[0] + 1}"
                yield f"{place}: {was!r} stored, {now!r} recomputed{more}"


def _unequal_rows(old: pa.ChunkedArray, new: pa.ChunkedArray) -> list[int]:
    if old.equals(new):
        return []
    if old.type == new.type == FLOAT:
        close = np.isclose(old.to_numpy(), new.to_numpy(), rtol=TOLERANCE, atol=0, equal_nan=True)
        return [int(row) for row in np.flatnonzero(~close)]
    return [row for row, (a, b) in enumerate(zip(old.to_pylist(), new.to_pylist(), strict=True)) if a != b]
