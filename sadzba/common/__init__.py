"""What every room uses: failures in words, whole files, the terminal and plain text."""
