"""A released path of `ampctls_gr.playback.arrays`."""

from ..system.old_paths import forward

forward(__name__)
