"""A released path of `ampctls_gr.blocks.plumbing.stream_reader`."""

from ..system.old_paths import forward

forward(__name__)
