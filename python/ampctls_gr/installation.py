"""A released path of `ampctls_gr.system.installation`."""

from .system.old_paths import forward

forward(__name__)
