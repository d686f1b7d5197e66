"""The manual's examples run, and its generated pages are current."""

import re
import shutil
import tomllib

import pytest

from books import rates, run_book
from manual import PAGES
from riskpipe.settings.project import Project, load_project
from riskpipe.settings.validation import validate
from riskpipe.store.snapshots import open_store
from support import ROOT

pytestmark = pytest.mark.xdist_group("docs")

DOCUMENTS = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(document, language):
    return re.findall(rf"^```{language}\n(.*?)^```", document.read_text(), re.DOTALL | re.MULTILINE)


def having(language):
    # A tutorial's blocks build on one another, and have a test of their own.
    documents = [it for it in DOCUMENTS if blocks(it, language) and it.parent.name != "tutorials"]
    return pytest.mark.parametrize("document", documents, ids=lambda path: str(path.relative_to(ROOT)))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A folder as `riskpipe demo` leaves it, as far as the examples need."""
    folder = shutil.copytree(ROOT / "data", tmp_path_factory.mktemp("docs") / "demo")
    project = load_project(folder / "riskpipe.toml")
    run_book("treasury", project.books["treasury"], open_store(project.store), rates().index[-1].date())
    return folder


@having("python")
def test_python_examples_run(document, demo, monkeypatch):
    monkeypatch.chdir(demo)
    names = {"__name__": "example"}
    for block in blocks(document, "python"):
        exec(compile(block, str(document), "exec"), names)


@having("toml")
def test_settings_examples_are_valid(document):
    for block in blocks(document, "toml"):
        fields = tomllib.loads(block)
        for book in fields.setdefault("books", {"any": {}}).values():  # an example may show a part of a book
            if not {"prices", "curves", "claims", "triangle", "books"} & set(book):
                book[
                    "prices" if set(book) <= {"schedule", "timezone", "recipients", "mail_when"} else "claims"
                ] = {"file": "x.csv"}
        assert validate(Project, fields, document.name).books


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(document):
    prose = re.sub(r"```.*?```|`[^`]*`", "", document.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[^)]*\)", prose)
    assert [target for target in targets if not (document.parent / target).exists()] == []


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text() == PAGES[name](), "run `make docs`"
