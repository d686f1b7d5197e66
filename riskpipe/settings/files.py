"""How a file is read. Whatever is left out is worked out from the file, and refused if it is in doubt."""

from pathlib import Path
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from riskpipe.settings.base import SettingsModel

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}


class FileFormat(SettingsModel):
    """A table in a file. A column is given by its heading, or by its number counted from 1."""

    file: Path = Field(description="A CSV, Excel (.xlsx) or Parquet file, which may be in gzip or zip.")
    encoding: str | None = Field(default=None, description="The text encoding, such as `utf-8` or `cp1250`.")
    separator: str | None = Field(
        default=None, description="The character between fields, or `tab` or `space`."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark: `.` or `,`.")
    date_format: str | None = Field(
        default=None, description="A pattern such as `%d/%m/%Y`, or `ISO8601`, `excel` or `unix`."
    )
    timezone: str | None = Field(
        default=None,
        description="The zone in which timestamps with an offset are dated, such as `Asia/Tokyo`.",
    )
    header_row: int | None = Field(
        default=None, ge=0, description="The line with the headings; 0 if there is none."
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

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone if zone is None else ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{zone!r} is no time zone; write it like Europe/London") from None


class PriceFile(FileFormat):
    """Prices: one series, a column for each series, or a row for each series and date."""

    date_column: str | None = Field(default=None, description="The column of dates.")
    price_column: str | None = Field(
        default=None, description="The column of prices. By default the adjusted close, or else the close."
    )
    series_column: str | None = Field(default=None, description="The column that names each row's series.")
    series: tuple[str, ...] = Field(default=(), description="The series to read. By default, all.")
    returns: Literal["simple", "log"] | None = Field(
        default=None, description="Declares that the file holds `simple` or `log` returns, and not prices."
    )
    returns_unit: Literal["fraction", "percent"] | None = Field(
        default=None, description="The unit of declared returns: `fraction` (0.01) or `percent` (1.0)."
    )

    @model_validator(mode="after")
    def _returns_have_a_unit(self) -> Self:
        if (self.returns is None) != (self.returns_unit is None):
            raise ValueError(
                "declare returns with both `returns` (--returns simple or log) and `returns_unit` "
                "(--returns-unit fraction or percent)"
            )
        return self


class ClaimsFile(FileFormat):
    """Claims, one a row."""

    amount_column: str | None = Field(default=None, description="The column of claim amounts.")
    date_column: str | None = Field(default=None, description="The column of loss dates or years, or `none`.")
    id_column: str | None = Field(default=None, description="The column that identifies a claim.")
    segment_column: str | None = Field(
        default=None, description="The column of lines of business, perils or the like."
    )
    deductible_column: str | None = Field(default=None, description="The column of each claim's deductible.")
    limit_column: str | None = Field(default=None, description="The column of each claim's policy limit.")


class PositionsFile(FileFormat):
    """Positions, one a row, under the headings that are the keys of a position."""

    series_column: str | None = Field(
        default=None, description="The column that names each position's prices."
    )
    quantity_column: str | None = Field(default=None, description="The column of units held.")
    value_column: str | None = Field(default=None, description="The column of values.")
    weight_column: str | None = Field(default=None, description="The column of weights.")
    currency_column: str | None = Field(default=None, description="The column of currencies, or `none`.")
    group_column: str | None = Field(
        default=None, description="The column of desks, sectors or the like, or `none`."
    )
    proxy_column: str | None = Field(default=None, description="The column of proxy series, or `none`.")
    date_column: str | None = Field(
        default=None, description="The column of dates from which each list holds, or `none`."
    )


class ExposureFile(FileFormat):
    """Exposure, such as premium or policy years: a row for each year."""

    year_column: str | None = Field(default=None, description="The column of years.")
    exposure_column: str | None = Field(default=None, description="The column of exposures.")
