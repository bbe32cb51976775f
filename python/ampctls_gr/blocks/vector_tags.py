"""A released path of `ampctls_gr.blocks.plumbing.vector_tags`."""

from ..system.old_paths import forward

forward(__name__)
