"""Builds the manual as a site: `make site`.

The source folder is the repository's root, so one relative link serves both a git host and the site.
"""

import re
import shutil
from pathlib import Path

project = "riskpipe"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "data/README.md", "docs/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3

default_role = "literal"
add_module_names = False
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False  # `Distribution` describes the methods once, for every family
autodoc_typehints = "none"  # the docstrings give the types, in a user's words
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "riskpipe"
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # summaries are fetched, which a browser refuses under file://
html_show_sphinx = False

SIDEBAR = {"docs/tutorials": "Tutorials", "docs": "Guide", "docs/methods": "Methods"}


def add_sidebar(app, name, source):
    """Every page goes under its folder's caption, in the order of the README's table."""
    if name != root_doc:
        return
    listed = re.findall(r"\]\(([\w/-]+)\.md", source[0].partition("## Manual")[2])
    sections = {}
    for page in dict.fromkeys([*listed, *sorted(app.env.found_docs - {root_doc})]):
        sections.setdefault(SIDEBAR.get(page.rpartition("/")[0], "Project"), []).append(page)
    for caption, pages in sections.items():
        source[0] += "\n".join(
            ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
        )


def copy_front_page(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", copy_front_page)
