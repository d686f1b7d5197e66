"""When a book runs and who hears of it. None of this changes a figure."""

from riskpipe.settings.base import SettingsModel


class Operations(SettingsModel):
    """The keys of a book that snapshots leave out."""
