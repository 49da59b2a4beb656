"""The only place that knows what earlier releases stored."""
