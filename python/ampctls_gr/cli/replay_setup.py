"""A released path of `ampctls_gr.playback.setup`."""

from ..system.old_paths import forward

forward(__name__)
