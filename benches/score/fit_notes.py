"""Fits the constants of the notes, on pieces in any key and voicing.

    python fit_notes.py [--seed N] [--only PATTERN] [--step FACTOR] [--write]

The benchmark's pieces and their instruments play no part, so they remain a test of the result.
"""

import os
import subprocess
from functools import cache
from multiprocessing import Pool

import numpy as np

import note_pieces
import note_tasks
import search
import tunable
from cli import Cli
from pieces import RATE, Piece

PIECES_PER_SET = 12
TASKS = (note_tasks.retune, note_tasks.remap, note_tasks.mute, note_tasks.in_tune)
MOST_DB = 22.0  # better than this is not heard
DB_PER_F1 = 15.0
LEAST_GAIN_DB = 0.03


@cache
def case(seed: int) -> tuple[Piece, list[note_tasks.Task]]:
    rng = np.random.default_rng(seed)
    piece, tonic = note_pieces.draw(rng, seed)
    return piece, [task(piece, tonic, rng) for task in TASKS]


def worth(binary: str, values: search.Values, seed: int) -> float:
    """In dB. Every other run of six pieces takes the other half of the tasks."""
    os.environ.update({key: repr(value) for key, value in values.items()})
    cli, (piece, tasks) = Cli(binary, ("--quality", "mix")), case(seed)
    try:
        if seed // 6 % 2:
            scores = [
                tasks[0].ours(cli),
                tasks[2].ours(cli),
                0.5 * min(MOST_DB, tasks[3].ours(cli)),
            ]
        else:
            f1 = note_tasks.note_f1(piece, cli.notes(tasks[1].audio, RATE))
            scores = [tasks[0].ours(cli), tasks[1].ours(cli), DB_PER_F1 * f1]
    except subprocess.CalledProcessError:
        return -np.inf
    return float(np.minimum(scores, MOST_DB).mean())


def main() -> None:
    args = search.arguments(__doc__)
    binary, values = str(tunable.build()), tunable.constants("fit_notes")
    seeds = args.seed + np.arange(2 * PIECES_PER_SET).reshape(2, -1)
    for seed in seeds.flat:
        case(int(seed))
    with Pool() as pool:

        def score(trial: search.Values, half: int) -> float:
            jobs = [(binary, trial, int(seed)) for seed in seeds[half]]
            return float(np.mean(pool.starmap(worth, jobs, chunksize=1)))

        search.climb(args, values, score, LEAST_GAIN_DB)


if __name__ == "__main__":
    main()
