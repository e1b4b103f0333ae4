"""Reads the DATA folder: tables as an office saves them, and profiles as any tool writes them."""
