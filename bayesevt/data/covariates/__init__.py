"""From the tables and formulas of users to columns at the rows of a record."""
