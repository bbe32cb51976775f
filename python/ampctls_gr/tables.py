"""A released path of `ampctls_gr.foundation.tables`."""

from .system.old_paths import forward

forward(__name__)
