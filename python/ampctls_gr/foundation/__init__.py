"""Checks of arguments, and the reading and writing of small files, which every part uses."""
