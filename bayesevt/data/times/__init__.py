"""What the labels of a record say about time."""
