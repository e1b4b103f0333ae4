"""`sadzba init`: a DATA folder to fill in."""
