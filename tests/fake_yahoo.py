"""A canned Yahoo behind the real yfinance. Nothing leaves the process.

with fake_yahoo(tmp_path) as yahoo:
    yahoo.add("AAPL", {"2024-01-02": 185.6, "2024-01-03": 184.3})
    yahoo.fail("MSFT", "rate_limit")
    ...  # whatever calls yfinance in this process, with or without a session
"""

import json
from contextlib import contextmanager
from unittest import mock
from urllib.parse import parse_qs, unquote, urlsplit

import pandas as pd
import requests

FAILURES = {
    "rate_limit": (429, "Too Many Requests"),
    "server_error": (500, "<html>Internal Server Error</html>"),
    "maintenance": (200, "<html>Will be right back...</html>"),
    "json_error": (500, '{"chart": {"result": null, "error": {"code": "Internal", "description": "Oops"}}}'),
    "unauthorised": (401, '{"finance": {"result": null, "error": {"code": "Unauthorized"}}}'),
    "offline": None,
}


class FakeYahoo(requests.adapters.BaseAdapter):
    """`charts` lists the symbol of each request for a chart, and `waits` riskpipe's pauses in seconds."""

    def __init__(self):
        super().__init__()
        self.listings, self.failures, self.charts, self.waits = {}, {}, [], []
        self.columns, self.metadata = {}, {}  # by symbol, what replaces the usual bars and metadata
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.mount("https://", self)
        self.session.mount("http://", self)

    def add(self, symbol, prices, *, currency="USD", zone="America/New_York", hours=("09:30", "16:00")):
        """Lists or restates a symbol. `prices` maps dates to adjusted closes; plain closes are higher.

        The current trading period is that of the last date. With `hours=None` Yahoo gives none.
        """
        prices = pd.Series(prices, dtype=float)
        self.listings[symbol] = prices.set_axis(pd.to_datetime(prices.index)), currency, zone, hours

    def fail(self, symbol, how, *, waits=float("inf")):
        """Answers with one of FAILURES until riskpipe has paused `waits` times."""
        self.failures[symbol] = FAILURES[how], waits

    def send(self, request, **_):
        url = urlsplit(request.url)
        status, text = 200, ""
        if "/finance/chart/" in url.path:
            status, text = self._chart(unquote(url.path.rsplit("/", 1)[1]), parse_qs(url.query))
        elif url.path.endswith("/getcrumb"):
            text = "crumb"
        elif url.path.endswith("/finance/quote"):
            text = json.dumps({"quoteResponse": {"result": [], "error": None}})
        response = requests.Response()
        response.status_code, response._content = status, text.encode()
        response.url, response.request, response.encoding = request.url, request, "utf-8"
        return response

    def close(self):
        pass

    def _chart(self, symbol, query):
        self.charts.append(symbol)
        reply, waits = self.failures.get(symbol, (None, 0))
        if len(self.waits) < waits:
            if reply is None:
                raise requests.ConnectionError("no route")
            return reply
        if symbol not in self.listings:
            return _error(404, "Not Found", "No data found, symbol may be delisted")
        prices, currency, zone, hours = self.listings[symbol]
        opens = _seconds(prices.index, (hours or ["09:30"])[0], zone)
        meta = {"currency": currency, "instrumentType": "EQUITY", "exchangeTimezoneName": zone}
        meta["validRanges"] = ["1d", "5d", "max"]
        if hours:
            period = {"start": int(opens[-1]), "end": int(_seconds(prices.index[-1:], hours[1], zone)[0])}
            period |= {"timezone": zone, "gmtoffset": 0}
            meta["currentTradingPeriod"] = dict.fromkeys(("pre", "regular", "post"), period)
        start, end = (int(query.get(name, [default])[0]) for name, default in _WHOLE_RANGE)
        wanted = (opens >= start) & (opens < end)
        if not wanted.any():
            return _error(400, "Bad Request", f"Data doesn't exist for startDate = {start}, endDate = {end}")
        adjusted = [None if pd.isna(price) else price for price in prices[wanted]]
        closes = [price and price * 1.1 for price in adjusted]
        quote = dict.fromkeys(("open", "high", "low", "close"), closes) | {"volume": [1000] * len(closes)}
        for name, values in self.columns.get(symbol, {}).items():
            quote[name] = pd.Series(values)[wanted].tolist()
        meta |= self.metadata.get(symbol, {})
        indicators = {"quote": [quote], "adjclose": [{"adjclose": adjusted}]}
        result = {"meta": meta, "timestamp": opens[wanted].tolist(), "indicators": indicators}
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


_WHOLE_RANGE = (("period1", -(2**40)), ("period2", 2**40))


def _seconds(days, clock, zone):
    return (days + pd.Timedelta(f"{clock}:00")).tz_localize(zone).as_unit("s").asi8


def _error(status, code, description):
    return status, json.dumps(
        {"chart": {"result": None, "error": {"code": code, "description": description}}}
    )


@contextmanager
def fake_yahoo(folder):
    """Points yfinance at a FakeYahoo, with its caches under `folder`. riskpipe's pauses take no time."""
    import yfinance
    from yfinance import cache, data

    yahoo = FakeYahoo()
    yfinance.set_tz_cache_location(str(folder / "yfinance"))
    with (
        # curl_cffi, the default client, would bypass both the adapter and Python's sockets.
        mock.patch("curl_cffi.requests.Session.request", side_effect=AssertionError("a real request")),
        mock.patch.dict(data.SingletonMeta._instances, clear=True),
        mock.patch.object(cache._TzCacheManager, "_tz_cache", None),
        mock.patch.object(cache._CookieCacheManager, "_Cookie_cache", None),
        mock.patch("riskpipe.sources.yahoo.sleep", yahoo.waits.append),
    ):
        data.YfData(session=yahoo.session)
        yield yahoo
