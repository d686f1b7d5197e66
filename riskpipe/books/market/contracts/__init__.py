"""Bonds, cash flows, forwards, futures, swaps and options in a portfolio, and the curves that value them."""
