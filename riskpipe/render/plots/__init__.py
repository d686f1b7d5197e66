"""Plots of lines and dots, laid out here. A market report has dozens, and matplotlib takes 40 ms for each."""
