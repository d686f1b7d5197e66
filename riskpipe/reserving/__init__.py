"""From a triangle of claims development to the reserve, its errors and its distribution."""
