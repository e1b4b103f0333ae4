"""The commands and their flags. All are public: add, never rename. Nothing heavy is imported."""
