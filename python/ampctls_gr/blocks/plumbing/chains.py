"""A flowgraph of blocks in a row."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from gnuradio import gr


def connected(chain: Sequence[Any]) -> Any:
    top_block = gr.top_block("ampctls")
    for block, following in pairwise(chain):
        for port in range(following.input_signature().max_streams()):
            top_block.connect((block, port), (following, port))
    return top_block
