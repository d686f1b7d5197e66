"""Declared tables: the schema that a result must fit, and a hash of its content."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT, FLOAT, INTEGER, BOOLEAN, DATE = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.date32()

Inputs: TypeAlias = Mapping[str, pa.Table]
Row: TypeAlias = dict[str, Any]
Rows: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Schema:
    """A table's purpose and columns. The manual's table reference is generated from these."""

    description: str
    columns: Mapping[str, pa.DataType]

    def build(self, rows: Rows) -> pa.Table:
        """The rows in the declared types. A missing column or a NaN is null; an extra column is a bug."""
        if isinstance(rows, pd.DataFrame):
            given = dict(rows.items())
        else:
            given = {name: [row.get(name) for row in rows] for name in set[str]().union(*rows)}
        if undeclared := given.keys() - self.columns.keys():
            raise TypeError(f"undeclared columns: {sorted(undeclared)}")
        return pa.table(
            {name: _column(given.get(name), len(rows), kind) for name, kind in self.columns.items()}
        )


def floats(*names: str) -> dict[str, pa.DataType]:
    """Columns for a schema."""
    return dict.fromkeys(names, FLOAT)


def _column(values: Any, size: int, kind: pa.DataType) -> pa.Array:
    if values is not None:
        array = pa.array(values, from_pandas=True)
        if array.null_count < size:
            return array if array.type == kind else array.cast(kind)
    return pa.nulls(size, kind)


def to_frame(table: pa.Table) -> pd.DataFrame:
    """The table in pandas, with dates as timestamps."""
    return table.to_pandas(date_as_object=False, coerce_temporal_nanoseconds=True)


def content_hash(table: pa.Table) -> str:
    """SHA-256 of the names, types and values. Unlike a file's bytes, it survives a new Parquet writer."""
    digest = hashlib.sha256()
    for field, chunks in zip(table.schema, table.columns, strict=True):
        values = chunks.combine_chunks()
        digest.update(json.dumps([field.name, str(field.type), len(values)]).encode())
        digest.update(pc.is_null(values).to_numpy(zero_copy_only=False))
        values = values.drop_null()
        if field.type == TEXT:
            coded = values.dictionary_encode()
            digest.update(json.dumps(coded.dictionary.to_pylist()).encode())
            values = coded.indices
        elif field.type == DATE:
            values = values.cast(pa.int32())
        digest.update(values.to_numpy(zero_copy_only=False))
    return digest.hexdigest()
