"""What a whole recording holds: its tones, harmonic families and bands."""
