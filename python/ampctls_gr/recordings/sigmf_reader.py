"""A released path of `ampctls_gr.recordings.readers.sigmf`."""

from ..system.old_paths import forward

forward(__name__)
