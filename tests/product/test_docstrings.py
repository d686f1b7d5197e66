"""Every public callable documents its parameters, and every top-level function has an example that runs."""

import doctest
import inspect
import re
import shutil

import pytest

import riskpipe as rp
from riskpipe.fitting.result import Fit
from support import ROOT

pytestmark = pytest.mark.xdist_group("docstrings")

CLASSES = (rp.distributions.Distribution, rp.reinsurance.Treaty, rp.reinsurance.AnnualLosses, Fit)
PUBLIC = {"Fit": Fit} | {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rp, rp.distributions, rp.measures, rp.reinsurance)
    for name in module.__all__
    if callable(getattr(module, name))
}
PUBLIC |= {
    f"{kind.__name__}.{name}": member
    for kind in CLASSES
    for name, member in vars(kind).items()
    if name[0] != "_" and hasattr(member, "__get__")
}
FUNCTIONS = [name for name in rp.__all__ if inspect.isfunction(getattr(rp, name))]


def parameters(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return set()
    return set(inspect.signature(item).parameters) - {"self"}


def documented(docstring):
    """The names under Parameters that have a description."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w+\n-+$|\Z)", docstring, re.DOTALL | re.MULTILINE)
    entries = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n +\S", section[1] if section else "", re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_describes_exactly_the_parameters(name):
    item = PUBLIC[name]
    docstring = inspect.cleandoc(item.__doc__ or "")
    assert docstring
    assert not docstring.startswith(f"{name.rpartition('.')[2]}("), "a dataclass made this one up"
    assert documented(docstring) == parameters(item)


def test_a_bare_name_or_one_in_another_section_does_not_count():
    text = (
        "Parameters\n----------\na, b : int\n    Both.\nc : int\nd\n    One.\n\nReturns\n-------\ne\n    No."
    )
    assert documented(text) == {"a", "b", "d"}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A folder as `riskpipe demo` leaves it, as far as the examples need."""
    folder = shutil.copytree(ROOT / "data", tmp_path_factory.mktemp("docstrings") / "demo")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        rp.run("treasury")
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs_and_prints_what_it_shows(name, request, monkeypatch):
    docstring = inspect.getdoc(getattr(rp, name))
    examples = docstring.partition("Examples\n--------\n")[2]
    assert f"rp.{name}(" in examples
    if '"treasury"' in examples:
        monkeypatch.chdir(request.getfixturevalue("demo"))
    report = []
    test = doctest.DocTestParser().get_doctest(docstring, {}, name, None, 0)
    assert any(example.want for example in test.examples)
    assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, "".join(report)
