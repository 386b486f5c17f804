//! The renderer on made frames, which reach cases that an analysis rarely would.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;

use super::Renderer;
use crate::fit::{OpenFrame, Residual};
use crate::model::{Frame, NoteFrame, Partial, Signal, Sound};
use crate::synthesis::residual::Shifter;
use crate::transform::{Control, Controls, GainCurve, Gesture, HeldNotes, NoteEvent, Scale};

const RATE_HZ: f64 = 48_000.0;
const HOP: usize = 256;
const HOPS_PER_SECOND: usize = 188;

/// A renderer behind a made decomposition.
struct Rig {
    renderer: Renderer,
    input: Signal,
    residual: Residual,
    open: OpenFrame,
    lookahead: usize,
    attacks: Vec<i64>,
}

impl Rig {
    fn new(rate_hz: f64, channels: usize, hop: usize, partials: usize) -> Self {
        let mut rig = Self {
            renderer: Renderer::new(rate_hz, channels, hop, partials),
            input: Signal::new(channels, rate_hz as usize),
            residual: Residual::new(rate_hz, channels, hop, Shifter::reach(rate_hz), partials),
            open: OpenFrame::new(channels, partials),
            lookahead: (0.03 * rate_hz) as usize,
            attacks: Vec::with_capacity(1),
        };
        rig.renderer.reset(hop, rig.lookahead, 1.0);
        rig
    }

    /// Adds the same samples to every channel.
    fn hear(&mut self, samples: &[f32]) {
        (0..self.input.channels()).for_each(|channel| self.input.write(channel, samples));
        self.input.advance(samples.len());
    }

    /// `fitted` is taken from the input, and `frame` is rendered. The input must be `lookahead` ahead.
    fn render(
        &mut self,
        [fitted, frame]: [&Frame; 2],
        controls: &Controls,
        notes: &HeldNotes,
        audio: &mut [f32],
    ) {
        let hop = audio.len() / self.input.channels();
        self.residual.extend(fitted, hop, &self.input);
        self.open.hold(&fitted.partials);
        self.residual.foresee([&self.open].into_iter(), self.lookahead, hop, &self.input);
        if frame.onset_s.is_some() {
            self.attacks.clear();
            self.attacks.push(self.residual.position());
        }
        let sound = Sound {
            frame,
            notes: &NoteFrame::default(),
            position: self.residual.position() as f64,
            input: &self.input,
            residual: self.residual.signal(),
            attacks: &self.attacks,
            is_garbage: false,
        };
        self.renderer.transform(&sound, Gesture { controls, held: notes, sidechain: None });
        self.renderer.render(&sound, None, audio);
    }
}

/// A note with slight vibrato and tremolo, and a foreign tone that is left to the residual.
struct Scene {
    rig: Rig,
    hops: usize,
    input: Vec<f32>,
    output: Vec<f32>,
    highest_hz: f32,
}

impl Scene {
    fn new() -> Self {
        let rig = Rig::new(RATE_HZ, 2, HOP, 8);
        Self { rig, hops: 0, input: Vec::new(), output: Vec::new(), highest_hz: 0.0 }
    }

    fn partial(number: u64, time_s: f64) -> Partial {
        let (frequency_hz, (sine, cosine)) =
            (227.0 * number as f64, (TAU * 5.0 * time_s).sin_cos());
        let mut partial = Partial::silent(number, (frequency_hz * (1.0 + 0.01 * cosine)) as f32);
        let cycles = frequency_hz * (time_s + 0.01 * sine / (TAU * 5.0));
        partial.amplitude[..2].fill((0.2 + 0.03 * sine as f32) / number as f32);
        partial.phase_rad[..2].fill((TAU * cycles.fract()) as f32);
        partial
    }

    fn play(&mut self, controls: &Controls, hops: usize) {
        for _ in 0..hops {
            let sample = |sample: usize| {
                let time_s = sample as f64 / RATE_HZ;
                let partials = (1..=3).map(|number| Self::partial(number, time_s));
                let sines: f32 = partials.map(|p| p.amplitude[0] * p.phase_rad[0].cos()).sum();
                sines + 0.1 * (TAU * 333.0 * time_s).cos() as f32
            };
            let input: Vec<f32> = (self.hops * HOP..(self.hops + 1) * HOP).map(sample).collect();
            let unheard = self.rig.input.end() as usize..(self.hops + 1) * HOP + self.rig.lookahead;
            self.rig.hear(&unheard.map(sample).collect::<Vec<_>>());
            self.hops += 1;
            let time_s = (self.hops * HOP) as f64 / RATE_HZ;
            let partials = (1..=3).map(|number| Self::partial(number, time_s)).collect();
            let onset_s = self.hops.is_multiple_of(20).then_some(time_s - 0.002);
            let mut audio = [0.0; 2 * HOP];
            let frame = Frame { time_s, partials, onset_s };
            self.rig.render([&frame; 2], controls, &HeldNotes::default(), &mut audio);
            let frequencies =
                self.rig.renderer.transformed().partials.iter().map(|p| p.frequency_hz);
            self.highest_hz = frequencies.fold(self.highest_hz, f32::max);
            self.input.extend(input);
            self.output.extend(&audio[..HOP]);
        }
    }

