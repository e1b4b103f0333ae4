"""Where the flows run: their server and their schedule."""
