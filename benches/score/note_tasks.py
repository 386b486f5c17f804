"""What can be asked of a piece's notes, each with its truth and the score of our answer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment
from scipy.signal import istft, stft

from cli import Cli
from metrics import snr_db
from peers import signalsmith
from pieces import DRUMS, RATE, Piece
from scenes import Array
from spectra import tuned_db

NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]
MAJOR_STEPS = (4, 9, 11)  # those that a minor key has a semitone lower
ONSET_TOLERANCE_S = 0.1
MOST_GAINED_DB = 20.0


@dataclass(frozen=True)
class Task:
    audio: Array
    flags: tuple[str, ...]
    score: Callable[[Array], float]
    informed: Callable[[], Array]  # the output of a method that is given the true notes

    def ours(self, cli: Cli) -> float:
        return self.score(cli.render(self.audio, RATE, *self.flags))


def moving(stems: Array, shifts: list[float], truth: Array, *flags: str) -> Task:
    def note_by_note() -> Array:
        moved = [signalsmith(s, RATE, shift) if shift else s for s, shift in zip(stems, shifts)]
        return np.sum(moved, axis=0)

    return Task(stems.sum(axis=0), flags, lambda output: tuned_db(truth, output), note_by_note)


def tuning(tonic: int) -> tuple[str, ...]:
    return ("--key", NAMES[tonic], "--scale", "major", "--harmonics")


def retune(piece: Piece, tonic: int, rng: Generator) -> Task:
    """Tuned dB after notes 20 to 40 cents off; a shifter that gets each note alone, and its error."""
    errors = [
        float(rng.choice([-1, 1]) * rng.uniform(0.2, 0.4)) * (note.program != DRUMS)
        for note in piece.notes
    ]
    return moving(piece.stems(errors), [-error for error in errors], piece.play(), *tuning(tonic))


def remap(piece: Piece, tonic: int, _: Generator) -> Task:
    """Tuned dB of a major key made minor; a shifter that gets each note alone, and its shift."""
    classes = [(tonic + step) % 12 for step in MAJOR_STEPS]
    shifts = [-float(note.program != DRUMS and note.key % 12 in classes) for note in piece.notes]
    names = ",".join(f"{NAMES[each]}=-1" for each in classes)
    return moving(piece.stems(), shifts, piece.play(shifts), "--note-shift", names)


def mute(piece: Piece, _: int, __: Generator) -> Task:
    """dB gained, up to 20, by muting the commonest note; a mask made from the true notes."""
    classes = np.array([-1 if note.program == DRUMS else note.key % 12 for note in piece.notes])
    muted, stems = np.bincount(classes[classes >= 0]).argmax(), piece.stems()
    audio, truth = stems.sum(axis=0), stems[classes != muted].sum(axis=0)

    def masked() -> Array:
        whole, kept = (stft(sound, nperseg=4096)[2] for sound in (audio, truth))
        return istft(whole * (np.abs(kept) > np.abs(whole - kept)), nperseg=4096)[1]

    def gained_db(output: Array) -> float:
        return min(MOST_GAINED_DB, snr_db(truth, output) - snr_db(truth, audio))

    return Task(audio, ("--note-gain", f"{NAMES[muted]}=-60"), gained_db, masked)


def in_tune(piece: Piece, tonic: int, _: Generator) -> Task:
    """Tuned dB of a piece that is tuned to the key that it is in."""
    audio = piece.play()
    return Task(audio, tuning(tonic), lambda output: tuned_db(audio, output), lambda: audio)


def note_f1(piece: Piece, found: Array) -> float:
    """Of notes with the right key and start. `found` has a row for each: seconds and key."""
    truth = np.array([(note.start_s, note.key) for note in piece.notes if note.program != DRUMS])
    apart = np.abs(truth[:, None] - found)
    same = (apart[..., 0] <= ONSET_TOLERANCE_S) & (apart[..., 1] == 0)
    return float(
        2 * same[linear_sum_assignment(same, maximize=True)].sum() / (len(truth) + len(found))
    )
