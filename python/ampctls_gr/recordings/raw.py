"""A released path of `ampctls_gr.recordings.readers.raw`."""

from ..system.old_paths import forward

forward(__name__)
