"""Programs and stores that were made with a release keep working."""

import shutil
from pathlib import Path

import pytest

import riskpipe as rp
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.market.settings import MarketBook
from surface import pinned, surface

FORMAT_1 = Path(__file__).with_name("format-1")


def test_the_public_surface_is_the_pinned_one():
    assert pinned() - surface() == set(), "a promise is broken"
    assert surface() - pinned() == set(), "if this is meant to be public for good, run tests/surface.py"


@pytest.mark.parametrize(
    ("book", "model", "shortfall"),
    [("fund", MarketBook, 13979.628022030785), ("strikes", ClaimsBook, 56866782.26181834)],
)
def test_a_format_1_store_opens_whole(cli, book, model, shortfall):
    shutil.copytree(FORMAT_1, "riskpipe-store")
    snapshot = rp.load_snapshot(book)
    assert (
        snapshot.summary["expected_shortfall"] == shortfall == rp.history(book)["expected_shortfall"].iloc[-1]
    )
    assert model.model_validate(snapshot.settings).recorded().items() >= snapshot.settings.items()
    assert cli("verify", book, "--no-recompute").code == 0
    assert snapshot.provenance.content_hash in Path(cli("report", book).out.strip()).read_text()
