"""The steps of a run, as plain functions. The flows and the ad hoc commands share them."""
