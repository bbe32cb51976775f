"""Tells whether two gr-uhd blocks are halves of one device."""

from . import subscribers


def also_transmits(name: str) -> bool:
    """Whether this program has a USRP sink on the device that the named block receives with."""
    halves = [block for block in subscribers.known_blocks() if hasattr(block, "get_usrp_info")]
    serials = {half.alias(): half.get_usrp_info().get("mboard_serial") for half in halves}
    sinks = [half.alias() for half in halves if half.input_signature().max_streams()]
    return bool(serials.get(name)) and any(serials[sink] == serials[name] for sink in sinks)
