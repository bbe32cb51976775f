"""A released path of `ampctls_gr.system.old_names`."""

from ..system.old_paths import forward

forward(__name__)
