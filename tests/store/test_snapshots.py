import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import openpyxl
import pandas as pd
import pytest

import riskpipe as rp
from books import toy_snapshot
from riskpipe.render import sheets
from riskpipe.store.backend import StoreError
from riskpipe.store.snapshots import open_store

DAY, NEXT = date(2024, 3, 14), date(2024, 3, 15)


@pytest.fixture(params=["local", "s3"])
def location(request, tmp_path):
    return request.getfixturevalue("s3_store") if request.param == "s3" else str(tmp_path / "store")


@pytest.fixture
def store(location):
    return open_store(location)


def test_a_snapshot_reads_back_whole(store, location):
    given = toy_snapshot(DAY, 1.5)
    store.commit(given)
    loaded = rp.load_snapshot("toy", "2024-03-14", store=location)
    assert loaded.tables == given.tables
    assert loaded.inputs == given.inputs


def test_the_same_content_changes_nothing_and_new_content_adds_a_revision(store):
    assert [store.commit(toy_snapshot(DAY, figure))[1] for figure in (1, 1, 2, 2, 1)] == [
        True,
        False,
        True,
        False,
        True,
    ]
    figures = [
        store.load(store.manifest("toy", DAY, n)).summary["value_at_risk"]
        for n in store.revisions("toy", DAY)
    ]
    assert figures == [1, 2, 1]


def test_an_older_date_never_becomes_the_latest(store):
    store.commit(toy_snapshot(NEXT, 1))
    store.commit(toy_snapshot(DAY, 2))
    assert store.manifest("toy").as_of == NEXT


def test_dates_share_all_of_their_input_but_the_last_month(store):
    for day in (DAY, NEXT):
        store.commit(toy_snapshot(day, 1))
    first, second = (store.manifest("toy", day).inputs["prices"] for day in (DAY, NEXT))
    assert first[:-1] == second[:-1]
    assert second[-1].rows == 15


def test_a_taken_key_is_not_overwritten(store):
    assert [store.backend.create("toy/key", content) for content in (b"first", b"second")] == [True, False]
    assert store.backend.read("toy/key") == b"first"


def test_racing_writers_each_get_a_revision_of_their_own(location):
    with ThreadPoolExecutor(4) as pool:
        stored = list(
            pool.map(lambda figure: open_store(location).commit(toy_snapshot(DAY, figure))[0], range(4))
        )
    for snapshot in stored:
        assert (
            rp.load_snapshot("toy", DAY, store=location, revision=snapshot.provenance.revision).tables
            == snapshot.tables
        )


def test_a_newer_format_is_refused(store):
    store.commit(toy_snapshot(DAY, 1))
    key = "toy/2024-03-14/manifest-1.json"
    store.backend.replace(
        key, json.dumps(json.loads(store.backend.read(key)) | {"format_version": 2}).encode()
    )
    with pytest.raises(StoreError, match=r"format 2.*upgrade riskpipe"):
        store.manifest("toy")


@pytest.mark.parametrize(
    "name", ["..", "../other", "/tmp/x", "a/b", "a\\b", "", ".hidden", "index.html", "NUL", "a\n"]
)
def test_a_books_name_cannot_leave_the_store(tmp_path, name):
    with pytest.raises(rp.InputError, match="cannot be a book's name"):
        open_store(tmp_path / "store").commit(toy_snapshot(DAY, 1, name))
    assert not list(tmp_path.iterdir())


def test_a_missing_bucket_is_named(s3_store):
    with pytest.raises(StoreError, match=r"s3://no-such-bucket.*NoSuchBucket"):
        open_store("s3://no-such-bucket").books()


def test_history_follows_each_dates_latest_revision(store, location):
    for day, figure in ((NEXT, 3), (DAY, 1), (DAY, 2)):
        store.commit(toy_snapshot(day, figure))
    frame = rp.history("toy", store=location)
    assert frame[["revision", "value_at_risk"]].to_numpy().tolist() == [[2, 2], [1, 3]]
    assert list(rp.history("toy", store=location, start="2024-03-15")["as_of"]) == [pd.Timestamp(NEXT)]
    with pytest.raises(rp.InputError, match="Its tables: notes, summary"):
        rp.history("toy", "nothing", store=location)


def test_users_text_is_never_a_live_formula():
    texts = ["=1+1", "+SUM(A1)", "-2", "@x", " =A1", "plain", "#N/A", "bell\x07"]
    frame = pd.DataFrame({"position": texts, "value": -1.5, "as_of": pd.Timestamp(DAY)})
    read = pd.read_csv(io.StringIO(sheets.to_csv(frame)), keep_default_na=False)
    assert list(read["position"]) == [f"'{text}" for text in texts[:5]] + texts[5:]
    assert set(read["value"]) == {-1.5}
    cells = openpyxl.load_workbook(io.BytesIO(sheets.to_excel(frame))).active["A"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:-1]] == texts[:-1]


def test_a_damaged_piece_of_input_is_mended_and_not_shared(store, location):
    open_store(location).commit(toy_snapshot(DAY, 1))
    store.backend.replace(f"toy/{store.manifest('toy').inputs['prices'][0].path}", b"damage")
    store.commit(toy_snapshot(NEXT, 1))
    for day in (DAY, NEXT):
        assert store.load(store.manifest("toy", day)).inputs == toy_snapshot(day, 1).inputs
