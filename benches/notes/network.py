"""The network that `src/notes/network.rs` runs. Every key has the same weights."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from features import KEYS, taps

Weights = dict[str, Array]
RELATIVES = (-28, -24, -19, -12, -7, -1, 1, 7, 12, 19)  # the keys that each key hears from
HEARD, MESSAGE, MIXED, STATE, TRACE, SETTLED = 48, 8, 40, 32, 12, 24
PROMPT_LAG, SETTLED_LAG = 1, 8
TRACE_LAGS = (0, 2, 4, 5, 6, 7, 8)
SHAPES = {  # inputs and outputs; each layer has a last row of biases
    "hear": (len(taps()), HEARD),
    "tell": (HEARD, MESSAGE),
    "mix": (HEARD + MESSAGE * (len(RELATIVES) + 1), MIXED),
    "feed": (MIXED, 3 * STATE),
    "recall": (STATE, 3 * STATE),
    "prompt": (STATE, 2),
    "trace": (STATE, TRACE),
    "settle": (TRACE * len(TRACE_LAGS), SETTLED),
    "settled": (SETTLED, 2),
}


def initial(rng: np.random.Generator) -> Weights:
    weights = {}
    for name, (inputs, outputs) in SHAPES.items():
        layer = rng.normal(0, np.sqrt(1.3 / inputs), (inputs + 1, outputs))
        layer[-1] = -2.5 if outputs == 2 else 0
        weights[name] = jnp.asarray(layer, jnp.float32)
    return weights


def earlier(values: Array, steps: int) -> Array:
    return jnp.concatenate([jnp.zeros_like(values[:steps]), values[: len(values) - steps]])


def run(weights: Weights, inputs: Array, relatives: Array) -> Array:
    """Logits for the first keys of each scene: held and starting, promptly and then settled.

    `inputs` is by step, scene, key and tap. `relatives` gives, for each of those first keys and each
    interval, the relative's place among the keys, or -1.
    """

    def layer(name: str, values: Array) -> Array:
        flat = values.reshape(-1, values.shape[-1]) @ weights[name][:-1] + weights[name][-1]
        return flat.reshape(*values.shape[:-1], -1)

    def step(state: Array, fed: Array) -> tuple[Array, Array]:
        recalled = layer("recall", state)
        keep, heed = jnp.split(0.5 + 0.5 * squash((fed + recalled)[..., : 2 * STATE]), 2, axis=-1)
        fresh = squash(fed[..., 2 * STATE :] + heed * recalled[..., 2 * STATE :])
        state = fresh + keep * (state - fresh)
        return state, state

    scenes, keys = relatives.shape[:2]
    heard = jax.nn.relu(layer("hear", inputs * (3 / 255) - 1))
    told = jax.nn.relu(layer("tell", heard))
    loudest = jnp.repeat(told.max(axis=2, keepdims=True), keys, axis=2)
    passed = jnp.einsum("tskf,sck->tscf", told, jax.nn.one_hot(relatives.reshape(scenes, -1), KEYS))
    parts = [heard[:, :, :keys], passed.reshape(*loudest.shape[:3], -1), loudest]
    fed = layer("feed", jax.nn.relu(layer("mix", jnp.concatenate(parts, axis=-1))))
    states = jax.lax.scan(step, jnp.zeros((scenes, keys, STATE)), fed)[1]
    trace = layer("trace", states)
    traces = jnp.concatenate([earlier(trace, lag) for lag in TRACE_LAGS], axis=-1)
    settled = layer("settled", jax.nn.relu(layer("settle", traces)))
    return jnp.concatenate([layer("prompt", states), settled], axis=-1)


def squash(values: Array) -> Array:
    """Like tanh, and the same on every processor."""
    return values * jax.lax.rsqrt(1 + values * values)


def save(weights: Weights, path: Path) -> None:
    """Little-endian floats: each tap's plane and offset, then each layer, row by row."""
    parts = [np.ravel(taps()), *(np.ravel(weights[name]) for name in SHAPES)]
    path.write_bytes(np.concatenate(parts).astype("<f4").tobytes())


def load(path: Path) -> Weights:
    numbers, weights = np.frombuffer(path.read_bytes(), "<f4")[2 * len(taps()) :], {}
    for name, (rows, outputs) in SHAPES.items():
        layer, numbers = np.split(numbers, [(rows + 1) * outputs])
        weights[name] = jnp.asarray(layer.reshape(rows + 1, outputs))
    return weights
