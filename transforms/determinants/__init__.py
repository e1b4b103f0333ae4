"""The figures that a span is priced from, a file for each subject."""
