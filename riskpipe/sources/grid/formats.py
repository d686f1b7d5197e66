"""Tells a file's format by its content, and has it split into cells."""

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.settings.files import FileFormat
from riskpipe.sources.file_bytes import PARQUET, XLS, ZIP, decoded, unpacked
from riskpipe.sources.grid.delimited import split
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.grid.parquet import read_parquet
from riskpipe.sources.vocabulary import Terms
from riskpipe.wording import option


def worksheets(settings: FileFormat) -> list[str]:
    """The worksheets that hold a table, if the file is a workbook and the settings name none."""
    data = unpacked(settings.file) if settings.sheet is None and settings.file.is_file() else b""
    if not data.startswith((ZIP, XLS)):
        return []
    from riskpipe.sources.grid.workbook import table_titles

    return table_titles(data, settings.file.name)


def read_grid(settings: FileFormat, known: Terms, *, ragged: bool = False) -> tuple[Grid, list[Note]]:
    """The cells. Text is as wide as most of its lines or, if it may be `ragged`, as its longest."""
    name, data = settings.file.name, unpacked(settings.file)
    if data.startswith((ZIP, XLS)):
        from riskpipe.sources.grid.workbook import read_worksheet

        return read_worksheet(data, name, settings.sheet), []
    if settings.sheet is not None:
        raise InputError(f"{name} is no workbook; leave out {option('sheet')}")
    if data.startswith(PARQUET) and b"\0" in data:
        return read_parquet(data, name), []
    data, encoding, notes = decoded(data, name, settings.encoding, known)
    return split(data, name, encoding, settings.separator, settings.decimal, ragged), notes
