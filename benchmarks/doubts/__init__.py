"""How many faulty months the doubts catch, and how many sound ones they stop."""
