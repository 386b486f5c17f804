"""The notes' scores on pieces in any key and voicing, at seeds that the fit has not seen."""

import numpy as np

import note_pieces
import note_tasks
from cli import Cli
from pieces import RATE

PIECES = 6  # one of each texture
TASKS = (note_tasks.retune, note_tasks.remap, note_tasks.mute, note_tasks.in_tune)
MOST_DB = 25.0
# The least means: just under what is reached.
FLOORS = {"retune dB": 10.5, "remap dB": 13.7, "mute dB": 11, "in tune dB": 18.5, "notes F1": 0.74}


def scores(cli: Cli, seed: int) -> list[float]:
    """In the order of FLOORS."""
    rng = np.random.default_rng(seed)
    piece, tonic = note_pieces.draw(rng, seed)
    tasks = [make(piece, tonic, rng) for make in TASKS]
    f1 = note_tasks.note_f1(piece, cli.notes(tasks[-1].audio, RATE))
    return [*(min(MOST_DB, task.ours(cli)) for task in tasks), f1]


def holds(binary: str, seed: int) -> bool:
    cli = Cli(binary, ("--quality", "mix"))
    means = np.mean([scores(cli, seed + number) for number in range(PIECES)], axis=0)
    for (measure, floor), mean in zip(FLOORS.items(), means):
        print(f"{measure}: {mean:.2f}, floor {floor}", flush=True)
    return bool(np.all(means >= list(FLOORS.values())))
