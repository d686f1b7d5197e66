"""What to fetch from Yahoo Finance."""

import datetime

from pydantic import Field

from riskpipe.settings.base import SettingsModel


class YahooPrices(SettingsModel):
    """Prices from Yahoo Finance."""

    tickers: tuple[str, ...] = Field(min_length=1, description="Yahoo's symbols, such as `AAPL` or `VOD.L`.")
    start: datetime.date | None = Field(None, description="The first date to fetch. By default, all.")
