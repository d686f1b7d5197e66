"""Programs and stores that were made with a release keep working."""

import json
import shutil
from pathlib import Path

import pytest

import riskpipe as rp
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.market.settings import MarketBook
from surface import broken_promises, json_keys, surface

FORMAT_1 = Path(__file__).with_name("format-1")


def is_within(old, new):
    """Whether settings are the same, but for keys that have been added."""
    if isinstance(old, dict):
        return all(is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def lines(name):
    return set(Path(__file__).with_name(name).read_text().splitlines())


def test_all_that_was_released_is_still_there():
    assert broken_promises(lines("released.txt"), surface()) == set()


def test_the_public_surface_is_the_pinned_one():
    assert surface() == lines("surface.txt"), "if this is meant to be public for good, run tests/surface.py"


@pytest.mark.parametrize(
    ("now", "kept"),
    [("f(a, b=1, c=2)", True), ("f(a, b=1, c)", False), ("f(a, c=2, b=1)", False), ("f(a, b=2)", False)],
)
def test_a_signature_may_gain_only_an_optional_parameter(now, kept):
    assert (not broken_promises({"f(a, b=1)"}, {now})) == kept


@pytest.mark.xdist_group("prefect")
def test_released_json_keys_are_still_there(cli, prefect_server):
    shutil.copytree(Path(__file__).with_name("release-1"), ".", dirs_exist_ok=True)
    for command, keys in json.loads(Path(__file__).with_name("released-json.json").read_text()).items():
        assert set(keys) <= json_keys(json.loads(cli(*command.split(), "--json").out)), command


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
    assert is_within(snapshot.settings, model.model_validate(snapshot.settings).recorded())
    assert cli("verify", book, "--no-recompute").code == 0
    assert snapshot.provenance.content_hash in Path(cli("report", book).out.strip()).read_text()
