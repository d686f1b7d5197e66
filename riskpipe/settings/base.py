"""The base of every group of settings."""

from pydantic import BaseModel, ConfigDict


class SettingsModel(BaseModel):
    """Immutable, and strict about its keys, so that a misspelt one is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
