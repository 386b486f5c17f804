"""Pieces in any key and voicing, on instruments that `pieces.py` does not use."""

from dataclasses import replace

from numpy.random import Generator

from pieces import DRUMS, Note, Piece, beat, degree, line

STRUCK = (1, 2, 5, 6, 7, 11, 24, 26, 27, 46)  # General MIDI programs, from 0
HELD = (19, 21, 41, 49, 53, 56, 60, 61, 71)
SOLO = (40, 42, 53, 56, 64, 67, 68, 71, 74, 75, 80)
BASSES = (32, 34, 35, 38, 43)
VOICINGS = (
    (0, 2, 4),
    (0, 2, 4, 7),
    (0, 4, 7, 9),
    (0, 7, 9, 11),
    (0, 2, 4, 6),
    (2, 4, 7),
    (0, 4, 9),
)


def harmony(rng: Generator, programs: tuple[int, ...], apart_s: float) -> list[Note]:
    """Chords, close or open and often with octaves, whose notes start `apart_s` apart."""
    program, low, bar_s = (
        int(rng.choice(programs)),
        int(rng.choice((48, 60))),
        rng.uniform(0.7, 1.5),
    )
    notes = []
    for bar in range(int(5.3 / bar_s)):
        root, voicing = int(rng.integers(-3, 4)), VOICINGS[rng.integers(len(VOICINGS))]
        for place, step in enumerate(voicing):
            late_s, velocity = place * apart_s * bar_s, int(rng.integers(65, 110))
            start_s, length_s = 0.2 + bar * bar_s + late_s, 0.95 * bar_s - late_s
            notes.append(Note(program, low + degree(root + step), start_s, length_s, velocity))
    return notes


def melody(rng: Generator, programs: tuple[int, ...], low: int) -> list[Note]:
    return line(rng, int(rng.choice(programs)), low, rng.uniform(0.2, 0.8))


def draw(rng: Generator, number: int) -> tuple[Piece, int]:
    """A piece in a major key, and its tonic in semitones above C. Numbers take the textures in turn."""
    textures = (
        lambda: melody(rng, SOLO, 60),
        lambda: harmony(rng, STRUCK, 0),
        lambda: harmony(rng, STRUCK, 0.2),
        lambda: harmony(rng, HELD, 0),
        lambda: melody(rng, BASSES + STRUCK, 36) + melody(rng, SOLO, 60),
        lambda: (
            beat(rng) + melody(rng, BASSES, 36) + harmony(rng, STRUCK, 0) + melody(rng, SOLO, 60)
        ),
    )
    tonic = int(rng.integers(-6, 6))
    notes = textures[number % len(textures)]()
    moved = [n if n.program == DRUMS else replace(n, key=n.key + tonic) for n in notes]
    return Piece(moved, room=float(rng.choice((0, 0.2, 0.4)))), tonic % 12
