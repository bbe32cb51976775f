"""A released path of `ampctls_gr.blocks.plumbing.sender`."""

from ...system.old_paths import forward

forward(__name__)
