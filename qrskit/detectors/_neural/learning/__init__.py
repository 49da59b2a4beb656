"""What the networks learn from: endless examples, made of a few labelled recordings."""
