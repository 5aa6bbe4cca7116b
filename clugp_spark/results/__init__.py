"""The stored result: its format, and how it is written, checked and loaded."""