    /// The strongest short burst 2 kHz or more above every partial, against the output's peak.
    fn click_db(&self) -> f32 {
        const SIZE: usize = 512;
        let fft = RealFftPlanner::new().plan_fft_forward(SIZE);
        let first_bin = ((self.highest_hz + 2_000.0) * SIZE as f32 / RATE_HZ as f32) as usize;
        let window = |n: usize| (std::f32::consts::PI * n as f32 / SIZE as f32).sin().powi(4);
        let (mut spectrum, mut click, mut peak) = (fft.make_output_vec(), 0.0_f32, 0.0_f32);
        for samples in self.output[4 * HOP..].windows(SIZE).step_by(SIZE / 4) {
            let mut windowed: Vec<_> = (0..SIZE).map(|n| samples[n] * window(n)).collect();
            fft.process(&mut windowed, &mut spectrum).unwrap();
            click = click.max(spectrum[first_bin..].iter().map(|bin| bin.norm_sqr()).sum());
            peak = peak.max(spectrum.iter().map(|bin| bin.norm_sqr()).sum());
        }
        10.0 * (click / peak).log10()
    }
}

/// Controls under which those that only modify another have something to modify.
fn engaged() -> Controls {
    Controls {
        pitch_semitones: 3.0,
        inharmonic_cents_per_octave: 50.0,
        snap: 1.0,
        scale: Scale::MinorChord,
        ..Controls::NEUTRAL
    }
}

#[test]
fn the_click_measure_hears_a_step_of_one_decibel() {
    let mut scene = Scene::new();
    scene.play(&Controls::NEUTRAL, 40);
    assert!(scene.click_db() < -100.0);
    let loudest = (4_000..6_000).max_by_key(|&n| scene.output[n].abs().to_bits()).unwrap();
    scene.output[loudest..].iter_mut().for_each(|sample| *sample *= 0.89);
    assert!(scene.click_db() > -55.0, "{}", scene.click_db());
}

#[test]
fn jumps_and_sweeps_make_no_click_and_neutral_nulls_again() {
    for (base, control) in [Controls::NEUTRAL, engaged()]
        .iter()
        .flat_map(|base| Control::ALL.iter().map(move |control| (base, control)))
    {
        let (mut scene, mut controls, (min, max)) = (Scene::new(), *base, control.range());
        scene.play(base, 10);
        let jumps = [min, max, min, control.get(base), max].map(|value| (value, 15));
        let sweep = (0..=40).map(|step| (max + (min - max) * step as f32 / 40.0, 1));
        for (value, hops) in jumps.into_iter().chain(sweep) {
            control.set(&mut controls, value);
            scene.play(&controls, hops);
        }
        scene.play(&Controls::NEUTRAL, HOPS_PER_SECOND / 2);
        assert!(scene.click_db() < -65.0, "{}: {} dB", control.id, scene.click_db());
        let last = scene.output.len() - 10 * HOP;
        assert!(scene.output[last..] == scene.input[last..], "{} leaves a trace", control.id);
    }
}

#[test]
fn a_redrawn_curve_makes_no_click() {
    let mut scene = Scene::new();
    for gain_db in [0.0, GainCurve::MIN_DB, 6.0, -20.0, 0.0] {
        let curve = GainCurve::from_points_db([gain_db; GainCurve::POINTS]);
        scene.play(&Controls { curve, ..Controls::NEUTRAL }, 20);
    }
    assert!(scene.click_db() < -65.0, "{} dB", scene.click_db());
    let last = scene.output.len() - HOP;
    assert!(scene.output[last..] == scene.input[last..]);
}

