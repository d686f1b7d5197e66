"""The result tables on claim sizes, the annual loss, premiums and segments."""
