"""Which columns of a file hold prices, positions or yields."""

from typing import Literal, Self

from pydantic import Field, model_validator

from riskpipe.instruments.curves import Yields
from riskpipe.settings.book import Currency
from riskpipe.settings.files import FileFormat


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


class PositionsFile(FileFormat):
    """Positions, one a row: a list of your own, or a broker's or a fund's export."""

    series_column: str | None = Field(
        default=None, description="The column that names each position's prices."
    )
    quantity_column: str | None = Field(default=None, description="The column of units held.")
    value_column: str | None = Field(default=None, description="The column of values, or `none`.")
    weight_column: str | None = Field(default=None, description="The column of weights.")
    currency_column: str | None = Field(default=None, description="The column of currencies, or `none`.")
    value_currency: Currency | None = Field(
        default=None, description="The currency of the values: a code, `base` for the book's, or `local`."
    )
    side_column: str | None = Field(
        default=None, description="The column that says long or short, or `none`."
    )
    multiplier_column: str | None = Field(
        default=None, description="The column of units per contract, or `none`."
    )
    type_column: str | None = Field(
        default=None, description="The column that says share, option, bond or the like, or `none`."
    )
    group_column: str | None = Field(
        default=None, description="The column of desks, sectors or the like, or `none`."
    )
    proxy_column: str | None = Field(default=None, description="The column of proxy series, or `none`.")
    date_column: str | None = Field(
        default=None, description="The column of dates from which each list holds, or `none`."
    )


class CurveFile(FileFormat):
    """Yields: a column for each tenor, or a row for each tenor and date."""

    date_column: str | None = Field(default=None, description="The column of dates.")
    yields: Yields | None = Field(
        default=None,
        description="`par` with half-yearly coupons, `par_annual`, or `zero`, continuously compounded. By "
        "default, what the file says, or else `par`.",
    )
    unit: Literal["percent", "fraction", "basis_points"] | None = Field(
        default=None,
        description="`percent`, `fraction` or `basis_points`. By default percent, unless the yields look "
        "like another.",
    )
