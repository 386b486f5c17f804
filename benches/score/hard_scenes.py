"""Scenes beyond the scoreboard's, which show the limits. They have no targets and no peer figures."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from scenes import Partial, Scene, clock, gate, harmonics, mix, vibrato


def fast_crossings(rng: Generator) -> Scene:
    """Two tones that swing through each other about 14 times a second."""
    t = clock(2)
    swing = 200 * np.sin(2 * np.pi * (7 * rng.uniform(0.9, 1.1) * t + rng.random()))
    return mix(rng, [(2000 + sign * swing, gate(t, 0, 2)) for sign in (1, -1)], 20, 23)


def short_crossings(rng: Generator) -> Scene:
    """Pairs of chirps that last 160 ms, and cross."""
    t = clock(2)
    partials: list[Partial] = []
    for start in np.arange(0.05, 1.8, 0.25):
        centre, slope = rng.uniform(1500, 4000, 2)
        courses = (centre + sign * slope * (t - start - 0.07) for sign in (1, -1))
        partials += [(np.clip(hz, 100, 9000), gate(t, start, start + 0.16)) for hz in courses]
    return mix(rng, partials, 20, 23)


def two_singers(rng: Generator) -> Scene:
    """Wide vibratos a fourth apart, whose harmonics run together for long stretches."""
    t = clock(2)
    low, high = (vibrato(rng, t, hz, 80) for hz in (440, 587))
    return mix(rng, harmonics(low, gate(t, 0, 2), 10) + harmonics(high, gate(t, 0, 2), 8), 30, 23)


def melody(rng: Generator) -> Scene:
    """Plucked notes that overlap by 20 ms."""
    t, start = clock(2.5), 0.1
    partials: list[Partial] = []
    while start < 2.1:
        length, hz = rng.uniform(0.2, 0.45), 220 * 2 ** (rng.integers(0, 14) / 12)
        level = gate(t, start, start + length + 0.02, 0.005) * np.exp(-3 * np.abs(t - start))
        partials += harmonics(np.full_like(t, hz), level, 8, 1)
        start += length
    return mix(rng, partials, 35, None)


def low_glides(rng: Generator) -> Scene:
    """A low voice that sweeps an octave up and down once or twice a second."""
    t = clock(2)
    hz = rng.uniform(100, 140) * 2 ** (0.5 * np.sin(2 * np.pi * rng.uniform(1, 2) * t))
    level = gate(t, 0.1, 1.9, 0.03) * (1 + 0.5 * np.sin(2 * np.pi * 4 * t))
    return mix(rng, harmonics(hz, level, 15, 1), 25, None)


HARD_SCENES: dict[str, Callable[[Generator], Scene]] = {
    make.__name__: make
    for make in (fast_crossings, short_crossings, two_singers, melody, low_glides)
}
