"""The hopped radar's waveform, receiver, simulation, calibration and clutter removal."""
