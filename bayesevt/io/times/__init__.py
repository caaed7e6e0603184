"""The time of each row of a `TextTable`, however the file writes it."""
