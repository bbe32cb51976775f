"""Directions at arrays as they really are: unlike channels, filtered noise, and many signals."""
