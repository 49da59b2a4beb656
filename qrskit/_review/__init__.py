"""The page on which beats are checked and corrected.

Python holds all the state and decides what each key does. The page, in ``page/``, sends it the
keys and clicks, and puts the arrays that come back into two Bokeh plots.
"""

from qrskit._review.start import review

__all__ = ["review"]
