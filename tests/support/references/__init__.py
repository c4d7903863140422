"""Plain second implementations, to compare the product with."""
