"""A released path of `ampctls_gr.recordings.readers.wav`."""

from ..system.old_paths import forward

forward(__name__)