fn random_controls(random: &mut fastrand::Rng) -> Controls {
    let mut controls = Controls::NEUTRAL;
    for control in Control::ALL {
        let (min, max) = control.range();
        let values = [min, max, min + (max - min) * random.f32(), f32::NAN, f32::NAN];
        control.set(&mut controls, values[random.usize(..values.len())]);
    }
    controls.curve = GainCurve::from_points_db([(); _].map(|()| 100.0 * random.f32() - 65.0));
    // Fields are public, so a caller can put anything in them.
    if random.u8(..8) == 0 {
        (controls.pitch_semitones, controls.sines_db) = (f32::NAN, f32::INFINITY);
    }
    Controls { gain_db: 0.0, ..controls }
}

/// Tracks that drift, leap, pause and return, with now and then a value that is no number.
fn stir(frame: &mut Frame, tracks: &mut [Partial], channels: usize, random: &mut fastrand::Rng) {
    frame.partials.clear();
    for track in tracks {
        track.frequency_hz *= 0.998 + 0.004 * random.f32();
        if random.u8(..30) == 0 {
            track.frequency_hz = 5.0 * 5_000_f32.powf(random.f32());
            track.amplitude[..channels].fill_with(|| 0.05 * random.f32().powi(6));
        }
        track.phase_rad = [(); _].map(|()| 6.0 * random.f32());
        let mut partial = *track;
        let odd = [f32::NAN, f32::INFINITY, 0.0, -1e-30][random.usize(..4)];
        match random.u16(..300) {
            0 => partial.frequency_hz = odd,
            1 => partial.amplitude[0] = odd,
            2 => partial.phase_rad[0] = odd,
            3..15 => continue,
            _ => {}
        }
        frame.partials.push(partial);
    }
    frame.onset_s = (random.u8(..20) == 0).then_some(frame.time_s - 0.001);
}

#[test]
fn any_controls_on_any_frames_stay_finite_and_bounded_without_allocating() {
    const PARTIALS: usize = 40;
    let mut random = fastrand::Rng::with_seed(5);
    let streams = [(48_000.0, 2, 256), (8_000.0, 1, 800), (8_000.0, 8, 4), (384_000.0, 1, 192)];
    for (rate_hz, channels, hop) in streams {
        let mut rig = Rig::new(rate_hz, channels, hop, PARTIALS);
        let mut tracks: Vec<_> = (0..PARTIALS as u64).map(|id| Partial::silent(id, 99.0)).collect();
        let (mut frame, mut audio) = (Frame::with_capacity(PARTIALS), vec![0.0; channels * hop]);
        let (mut controls, mut notes) = (Controls::NEUTRAL, HeldNotes::default());
        for step in 0..3_000 {
            if random.u8(..25) == 0 {
                controls = random_controls(&mut random);
                notes.apply(
                    [NoteEvent::On(random.u8(..)), NoteEvent::AllOff][random.usize(..5) / 4],
                );
            }
            while rig.input.end() < ((step + 1) * hop + rig.lookahead) as i64 {
                rig.hear(&[(); 16].map(|()| 0.01 * (random.f32() - 0.5)));
            }
            stir(&mut frame, &mut tracks, channels, &mut random);
            assert_no_alloc::assert_no_alloc(|| {
                if step % 1_000 == 999 {
                    rig.renderer.reset(hop, rig.lookahead, 1.0);
                }
                rig.render([&Frame::default(), &frame], &controls, &notes, &mut audio);
            });
            let partials = &rig.renderer.transformed().partials;
            let power: f32 = partials.iter().map(Partial::power).sum();
            assert!(power <= 1.001 * channels as f32, "{power} with {controls:?}");
            assert!(partials.iter().all(|partial| partial.phase_rad[0].is_finite()));
            assert!(partials.is_sorted_by(|a, b| a.id < b.id));
            assert!(audio.iter().all(|sample| sample.abs() < 40.0), "{controls:?}");
        }
    }
    assert_eq!(assert_no_alloc::violation_count(), 0);
}

#[test]
fn the_meter_reads_the_residual_whether_or_not_the_output_needs_it() {
    for residual_db in [0.0, -6.0] {
        let mut scene = Scene::new();
        scene.play(&Controls::NEUTRAL, 20);
        let before = scene.rig.residual.energies();
        scene.play(&Controls { residual_db, ..Controls::NEUTRAL }, 2 * HOPS_PER_SECOND);
        let after = scene.rig.residual.energies();
        let (input, residual) = (after.0 - before.0, after.1 - before.1);
        let expected = 0.01 / (0.01 + 0.0405 * (1.0 + 0.25 + 1.0 / 9.0));
        assert!((residual / input / expected - 1.0).abs() < 0.01, "{}", residual / input);
    }
}
