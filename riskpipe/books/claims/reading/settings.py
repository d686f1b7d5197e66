"""Which columns of a file hold claims, and which exposure."""

from pydantic import Field

from riskpipe.settings.files import FileFormat


class ClaimsFile(FileFormat):
    """Claims, one a row."""

    amount_column: str | None = Field(default=None, description="The column of claim amounts.")
    date_column: str | None = Field(default=None, description="The column of loss dates or years, or `none`.")
    id_column: str | None = Field(default=None, description="The column that identifies a claim.")
    segment_column: str | None = Field(
        default=None, description="The column of lines of business, perils or the like."
    )
    deductible_column: str | None = Field(default=None, description="The column of each claim's deductible.")
    limit_column: str | None = Field(default=None, description="The column of each claim's policy limit.")


class ExposureFile(FileFormat):
    """Exposure, such as premium or policy years: a row for each year."""

    year_column: str | None = Field(default=None, description="The column of years.")
    exposure_column: str | None = Field(default=None, description="The column of exposures.")
