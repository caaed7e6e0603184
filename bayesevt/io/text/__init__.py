"""Delimited text to a `TextTable`: its encoding, its separator, and where its rows lie."""
