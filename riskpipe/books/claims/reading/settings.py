"""Which columns of a file hold claims, and which exposure."""

from pydantic import Field

from riskpipe.settings.files import FileFormat
from riskpipe.sources.loss_run.settings import LossRunFile


class ClaimsFile(LossRunFile):
    """Claims, or their valuations or transactions, one a row."""


class ExposureFile(FileFormat):
    """Exposure, such as premium or policy years: a row for each year."""

    year_column: str | None = Field(default=None, description="The column of years.")
    exposure_column: str | None = Field(default=None, description="The column of exposures.")
