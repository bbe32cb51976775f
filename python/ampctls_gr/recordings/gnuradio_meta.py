"""A released path of `ampctls_gr.recordings.readers.gnuradio_meta`."""

from ..system.old_paths import forward

forward(__name__)
