"""Gets a new user started."""

from contextlib import suppress
from dataclasses import asdict
from importlib import resources
from itertools import chain, count
from pathlib import Path
from typing import Annotated, NoReturn

from typer import Argument, Exit

from riskpipe.cli.books import backfill, run
from riskpipe.cli.options import SETTINGS, Settings
from riskpipe.cli.prefect import start_prefect
from riskpipe.cli.terminal import FAILED, say, show, show_json
from riskpipe.errors import InputError
from riskpipe.settings import DEFAULT_STORE


def demo(
    folder: Annotated[Path | None, Argument(help="A new folder. By default, riskpipe-demo.")] = None,
) -> None:
    """Set up a sample book of each kind, and run them offline.

    \b
    Example:
      riskpipe demo
    """
    names = (Path("riskpipe-demo" + f"-{n}" * (n > 1)) for n in count(1))
    folder = folder or next(name for name in names if not name.exists())
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already holds files; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in resources.files("riskpipe.data").iterdir():
        if file.name.endswith(".csv") or file.name in (SETTINGS.name, "README.md"):
            (folder / file.name).write_bytes(file.read_bytes())
    say(f"The sample books are in {folder / SETTINGS}")
    try:
        # A past, for the index's chart and the report's track record.
        with suppress(Exit):  # a command ends by raising its exit code
            backfill("treasury", "2024-12-02", "2024-12-30", workers=1, settings=folder / SETTINGS)
        run(settings=folder / SETTINGS)
    finally:
        if (index := folder / DEFAULT_STORE / "index.html").exists():
            show(f"Open {index.resolve()}")
        for page in (folder / DEFAULT_STORE).glob("captive/*/report-1.html"):
            show(f"The company's page, which links to its books, is {page.resolve()}")


def init(settings: Settings = SETTINGS) -> None:
    """Write a commented riskpipe.toml to start from.

    \b
    Example:
      riskpipe init
    """
    try:
        with settings.open("xb") as file:
            file.write((resources.files("riskpipe.data") / "starter.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{settings} already exists; name another file with --settings") from None
    show(f"Wrote {settings}. Name your price file in it, then: riskpipe run")


def check_setup(settings: Path, store: str | None, json: bool) -> NoReturn:
    """A line for each part of the set-up. A warning does not fail it."""
    from riskpipe.pipeline.preflight import checked, preflight
    from riskpipe.settings.project import load_project

    checks = []
    for check in chain(preflight(load_project(settings, store)), [checked("Prefect", start_prefect)]):
        checks.append(check)
        if not json:
            show(f"{check.result.upper():<8} {check.subject}: {check.message}")
    if json:
        show_json([asdict(check) for check in checks])
    raise Exit(FAILED if any(check.result == "failed" for check in checks) else 0)
