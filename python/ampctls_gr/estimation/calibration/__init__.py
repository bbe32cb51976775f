"""Measuring an array: the gain, phase and delay of each channel, and their coupling."""
