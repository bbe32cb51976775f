"""Cuts a stream into snapshots and keeps its time, without GNU Radio."""
