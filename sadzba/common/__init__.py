"""What the other packages share: errors, paths, object stores, text and the terminal."""
