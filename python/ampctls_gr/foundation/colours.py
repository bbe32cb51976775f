"""The colour of each track, which the display and the plots share."""

# Okabe and Ito's colours, which most colour-blind readers can tell apart, and four darker ones.
_PALETTE = "D55E00 009E73 CC79A7 E69F00 56B4E9 000000 882255 999933 332288 8C564B"


def track_colour(number: int) -> str:
    colours = _PALETTE.split()
    return "#999999" if number < 0 else f"#{colours[number % len(colours)]}"
