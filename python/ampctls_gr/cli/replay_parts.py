"""A released path of `ampctls_gr.playback.parts`."""

from ..system.old_paths import forward

forward(__name__)
