"""What people read: summaries, exports, explanations and HTML reports."""
