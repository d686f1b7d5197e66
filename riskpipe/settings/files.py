"""How a file is read. Whatever is left out is worked out from the file, and refused if it is in doubt."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from riskpipe.settings.base import SettingsModel, Zone

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}


class FileFormat(SettingsModel):
    """A table in a file. A column is given by its heading, or by its number counted from 1."""

    file: Path = Field(description="A CSV, .xlsx, .xls, .ods or Parquet file, which may be in gzip or zip.")
    encoding: str | None = Field(default=None, description="The text encoding, such as `utf-8` or `cp1250`.")
    separator: str | None = Field(
        default=None, description="The character between fields, or `tab` or `space`."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark: `.` or `,`.")
    date_format: str | None = Field(
        default=None, description="A pattern such as `%d/%m/%Y`, or `ISO8601`, `excel` or `unix`."
    )
    timezone: Zone | None = Field(
        default=None,
        description="The zone in which timestamps with an offset are dated, such as `Asia/Tokyo`.",
    )
    header_row: int | None = Field(
        default=None, ge=0, le=1_000_000, description="The line with the headings; 0 if there is none."
    )
    sheet: str | None = Field(default=None, description="The name of the worksheet.")
    missing: tuple[str, ...] = Field(default=(), description="Further texts that stand for a missing value.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                f"{encoding!r} is no encoding; usual ones are utf-8, utf-16 and cp1252"
            ) from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        character = _SEPARATORS.get(separator.lower(), separator)
        if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n\0':
            raise ValueError(f"{separator!r} cannot separate fields; give one mark such as ';', or `tab`")
        return character

    @field_validator("date_format")
    @classmethod
    def _has_a_year(cls, pattern: str | None) -> str | None:
        if pattern in (None, "ISO8601", "excel", "unix") or "%y" in str(pattern).lower():
            return pattern
        raise ValueError(f"{pattern!r} is no date format; write it like %d/%m/%Y, or ISO8601, excel or unix")
