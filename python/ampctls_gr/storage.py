"""A released path of `ampctls_gr.foundation.storage`."""

from .system.old_paths import forward

forward(__name__)
