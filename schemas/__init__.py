"""The tables at the boundaries, and the names that appear in them."""
