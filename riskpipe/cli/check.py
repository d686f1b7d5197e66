"""`riskpipe check`: shows how a file is read."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskpipe.cli.file_options import file_options
from riskpipe.cli.options import SETTINGS, Settings, Store
from riskpipe.cli.setup import check_setup
from riskpipe.errors import InputError

if TYPE_CHECKING:
    from riskpipe.sources.source import Source

_SHOWN_ROWS = 40


class FileKind(StrEnum):
    prices = "prices"
    claims = "claims"
    positions = "positions"
    exposure = "exposure"
    triangle = "triangle"
    curve = "curve"


@file_options("any")
def check(
    reading: dict[str, Any],
    file: Annotated[
        Path | None, typer.Argument(help="A CSV, Excel or Parquet file.", show_default=False)
    ] = None,
    kind: Annotated[FileKind, typer.Option(help="What the file holds.")] = FileKind.prices,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    settings: Settings = SETTINGS,
    store: Store = None,
) -> None:
    """Show how a file is read or, with none, test the whole set-up.

    Example: riskpipe check losses.xlsx --kind claims --amount-column "Total incurred"
    """
    if file is None:
        if reading:
            raise InputError(f"--{next(iter(reading)).replace('_', '-')} is for reading a FILE; name one")
        check_setup(settings, store, as_json)
    try:
        findings = _findings(kind, {"file": file, **reading})
    except InputError as error:
        if kind == FileKind.prices and not reading and file.exists():
            error.add_note(f"If it holds no prices, give --kind: {', '.join(list(FileKind)[1:])}.")
        raise
    if as_json:
        typer.echo(json.dumps(findings, indent=2, default=str))
        return
    for line in _lines(findings):
        typer.echo("".join(letter if letter.isprintable() else " " for letter in line).rstrip())


def _findings(kind: FileKind, flags: dict[str, Any]) -> dict[str, Any]:
    from riskpipe.books.claims.reading.exposure import read_exposure
    from riskpipe.books.claims.reading.findings import claims_findings
    from riskpipe.books.claims.reading.settings import ClaimsFile, ExposureFile
    from riskpipe.books.market.reading.findings import curve_findings, price_findings
    from riskpipe.books.market.reading.positions import read_positions
    from riskpipe.books.market.reading.settings import CurveFile, PositionsFile, PriceFile
    from riskpipe.books.reserves.findings import triangle_findings
    from riskpipe.books.reserves.reading.settings import TriangleFile
    from riskpipe.settings.files import FileFormat
    from riskpipe.settings.validation import validate_flags

    models: list[type[FileFormat]] = [
        PriceFile,
        ClaimsFile,
        PositionsFile,
        ExposureFile,
        TriangleFile,
        CurveFile,
    ]
    model = dict(zip(FileKind, models, strict=True))[kind]
    if foreign := [name for name in flags if name not in model.model_fields]:
        raise InputError(
            f"--{foreign[0].replace('_', '-')} does not apply to {kind}; leave it out, or give --kind"
        )
    match kind:
        case FileKind.prices:
            return price_findings(validate_flags(PriceFile, flags))
        case FileKind.claims:
            return claims_findings(validate_flags(ClaimsFile, flags))
        case FileKind.positions:
            return _whole("positions", read_positions(validate_flags(PositionsFile, flags)))
        case FileKind.curve:
            return curve_findings(validate_flags(CurveFile, flags))
        case FileKind.exposure:
            return _whole("exposure", read_exposure(validate_flags(ExposureFile, flags)))
        case FileKind.triangle:
            return triangle_findings(validate_flags(TriangleFile, flags))


def _whole(kind: str, source: "Source") -> dict[str, Any]:
    """A short table, such as positions, is shown whole."""
    rows = source.table.to_pylist()
    return {"kind": kind, kind: rows, "notes": [asdict(note) for note in source.notes]}


def _lines(findings: dict[str, Any]) -> Iterator[str]:
    how, *notes = findings["notes"]
    yield from textwrap.wrap(how["message"], 100)
    yield ""
    if findings["kind"] == "claims":
        facts = {
            _label(name): _shown(value) for name, value in findings.items() if name not in ("kind", "notes")
        }
        yield from (f"{label:<16}{value}" for label, value in facts.items())
    else:
        yield from _table(findings["series" if findings["kind"] == "prices" else findings["kind"]])
    if notes:
        yield ""
    for note in notes:
        yield from textwrap.wrap(f"{note['severity']}: {note['message']}", 100, subsequent_indent="  ")


def _table(rows: list[dict[str, Any]]) -> Iterator[str]:
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    columns = []
    for name in names:
        cells = [_label(name), *(_shown(row[name]) for row in rows[:_SHOWN_ROWS])]
        align = str.ljust if any(isinstance(row[name], str | date) for row in rows) else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    yield from map("  ".join, zip(*columns, strict=True))
    if len(rows) > _SHOWN_ROWS:
        yield f"and {len(rows) - _SHOWN_ROWS:,} more; --json lists all"


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _shown(value: object) -> str:
    """Numbers have no thousands marks here, since the question is often which mark was which."""
    return "-" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
