"""A released path of `ampctls_gr.playback.run`."""

from ..system.old_paths import forward

forward(__name__)
