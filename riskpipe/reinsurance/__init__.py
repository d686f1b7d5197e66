"""Treaties as values, their prices, and the best one for a budget."""
