"""What is wrong with the prices, whether it matters, and what the user has corrected."""
