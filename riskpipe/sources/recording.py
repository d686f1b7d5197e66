"""Layouts as a snapshot keeps them."""

from collections.abc import Iterable

import pyarrow as pa
import tomli_w

from riskpipe.snapshot import LAYOUTS
from riskpipe.sources.layout import Layout
from riskpipe.sources.layout_file import layout_keys

# It rises whenever the same file would give other material findings, which then revise no stored date.
RULES_VERSION = 3


def layouts_table(layouts: Iterable[Layout]) -> pa.Table:
    """Return a row for each distinct layout. The files of a folder usually share one."""
    rows = {
        (layout.kind, layout.layout.name if layout.layout else None, tomli_w.dumps(layout_keys(layout)))
        for layout in layouts
    }
    return LAYOUTS.build(
        [
            {"kind": kind, "saved_as": name, "layout": text, "rules_version": RULES_VERSION}
            for kind, name, text in sorted(rows, key=str)
        ]
    )
