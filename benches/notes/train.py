"""Train the network that hears notes.

apt-get install fluidsynth timidity freepats timgm6mb-soundfont csound-soundfont opl3-soundfont
pip install jax optax mido scipy soundfile
python train.py CACHE_FOLDER src/notes/weights.bin
"""

import argparse
import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator
from numpy.typing import NDArray

import music
import network
import sources
from features import BINS, KEYS, heights, inputs, levels_db

Example = tuple[NDArray[np.uint8], NDArray[np.bool_]]  # heights, and step, key, held or starting
SCENES_PER_FILE = 1000
BATCH, EXCERPT, CHOSEN_KEYS = 10, 64, 22
WARM_UP_STEPS = 9  # of an excerpt that starts inside a scene, these count for nothing
ONSET_WEIGHT = 2.5


def cached(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def make_sources() -> music.Sources:
    rng = np.random.default_rng(0)
    additive, voices = (
        [sources.additive(rng, v) for _ in range(n)] for v, n in ((False, 90), (True, 30))
    )
    return music.Sources(sources.sampled(rng), additive, voices, sources.drums(rng))


def example(rng: Generator, sounds: music.Sources) -> Example:
    """A scene through a random equaliser, which may cut off either end."""
    scene = music.draw(rng, sounds)
    bins = np.arange(BINS)
    curve = np.interp(bins, np.linspace(0, BINS, 7), rng.normal(0, rng.uniform(0, 5), 7))
    curve -= np.maximum(rng.uniform(-100, 70) - bins, 0) * 0.4
    curve -= 100 * (bins > rng.uniform(255, 700))
    levels = levels_db(scene.audio) + curve.astype(np.float32)
    return heights(levels), np.stack([scene.power > 0, scene.onsets > 0], axis=-1)


def make_examples(folder: Path, seed: int) -> list[Example]:
    rng, sounds = np.random.default_rng(seed), cached(folder / "sources.pickle", make_sources)
    return [example(rng, sounds) for _ in range(SCENES_PER_FILE)]


def batch(rng: Generator, examples: list[Example]) -> tuple[NDArray[Any], ...]:
    """Most keys are silent, so only some are chosen: those that sound, their relatives, and any."""
    rows = []
    for index in rng.integers(len(examples), size=BATCH):
        start = max(0, int(rng.integers(-30, music.STEPS - EXCERPT)))
        heard, truth = (part[start : start + EXCERPT] for part in examples[index])
        sounds = truth[..., 0].any(axis=0)
        related = np.any([np.roll(sounds, n) for n in (-12, -1, 1, 12, 19, 24, 28)], axis=0)
        keys = np.argsort(-(2 * sounds + 0.55 * related + rng.random(KEYS)))
        places = np.append(np.argsort(keys), np.full(KEYS, -1))  # beyond either end there is none
        relatives = places[keys[:CHOSEN_KEYS, None] + network.RELATIVES]
        counts = np.arange(EXCERPT) >= WARM_UP_STEPS * (start > 0)
        rows.append((inputs(heard, keys), truth[:, keys[:CHOSEN_KEYS]], counts, relatives))
    return tuple(np.stack(part, axis=axis) for part, axis in zip(zip(*rows), (1, 1, 1, 0)))


def loss(weights: network.Weights, *data: jax.Array) -> jax.Array:
    heard, truth, counts, relatives = data
    held, starts = truth[..., 0].astype(float), truth[..., 1].astype(float)

    def spread(lags: range) -> jax.Array:
        return jnp.stack([network.earlier(starts, lag) for lag in lags]).max(axis=0)

    prompt, settled = network.PROMPT_LAG, network.SETTLED_LAG
    wanted = [network.earlier(held, prompt), spread(range(prompt, prompt + 3))]
    wanted += [network.earlier(held, settled), spread(range(settled - 1, settled + 2))]
    logits = network.run(weights, heard, relatives)
    errors = optax.sigmoid_binary_cross_entropy(logits, jnp.stack(wanted, axis=-1))
    return jnp.mean(
        errors @ jnp.array([0.5, 0.5 * ONSET_WEIGHT, 1, ONSET_WEIGHT]) * counts[..., None]
    )


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--thousands", type=int, default=6, help="of scenes")
    parser.add_argument("--updates", type=int, default=14_000)
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    examples: list[Example] = []
    for seed in range(1, args.thousands + 1):
        examples += cached(
            args.cache / f"{seed}.pickle", partial(make_examples, args.cache, seed)
        )
    rng = np.random.default_rng(0)
    weights = network.initial(rng)
    rate = optax.warmup_cosine_decay_schedule(0, 6e-3, 100, args.updates, 5e-5)
    optimiser = optax.chain(
        optax.clip_by_global_norm(0.5), optax.adamw(rate, b2=0.99, weight_decay=0.01)
    )

    @jax.jit
    def update(weights: network.Weights, state: Any, *data: jax.Array) -> tuple[Any, ...]:
        error, gradient = jax.value_and_grad(loss)(weights, *data)
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state, error

    state, errors = optimiser.init(weights), []
    for number in range(1, args.updates + 1):
        weights, state, error = update(weights, state, *batch(rng, examples))
        errors.append(float(error))
        if number % 500 == 0 or number == args.updates:
            print(f"{number}: loss {np.mean(errors[-500:]):.4f}", flush=True)
            network.save(weights, args.output)


if __name__ == "__main__":
    main()
