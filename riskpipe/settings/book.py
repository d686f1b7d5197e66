"""What all kinds of book have in common."""

from pathlib import PurePath
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field
from pydantic_core import to_jsonable_python

from riskpipe.settings.operations import Operations

_HIGHEST_LEVEL = 0.999999999999  # beyond it, 1 - level keeps too few digits


def _check_level(level: float) -> float:
    if _HIGHEST_LEVEL < level < 1:
        raise ValueError(f"a confidence level is at most {_HIGHEST_LEVEL}")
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
    """One named thing that is reported on. Its `key`, or one of its `other_keys`, marks its `kind`."""

    kind: ClassVar[str]
    key: ClassVar[str]
    other_keys: ClassVar[tuple[str, ...]] = ()

    title: str | None = Field(None, description="The report's heading. By default, the book's name.")
    currency: Currency | None = Field(None, description="The currency of the figures, such as `EUR`.")

    @property
    def members(self) -> tuple[str, ...]:
        """The books whose snapshots are its input."""
        return ()

    def recorded(self) -> dict[str, Any]:
        """The settings that a snapshot keeps: those that shape its figures, with files by name alone.

        Moving a folder, or changing a schedule or a recipient, is therefore no restatement.
        """
        fields = self.model_dump(exclude=set(Operations.model_fields))
        return dict(to_jsonable_python(_by_name(fields)))


def _by_name(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _by_name(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_by_name(item) for item in value]
    return value.name if isinstance(value, PurePath) else value
