"""What the beat classifier measures: each beat's shape, and its place in the rhythm."""
