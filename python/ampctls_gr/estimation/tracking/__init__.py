"""Tracks: each source keeps its number from snapshot to snapshot."""
