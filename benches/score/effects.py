"""Score what a user hears, beside Rubber Band and Signalsmith Stretch.

    python effects.py BINARY pitch|retune|remap|mute|in-tune|notes [--seed N] [further flags]
    python effects.py BINARY pitch-recordings|player|live|stretch|speed --recordings FOLDER [flags]

The quality is the plugin's default, mix, unless a flag says otherwise. Exits 1 when a target is missed.
"""

import argparse
import resource
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import note_tasks
from cli import Cli
from peers import rubber_band, signalsmith
from pieces import PIECES, RATE, Piece
from recordings import load
from scenes import Array
from spectra import moved_db, opinion, tuned_db

SHIFTS = (4, -5)
BASIC_PITCH_F1 = {  # version 0.4.0 with its defaults, as a mean of seeds 0 to 2
    "flute": 1.00,
    "tenor_sax": 0.89,
    "bass": 0.67,
    "piano": 0.73,
    "guitar": 0.45,
    "electric_piano": 0.68,
    "brass": 0.79,
    "strings": 0.34,
    "choir": 0.16,
    "band": 0.70,
}
STEADY_PIECES, IN_TUNE_DB = ("piano", "guitar", "electric_piano"), 17.0
Rows = Iterator[tuple[str, float, float]]  # a sound, our score, and the one that stands beside it


@dataclass(frozen=True)
class Bench:
    cli: Cli
    folder: Path
    seed: int

    def pieces(self) -> Iterator[tuple[str, Piece]]:
        for name, make in PIECES.items():
            yield name, make(np.random.default_rng(self.seed))

    def recordings(self) -> Iterator[tuple[str, Array, int]]:
        for name, audio, rate in load(self.folder):
            yield name, 0.5 * audio[: 5 * rate], rate


def best(scores: list[list[float]]) -> tuple[float, float]:
    """Each row holds our score, then the peers'. Gives our mean, and the best peer's."""
    means = np.mean(scores, axis=0)
    return float(means[0]), float(means[1:].max())


def pitch(bench: Bench) -> Rows:
    """Opinion score against the piece played higher or lower; the better peer on each piece."""
    for name, piece in bench.pieces():
        audio, scores = piece.play(), []
        for shift in SHIFTS:
            outputs = [peer(audio, RATE, shift) for peer in (rubber_band, signalsmith)]
            outputs.insert(0, bench.cli.render(audio, RATE, "--pitch", shift))
            truth = piece.play(shift)
            scores.append([opinion(truth, output) for output in outputs])
        yield name, *best(scores)


def pitch_recordings(bench: Bench) -> Rows:
    """Spectral dB of transposed recordings; the better peer on each."""
    for name, audio, rate in bench.recordings():
        scores = []
        for shift in SHIFTS:
            outputs = [peer(audio, rate, shift) for peer in (rubber_band, signalsmith)]
            outputs.insert(0, bench.cli.render(audio, rate, "--pitch", shift))
            scores.append([moved_db(audio, output, shift) for output in outputs])
        yield name, *best(scores)


def player(bench: Bench) -> Rows:
    """Spectral dB of recordings played at other keys; the better peer on each."""
    for name, audio, rate in bench.recordings():
        scores = []
        for shift, ours in zip(SHIFTS, bench.cli.play(audio, rate, SHIFTS)):
            outputs = [ours, *(peer(audio, rate, shift) for peer in (rubber_band, signalsmith))]
            scores.append([moved_db(audio, output, shift) for output in outputs])
        yield name, *best(scores)


def live(bench: Bench) -> Rows:
    """Spectral dB of transposed recordings at a latency of 20 ms; Signalsmith at the same."""
    for name, audio, rate in bench.recordings():
        scores = []
        for shift in SHIFTS:
            ours = bench.cli.render(audio, rate, "--pitch", shift, "--quality", "live")
            theirs = signalsmith(audio, rate, shift, latency_ms=20)
            scores.append([moved_db(audio, output, shift) for output in (ours, theirs)])
        yield name, *best(scores)


def stretch(bench: Bench) -> Rows:
    """Spectral dB of recordings made shorter and longer; the better peer on each."""
    for name, audio, rate in bench.recordings():
        scores = []
        for factor in (0.8, 1.5):
            outputs = [peer(audio, rate, stretch=factor) for peer in (rubber_band, signalsmith)]
            outputs.insert(0, bench.cli.render(audio, rate, "--stretch", factor))
            scores.append([moved_db(audio, output, stretch=factor) for output in outputs])
        yield name, *best(scores)


