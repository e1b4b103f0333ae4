"""Price decisions as data: the shipped files, their model, and their terms as Polars values."""
