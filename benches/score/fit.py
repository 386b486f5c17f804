"""Fits the constants that the sources mark as fitted, on scenes and pieces that are drawn widely.

    python fit.py [--seed N] [--only PATTERN] [--step FACTOR] [--write]

Each constant in turn is tried higher and lower, and moves only if two separate sets of sounds both
gain by it. The benchmarks' own seeds, the fixed scenes and the recordings play no part, so they
remain a test of the result. Needs FluidSynth, as pieces.py does.
"""

import argparse
import os
import re
import subprocess
from dataclasses import dataclass
from functools import cache
from multiprocessing import Pool

import numpy as np

import note_scenes
import pieces
import tunable
import varied
from cli import Cli
from metrics import identity_f1, snr_db
from scenes import RATE, Scene, clock, gate

KINDS = {make.__name__: make for make in (*varied.KINDS, *note_scenes.KINDS)}
PIECES = ("flute", "tenor_sax", "bass", "piano", "guitar", "strings", "choir", "band")
NOISE_SLOPES = {"white": 0.0, "pink": 0.5, "brown": 1.0}
# What each measure is worth, in F1.
PER_SCENE_DB, PER_PIECE_DB, PER_LOG_TRACK_LENGTH, PER_NOISE_SHARE = 0.005, 0.03, 0.06, 10.0
HARMLESS_NOISE_SHARE = 0.004
LEAST_GAIN = 0.0012


@dataclass(frozen=True)
class Case:
    name: str
    seed: int
    flags: str = ""


def cases(seed: int, half: int) -> list[Case]:
    seeds = (seed + 2 * half, seed + 2 * half + 1)
    drawn = [Case(kind, each) for kind in KINDS for each in seeds]
    quick = [
        Case(make.__name__, seed + 4 + 2 * half + offset, f"--quality {quality}")
        for make in varied.KINDS
        for offset, quality in enumerate(("mix", "live"))
    ]
    noises = [Case(name, each) for name in NOISE_SLOPES for each in seeds]
    exact = [Case(name, seed, "--selectivity 0") for name in PIECES[half:4:2]]
    return exact + [Case(name, seed) for name in PIECES[half::2]] + noises + drawn + quick


@cache
def sound(name: str, seed: int) -> Scene:
    rng = np.random.default_rng(seed)
    if name in KINDS:
        return KINDS[name](rng)
    if name in PIECES:
        audio = pieces.PIECES[name](rng).play()[: 3 * pieces.RATE]
        return Scene(pieces.RATE, [], audio, audio, None)
    hz = np.maximum(np.fft.rfftfreq(3 * RATE, 1 / RATE), 20)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(3 * RATE)) / hz ** NOISE_SLOPES[name])
    if seed % 2:  # a floor must follow bursts too
        noise *= 0.05 + gate(
            clock(3) % 1, 0.2, rng.uniform(0.3, 0.8), varied.between(rng, 0.005, 0.1)
        )
    return Scene(RATE, [], 0 * noise, 0.1 * noise / noise.std(), None)


def worth(binary: str, values: dict[str, float], case: Case) -> float:
    os.environ.update({key: repr(value) for key, value in values.items()})
    scene = sound(case.name, case.seed)
    try:
        tracks, sines = Cli(binary, tuple(case.flags.split())).model(scene.audio, scene.rate)
    except subprocess.CalledProcessError:
        return -np.inf
    if case.name in NOISE_SLOPES:
        share = np.sum(sines**2) / np.sum(scene.audio**2)
        return -PER_NOISE_SHARE * max(0.0, float(share) - HARMLESS_NOISE_SHARE) * len(KINDS)
    db = snr_db(scene.clean, sines)
    if case.name in PIECES and case.flags:
        return 4 * PER_PIECE_DB * db
    if case.name in PIECES:
        length_s = np.mean([track[-1, 0] - track[0, 0] for track in tracks] or [1e-3])
        return 8 * float(PER_PIECE_DB * db + PER_LOG_TRACK_LENGTH * np.log(length_s))
    weight = 0.5 if case.flags else 1.0
    return weight * (identity_f1(scene, tracks) + PER_SCENE_DB * db)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="a pattern that the keys, file.NAME, must hold")
    parser.add_argument("--step", type=float, default=1.5)
    parser.add_argument("--write", action="store_true", help="put the values into the sources")
    args = parser.parse_args()
    binary, values = str(tunable.build()), tunable.constants()
    halves = [cases(args.seed, half) for half in (0, 1)]
    for case in (*halves[0], *halves[1]):
        sound(case.name, case.seed)
    with Pool() as pool:

        def score(trial: dict[str, float], half: int) -> float:
            jobs = [(binary, trial, case) for case in halves[half]]
            return float(np.mean(pool.starmap(worth, jobs, chunksize=1)))

        best = [score(values, half) for half in (0, 1)]
        for turn, key in enumerate(key for key in values if re.search(args.only, key)):
            first, start = turn % 2, values[key]
            for factor in (args.step, 1 / args.step):
                while True:
                    trial, scores = {**values, key: float(f"{values[key] * factor:.2g}")}, [*best]
                    scores[first] = score(trial, first)
                    if scores[first] < best[first] + LEAST_GAIN / 3:
                        break
                    scores[1 - first] = score(trial, 1 - first)
                    gains = np.subtract(scores, best)
                    if gains.min() < 0 or gains.mean() < LEAST_GAIN:
                        break
                    values, best = trial, scores
                if values[key] != start:
                    break
            print(f"{np.mean(best):.4f} {key} {start} -> {values[key]}", flush=True)
    if args.write:
        tunable.store(values)


if __name__ == "__main__":
    main()
