"""Stages that say what kind of beat each one is."""

from qrskit.classifiers._classifier import BeatClassifier

__all__ = ["BeatClassifier"]
