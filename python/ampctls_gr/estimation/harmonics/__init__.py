"""Harmonic families: which tones form one, and their joint fit."""
