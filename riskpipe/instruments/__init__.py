"""Values bonds, cash flows, forwards, futures, swaps and options, today and under scenarios.

Rates, spreads and volatilities are fractions, and times are in years.
"""
