"""The errors that riskpipe raises on purpose."""


class RiskpipeError(Exception):
    """A failure with a message that is fit to show to the user as it is."""


class InputError(RiskpipeError, ValueError):
    """Bad data, settings or arguments. The message names the place, the cause and the fix."""


class FitError(RiskpipeError):
    """A model that cannot be fitted to this sample."""
