"""The rules that several shapes of file share."""
