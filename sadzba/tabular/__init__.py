"""Tables as people save them: encodings, cells, numbers, dates and headers."""
