"""Gets a new user started."""

from importlib import resources
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Argument

from riskpipe.cli.books import run
from riskpipe.cli.options import SETTINGS, Settings
from riskpipe.cli.terminal import say, show
from riskpipe.errors import InputError
from riskpipe.settings import DEFAULT_STORE

DEMO_FILES = ("riskpipe.toml", "ecb_fx_1999_2024.csv", "faa_wildlife_strikes.csv", "README.md")


def demo(
    folder: Annotated[Path | None, Argument(help="A new folder. By default, riskpipe-demo.")] = None,
) -> None:
    """Set up two sample books, and run them offline.

    \b
    Example:
      riskpipe demo
    """
    names = (Path("riskpipe-demo" + f"-{n}" * (n > 1)) for n in count(1))
    folder = folder or next(name for name in names if not name.exists())
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already holds files; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in DEMO_FILES:
        (folder / name).write_bytes(_shipped(name))
    say(f"The sample books are in {folder / SETTINGS}")
    try:
        run(settings=folder / SETTINGS)
    finally:
        if (index := folder / DEFAULT_STORE / "index.html").exists():
            show(f"Open {index.resolve()}")


def init(settings: Settings = SETTINGS) -> None:
    """Write a commented riskpipe.toml to start from.

    \b
    Example:
      riskpipe init
    """
    try:
        with settings.open("xb") as file:
            file.write(_shipped("starter.toml"))
    except FileExistsError:
        raise InputError(f"{settings} already exists; name another file with --settings") from None
    show(f"Wrote {settings}. Name your price file in it, then: riskpipe run")


def _shipped(name: str) -> bytes:
    return (resources.files("riskpipe.data") / name).read_bytes()
