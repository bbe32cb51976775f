"""A released path of `ampctls_gr.system.gnuradio_advice`."""

from .system.old_paths import forward

forward(__name__)
