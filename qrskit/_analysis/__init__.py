"""What follows from a recording and its beats."""
