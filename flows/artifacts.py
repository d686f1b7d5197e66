"""The summary that each run leaves in Prefect's UI."""

import re

from prefect.artifacts import create_markdown_artifact


def leave_summary(book: str, heading: str, lines: list[str]) -> None:
    """Punctuation is escaped, so that users' text is not Markdown."""
    heading, *items = (
        re.sub(r"([!#&*<>\[\\\]_`|~])", r"\\\1", " ".join(text.split())) for text in [heading, *lines]
    )
    key = "-".join(["riskpipe", *re.findall(r"[a-z0-9]+", book.lower())])
    create_markdown_artifact("\n".join([f"### {heading}", "", *(f"- {item}" for item in items)]), key=key)