def of_notes(
    make: Callable[[Piece, int, np.random.Generator], note_tasks.Task],
) -> Callable[[Bench], Rows]:
    def suite(bench: Bench) -> Rows:
        rng = np.random.default_rng(bench.seed)
        for name, piece in bench.pieces():
            if name != "drums":
                task = make(piece, 0, rng)
                yield name, task.ours(bench.cli), task.score(task.informed())

    suite.__doc__ = make.__doc__
    return suite


def in_tune(bench: Bench) -> Rows:
    """Tuned dB of steady pieces after tuning to their key, and without vibrato; the target."""
    for name in STEADY_PIECES:
        audio = PIECES[name](np.random.default_rng(bench.seed)).play()
        for label, flags in (("tuned", note_tasks.tuning(0)), ("no vibrato", ("--vibrato", "0"))):
            yield (
                f"{name}, {label}",
                tuned_db(audio, bench.cli.render(audio, RATE, *flags)),
                IN_TUNE_DB,
            )


def notes(bench: Bench) -> Rows:
    """F1 of notes with the right key and start; Basic Pitch."""
    for name, peer_f1 in BASIC_PITCH_F1.items():
        drawn = [PIECES[name](np.random.default_rng(bench.seed + offset)) for offset in range(3)]
        scores = [note_tasks.note_f1(piece, bench.cli.notes(piece.play(), RATE)) for piece in drawn]
        yield name, float(np.mean(scores)), peer_f1


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    def used() -> float:
        users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        return sum(sum(resource.getrusage(user)[:2]) for user in users)

    start = used()
    work(*arguments)
    return used() - start


def speed(bench: Bench) -> Rows:
    """Signalsmith's CPU time over ours, for a transposition; the target."""
    audio = np.concatenate([clip for _, clip, rate in bench.recordings() if rate == 44100])
    for quality, target in (("live", 1.0), ("mix", 0.7)):
        ratios = [
            cpu_seconds(signalsmith, audio, 44100, 4)
            / cpu_seconds(bench.cli.render, audio, 44100, "--pitch", 4, "--quality", quality)
            for _ in range(5)
        ]
        yield quality, float(np.median(ratios)), target


SUITES: dict[str, tuple[Callable[[Bench], Rows], float, float]] = {  # least mean and worst lead
    "pitch": (pitch, 0.03, -0.15),
    "pitch-recordings": (pitch_recordings, 0.0, -2.0),
    "player": (player, -1.0, -3.0),
    "live": (live, 3.0, -1.0),
    "stretch": (stretch, 0.0, -2.0),
    "retune": (of_notes(note_tasks.retune), -4.0, -8.0),
    "remap": (of_notes(note_tasks.remap), -5.0, -9.0),
    "mute": (of_notes(note_tasks.mute), -4.0, -8.0),
    "in-tune": (in_tune, 0.0, 0.0),
    "notes": (notes, 0.1, -0.1),
    "speed": (speed, 0.0, 0.0),
}


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("binary")
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--recordings", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    args, flags = parser.parse_known_args()
    of_recordings = ("pitch-recordings", "player", "live", "stretch", "speed")
    if args.suite in of_recordings and args.recordings is None:
        parser.error(f"{args.suite} needs --recordings FOLDER")
    suite, least_mean, least_worst = SUITES[args.suite]
    bench = Bench(Cli(args.binary, ("--quality", "mix", *flags)), args.recordings, args.seed)
    print(f"{suite.__doc__}\n{'':28}{'ours':>7}{'beside':>8}{'lead':>8}")
    rows = []
    for name, ours, beside in suite(bench):
        print(f"{name:28}{ours:7.2f}{beside:8.2f}{ours - beside:+8.2f}", flush=True)
        rows.append((ours, beside))
    ours, beside = np.transpose(rows)
    lead = ours - beside
    print(
        f"{args.suite}: {ours.mean():.2f} beside {beside.mean():.2f}, lead {lead.mean():+.2f} "
        f"(target {least_mean:+}), worst {lead.min():+.2f} ({least_worst:+})"
    )
    return int(not (lead.mean() >= least_mean and lead.min() >= least_worst))


if __name__ == "__main__":
    sys.exit(main())
