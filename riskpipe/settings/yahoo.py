"""What to fetch from Yahoo Finance."""

from pydantic import Field

from riskpipe.settings.base import Day, SettingsModel


class YahooPrices(SettingsModel):
    """Prices from Yahoo Finance."""

    tickers: tuple[str, ...] = Field(min_length=1, description="Yahoo's symbols, such as `AAPL` or `VOD.L`.")
    start: Day | None = Field(None, description="The first date to fetch. By default, all.")
