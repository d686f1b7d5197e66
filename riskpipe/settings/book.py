"""What market and claims books have in common."""

from pathlib import PurePath
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from riskpipe.settings.operations import Operations


def _check_level(level: float) -> float:
    if 0.5 < level < 1:
        return level
    meant = 1 - level if 0 < level < 0.5 else level / 100 if 50 < level < 100 else None
    hint = f"did you mean {meant:.10g}?" if meant else "0.99 is usual"
    raise ValueError(f"a confidence level lies above 0.5 and below 1, and {level:g} does not; {hint}")


def _capitalised(code: str) -> str:
    """`usd` is USD, but `GBp` is pence and not GBP."""
    return code.upper() if len(code) == 3 and code.islower() else code


Currency = Annotated[str, AfterValidator(_capitalised)]
Level = Annotated[float, AfterValidator(_check_level)]


class Book(Operations):
    """One named thing that is reported on."""

    kind: ClassVar[str]

    title: str | None = Field(None, description="The report's heading. By default, the book's name.")
    currency: Currency | None = Field(None, description="The currency of the figures, such as `EUR`.")

    def recorded(self) -> dict[str, Any]:
        """The settings that a snapshot keeps: those that shape its figures, with files by name alone.

        Moving a folder, or changing a schedule or a recipient, is therefore no restatement.
        """
        settings = self.model_dump(mode="json", exclude=set(Operations.model_fields))
        for name, group in settings.items():
            if isinstance(file := getattr(getattr(self, name), "file", None), PurePath):
                group["file"] = file.name
        return settings
