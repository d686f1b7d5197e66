"""What a reader should know before trusting a claims model, and the status that follows."""
