"""Plans, progress and results as text."""
