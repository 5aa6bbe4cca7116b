"""Verdicts, pages, charts and progress bars."""
