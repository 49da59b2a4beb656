"""A one-dimensional convolutional network: its forward and backward passes."""
