"""Small 1-D convolutional networks: their layers, inference, training and files of weights."""
