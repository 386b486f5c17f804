"""Checks the split, every preset, what some of them promise, and the Player on real recordings.

    python tests/recordings.py BINARY FOLDER

FOLDER holds WAV files, with sax-phrase-short.wav, piano.wav, speech-female.wav, flute-A4.wav and
violin-B3.wav of the sms-tools materials among them, and guitar.wav,
which is the start of gc.wav of pdx-cs-sound/wavs.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

BINARY, FOLDER = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
PRESETS = sorted((Path(__file__).parents[1] / "plugin-assets/presets").glob("*.json"))


def render(inputs, output, *flags):
    subprocess.run([BINARY, "render", *inputs, "-o", output, "-q", *flags], check=True)


def level_db(audio, reference):
    return 10 * np.log10((np.sum(audio**2) + 1e-30) / np.sum(reference**2))


def check_split(work):
    sax, rate = soundfile.read(FOLDER / "sax-phrase-short.wav")
    for name, audio in ("mono", sax), ("antiphase", np.column_stack([sax, -sax])):
        soundfile.write(work / "in.wav", audio, rate, "FLOAT")
        for part in "sines", "residual":
            render([work / "in.wav"], work / f"{part}.wav", "--only", part)
        sines, residual = (soundfile.read(work / f"{p}.wav")[0] for p in ("sines", "residual"))
        r_snr_db = -level_db(audio - sines, audio)
        null_db = -level_db(audio - sines - residual, audio)
        print(f"sax, {name}: R-SNR {r_snr_db:.1f} dB, sines plus residual null to {null_db:.0f} dB")
        assert r_snr_db >= 20 and null_db >= 100


def sidechain_for(preset):
    ids = json.loads(preset.read_text()).get("controls", {})
    is_used = any(word in each for each in ids for word in ("morph", "sidechain", "unmask"))
    return ["--sidechain", FOLDER / "piano.wav"] if is_used else []


def check_presets(work):
    inputs = sorted(FOLDER.glob("*.wav"))
    for preset in PRESETS:
        render(inputs, f"{work}/presets/", "--preset", preset, "--quality", "mix", *sidechain_for(preset))
        pairs = [[soundfile.read(f / p.name)[0] for f in (work / "presets", FOLDER)] for p in inputs]
        levels_db = [level_db(*pair) for pair in pairs]
        peak_db = 20 * np.log10(max(np.abs(a).max() / np.abs(b).max() for a, b in pairs))
        if sidechain := sidechain_for(preset):
            # It may take the sidechain's loudness, so the louder of the two is the measure.
            side = soundfile.read(sidechain[1])[0]
            powers = [np.mean(a**2) / max(np.mean(b**2), np.mean(side**2)) for a, b in pairs]
            peaks = [np.abs(a).max() / max(np.abs(b).max(), np.abs(side).max()) for a, b in pairs]
            levels_db, peak_db = 10 * np.log10(powers), 20 * np.log10(max(peaks))
        print(f"{preset.stem}: median {np.median(levels_db):+.1f} dB, peaks up to {peak_db:+.1f} dB")
        assert max(levels_db) > -20 and np.max(levels_db) < 9 and peak_db < 12


def through(work, audio, rate, *flags):
    soundfile.write(work / "in.wav", audio, rate, "FLOAT")
    render([work / "in.wav"], work / "out.wav", "--quality", "mix", *flags)
    return soundfile.read(work / "out.wav")[0]


def check_attacks(work):
    piano, rate = soundfile.read(FOLDER / "piano.wav")
    strikes = through(work, piano, rate, "--preset", "attacks-only")
    for time_s in 0.04, 0.83, 1.02, 1.54, 2.04:
        attack = slice(int(time_s * rate), int((time_s + 0.025) * rate))
        assert level_db(strikes[attack], piano[attack]) > -20, f"no attack at {time_s} s"
    guitar, rate = soundfile.read(FOLDER / "guitar.wav")
    soft = through(work, guitar, rate, "--preset", "soften-attacks")
    for time_s in 0.29, 0.66, 1.39, 2.09, 2.49, 2.71, 3.23, 4.61:
        pluck = slice(int(time_s * rate), int((time_s + 0.04) * rate))
        peak_db = 20 * np.log10(np.abs(soft[pluck]).max() / np.abs(guitar[pluck]).max())
        print(f"guitar, {time_s} s: the pluck's peak is at {peak_db:.1f} dB")
        assert peak_db < -5


def check_bells(work):
    """A partial that stutters comes back where no note is struck."""
    piano, rate = soundfile.read(FOLDER / "piano.wav")
    bells = through(work, piano, rate, "--preset", "bell-maker")
    for start_s, end_s in (0.2, 0.7), (2.2, 3.6):
        frames = np.lib.stride_tricks.sliding_window_view(
            bells[int(start_s * rate) : int(end_s * rate)], 2048
        )[::512]
        levels_db = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(2048))) + 1e-9)
        near_db = np.max([np.roll(levels_db, shift, axis=1) for shift in (-1, 0, 1)], axis=0)
        is_loud = levels_db[8:] > levels_db.max() - 45
        was_db = np.max([near_db[lag : lag - 8] for lag in range(4)], axis=0)
        returns = np.count_nonzero(is_loud & (levels_db[8:] > was_db + 20))
        print(f"bells from {start_s} s: {returns} cells return")
        assert returns == 0


def check_speech(work):
    speech, rate = soundfile.read(FOLDER / "speech-female.wav")
    speech *= 10 ** (-1 / 20) / np.abs(speech).max()
    for preset in PRESETS:
        assert np.abs(through(work, speech, rate, "--preset", preset)).max() < 1, preset.stem
    hiss = np.random.default_rng(0).standard_normal(len(speech))
    hiss *= 10 ** ((-25 - level_db(hiss, speech)) / 20)
    clean = through(work, speech + hiss, rate, "--preset", "tonal-denoise")
    snr_db = -level_db(clean - speech, speech)
    print(f"speech in hiss: from 25 to {snr_db:.1f} dB")
    assert snr_db > 29


def check_morph(work):
    """A flute's A4 and a violin's B3 make one series, where a crossfade would leave both."""
    flute, rate = soundfile.read(FOLDER / "flute-A4.wav")
    sidechain = ["--sidechain", FOLDER / "violin-B3.wav"]
    violin = soundfile.read(sidechain[1])[0][: len(flute)]
    assert level_db(through(work, flute, rate, *sidechain, "--morph", "1") - violin, violin) < -100
    steady = slice(rate // 2, 3 * rate // 2)
    spectra = [
        np.abs(np.fft.rfft(audio[steady] * np.hanning(rate)))
        for audio in (flute, violin, through(work, flute, rate, *sidechain, "--morph", "0.5"))
    ]
    hz = np.arange(len(spectra[0]))
    middle_hz = np.sqrt(spectra[0][:600].argmax() * spectra[1][:300].argmax())
    is_harmonic = np.abs(hz - middle_hz * np.round(hz / middle_hz)) < 5 + 0.01 * hz
    rest_db = level_db(spectra[2][~is_harmonic], spectra[2])
    print(f"flute and violin: what is no harmonic of {middle_hz:.0f} Hz is at {rest_db:.1f} dB")
    assert rest_db < -30


def check_player(work):
    press = mido.Message("note_on", note=60, velocity=127)
    key = mido.MidiTrack([press, press.copy(velocity=0, time=60_000)])
    mido.MidiFile(ticks_per_beat=500, tracks=[key]).save(work / "key.mid")
    inputs = sorted(FOLDER.glob("*.wav"))
    words = ["--midi", work / "key.mid", "--root", "60", "-o", f"{work}/played/", "-q"]
    subprocess.run([BINARY, "play", *inputs, *words], check=True)
    nulls_db = []
    for path in inputs:
        audio, played = (soundfile.read(p, always_2d=True)[0] for p in (path, work / "played" / path.name))
        nulls_db.append(-level_db(played[: len(audio), : audio.shape[1]] - audio, audio))
    print(f"the Player's root matches each recording to {min(nulls_db):.0f} dB or better")
    assert min(nulls_db) >= 60


with tempfile.TemporaryDirectory() as scratch:
    check_split(Path(scratch))
    check_presets(Path(scratch))
    check_attacks(Path(scratch))
    check_bells(Path(scratch))
    check_speech(Path(scratch))
    check_morph(Path(scratch))
    check_player(Path(scratch))
