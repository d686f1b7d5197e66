"""Layouts as TOML files: loads one for reading a source, and writes one with comments."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import tomli_w

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.settings.files import LOCATION_KEYS, FileFormat
from riskpipe.settings.toml import read_toml
from riskpipe.settings.validation import validate
from riskpipe.sources.layout import Draft, L, Layout
from riskpipe.wording import option

_HOW_TO_USE = (
    "How riskpipe reads this kind of file. Use it with --layout, or with `layout` beside `file` in "
    "riskpipe.toml. A column is given by its heading or its number, and a role that is left out has no "
    "column. Every data check still runs."
)
_EXAMPLES = """\
# More that a layout can say:
# skip_rows = ["^Accrued", "(?i)^page \\\\d"]
# values = { "Side" = { "H" = "long", "V" = "short" } }
# constants = { "Currency" = "EUR" }
"""


class UnreadableFile(InputError):
    """A refusal for which a layout is the way out. `layout` has what was found before the open `question`."""

    def __init__(self, message: str, question: str = "", layout: Layout | None = None) -> None:
        super().__init__(message)
        self.question, self.layout = question, layout


@contextmanager
def reading(settings: FileFormat, shape: type[L]) -> Iterator[Draft[L]]:
    """Yield the layout to read one file by.

    An InputError inside the block is raised again as an `UnreadableFile`, with advice on using a layout.
    """
    draft = Draft(load_layout(settings, shape))
    is_detected = draft.layout.detect
    try:
        yield draft
    except InputError as error:
        if isinstance(error, UnreadableFile) or draft.encoding is None:  # no cell could be read
            raise
        message = "\n".join([str(error), *_advice(draft, is_detected)])
        raise UnreadableFile(message, str(error), draft.result(is_complete=False)) from None


def _advice(draft: Draft[L], is_detected: bool) -> Iterator[str]:
    """Yield the sentences that follow a refusal: on the encoding, and on using a layout."""
    layout = draft.layout
    if draft.encoding == "cp1252" and not layout.encoding:
        yield f"The text was read as cp1252. If letters look wrong, give {option('encoding')}."
    if layout.layout and not is_detected:
        yield f"The file was read by the layout {layout.layout.name}."
    elif layout.file:
        yield (
            f"A layout can describe such a file: `riskpipe check FILE --kind {layout.kind} --save-layout "
            f"layout.toml` writes what was found, to edit and give as {option('layout')}."
        )


def load_layout(settings: FileFormat, shape: type[L]) -> L:
    """Return the saved layout, if there is one, overridden by the settings' keys."""
    given = _set_keys(settings)
    confirmed = [name for name in given if name not in LOCATION_KEYS]
    saved = _saved_keys(settings, shape) if settings.layout else {}
    fields = saved | given | {"confirmed": list(dict.fromkeys([*saved.get("confirmed", ()), *confirmed]))}
    return validate(shape, fields, settings.layout.name if settings.layout else settings.name)


def _saved_keys(settings: FileFormat, shape: type[Layout]) -> dict[str, Any]:
    """Return the keys of the saved layout, after checking that it is one for this kind of file."""
    assert settings.layout
    name, saved = (
        settings.layout.name,
        read_toml(settings.layout, "save one with `riskpipe check --save-layout`"),
    )
    if (kind := saved.pop("kind", shape.kind)) != shape.kind:
        raise InputError(f"{name} is a layout for {kind}, but is given for {shape.kind}; name another")
    if misplaced := [key for key in saved if key in (*LOCATION_KEYS, *shape.of_the_book)]:
        raise InputError(f"{name}: `{misplaced[0]}` is no part of a layout; move it to the book's settings")
    if not isinstance(saved.get("confirmed", []), list):
        raise InputError(f"{name}: confirmed: should be a list in [ ]")
    if "headings" in saved:
        return {"detect": False} | saved
    # With no headings it was written by hand, so its keys are answers, and the rest is open.
    return {"confirmed": list(saved)} | saved


def _set_keys(model: FileFormat) -> dict[str, Any]:
    """Return the keys that are not at their default."""
    fields = type(model).model_fields
    return {name: value for name, value in vars(model).items() if value != fields[name].default}


def layout_keys(layout: Layout) -> dict[str, Any]:
    """Return the keys that a layout's file holds, roles first, as plain values."""
    apart = {*LOCATION_KEYS, *layout.of_the_book, "detect"}
    keys = layout.model_dump(mode="json", exclude=apart, exclude_defaults=True, exclude_none=True)
    keys["confirmed"] = [name for name in layout.confirmed if name in keys]
    common = list(Layout.model_fields)
    order = sorted(keys, key=lambda name: common.index(name) if name in common else -1)
    found = {name: keys[name] for name in order if keys[name] not in ([], {})}
    found["headings"] = found.pop("headings", [])
    return {"kind": layout.kind, **({"detect": True} if layout.detect else {}), **found}


def layout_text(layout: Layout, notes: Iterable[Note] = (), question: str = "") -> str:
    """Return the layout as TOML, with a comment on each key, and the open questions on top."""
    parts = [_comment(_HOW_TO_USE)]
    if question:
        parts.append(_comment(f"OPEN QUESTION: {question}"))
        parts.append(_comment("Answer it below, then run `riskpipe check` with --layout and --save-layout."))
    if findings := [note for note in notes if note.severity != "info"]:
        parts += [_comment(f"OPEN QUESTION ({note.code}): {note.message}") for note in findings]
        parts.append(_comment("Correct a key if it is wrong. If it is right, list it in `confirmed`."))
    plain: list[str] = []
    tables: list[str] = []
    for name, value in layout_keys(layout).items():
        text = tomli_w.dumps({name: value})
        description = type(layout).model_fields[name].description if name != "kind" else None
        (tables if text.startswith("[") else plain).append(_comment(description or "") + text)
    unset = _unset_roles(layout) if layout.detect else []
    return "\n".join([*parts, *plain, *unset, _EXAMPLES, *tables])


def _unset_roles(layout: Layout) -> Sequence[str]:
    """Return a commented-out line for each role that has no column yet, for the user to fill in."""
    return [
        _comment(field.description or "") + f'# {name} = ""\n'
        for name, field in type(layout).model_fields.items()
        if name.endswith("_column") and getattr(layout, name) is None
    ]


def _comment(text: str) -> str:
    """Return the text as lines of comment. A heading that it quotes cannot break out of them."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, 108))
