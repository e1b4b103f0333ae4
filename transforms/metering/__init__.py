"""What the meters say: days from the profiles, and readings from register meters."""
