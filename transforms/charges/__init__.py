"""One module per kind of charge. Each takes measured spans and gives invoice lines."""
