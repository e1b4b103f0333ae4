"""The DATA folder as a whole: its tables, its decisions and the list of its profile files."""
