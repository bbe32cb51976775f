"""What a radar's targets have beyond range and velocity: a direction, and an acceleration."""
