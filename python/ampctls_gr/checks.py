"""A released path of `ampctls_gr.foundation.checks`."""

from .system.old_paths import forward

forward(__name__)
