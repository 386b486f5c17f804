//! The CPU time to build one frame of the editor, from input to triangles, with 200 partials.

#[allow(dead_code)]
#[path = "../tests/editor/host.rs"]
mod host;

use std::hint::black_box;
use std::sync::Arc;

use cpu_time::ThreadTime;
use egui::{Context, Pos2, RawInput, Rect, Vec2, vec2};
use partialis::editor::feed::{self, Feed, Tap};
use partialis::editor::{App, DEFAULT_SIZE, Desktop, Journal};
use partialis::engine::Audible;
use partialis::model::{Partial, Peak, Quality, TrackPoint};
use partialis::{Controls, Engine, Frame, Observer, Settings};

const PARTIALS: u64 = 200;
const RATE_HZ: f64 = 48_000.0;
const HOP: usize = 256;
/// About 60 frames a second.
const HOPS_PER_FRAME: usize = 3;
const FRAMES: usize = 300;

/// Stereo partials with vibrato, each of which gives way to a new track after `life_hops`.
struct Stream {
    feed: Feed,
    life_hops: u64,
    /// Whether frequencies and levels scatter from frame to frame, so that no line is straight, and
    /// the output is transposed, so that both it and the input are drawn.
    is_rough: bool,
    hops: u64,
}

impl Stream {
    fn play_hop(&mut self) {
        let time_s = self.hops as f64 * HOP as f64 / RATE_HZ;
        let mut frame = Frame::default();
        frame.time_s = time_s;
        frame.partials.extend((0..PARTIALS).map(|n| {
            let id = n + PARTIALS * ((self.hops + 7 * n) / self.life_hops);
            let vibrato = 0.02 * (35.0 * time_s as f32 + n as f32).sin();
            let scatter = || if self.is_rough { fastrand::f32() - 0.5 } else { 0.0 };
            let octaves = 0.04 * n as f32 + vibrato + 0.04 * scatter();
            let mut partial = Partial::silent(id, 60.0 * octaves.exp2());
            partial.amplitude[..2].fill(0.2 * (2.0 * scatter()).exp2() / (n + 1) as f32);
            partial
        }));
        frame.partials.sort_by_key(|partial| partial.id);
        let peak = |partial: &Partial| Peak::new(partial.frequency_hz, partial.amplitude[0]);
        let peaks: Vec<_> = frame.partials.iter().map(peak).collect();
        let points: Vec<_> =
            frame.partials.iter().map(|p| TrackPoint::predicted(p.id, peak(p))).collect();

        let mut noise = [(); 2].map(|()| [(); HOP].map(|()| 0.1 * (fastrand::f32() - 0.5)));
        let block = noise.each_mut().map(|channel| &mut channel[..]);
        self.feed.input(&block);
        self.feed.output(time_s, &block);
        self.feed.peaks(time_s, &peaks);
        self.feed.causal(time_s, &points);
        self.feed.refined(time_s, &points);
        self.feed.frame(&frame);
        let audible = points.iter().map(|&TrackPoint { id, peak, .. }| Audible {
            id,
            track: id,
            frequency_hz: if self.is_rough { 1.1 } else { 1.0 } * peak.frequency_hz,
            amplitude: peak.amplitude,
        });
        self.feed.audible(time_s, &audible.collect::<Vec<_>>());
        self.hops += 1;
    }
}

/// Four sawtooth notes that change four times a second, through an engine that transposes them.
struct Chords {
    feed: Feed,
    engine: Engine,
    samples: usize,
}

impl Chords {
    fn new(feed: Feed) -> Self {
        let mut settings = Settings::default();
        (settings.quality, settings.max_partials) = (Quality::Mix, PARTIALS as usize);
        let mut engine = Engine::new(RATE_HZ, 2, &settings).expect("the settings are valid");
        let mut controls = Controls::default();
        controls.pitch_semitones = 3.0;
        engine.set_controls(&controls);
        Self { feed, engine, samples: 0 }
    }

    fn play_hop(&mut self) {
        let mut left: [f32; HOP] = std::array::from_fn(|n| {
            let time_s = (self.samples + n) as f64 / RATE_HZ;
            let root = (4.0 * time_s).floor() * 5.0 % 12.0;
            let saw = |step: f64| (110.0 * ((root + step) / 12.0).exp2() * time_s).fract() - 0.5;
            0.1 * [0.0, 7.0, 16.0, 22.0].map(saw).iter().sum::<f64>() as f32
        });
        let mut right = left;
        self.feed.process(&mut self.engine, &mut [&mut left, &mut right], &mut ());
        self.samples += HOP;
    }
}

fn main() {
    for (name, life_s, is_rough) in [
        ("Tracks of 2 s", 2.0, false),
        ("Tracks of 0.1 s", 0.1, false),
        ("Rough tracks of 0.1 s, transposed", 0.1, true),
    ] {
        let (feed, tap) = feed::channel();
        let life_hops = (life_s * RATE_HZ) as u64 / HOP as u64;
        let mut stream = Stream { feed, life_hops, is_rough, hops: 0 };
        report(name, &tap, &mut || stream.play_hop());
    }
    let (feed, tap) = feed::channel();
    let mut chords = Chords::new(feed);
    report("Chords, transposed", &tap, &mut || chords.play_hop());
}

fn report(name: &str, tap: &Tap, play_hop: &mut dyn FnMut()) {
    println!("{name:<40}{:>10}{:>10}{:>11}", "median ms", "99th ms", "vertices");
    let (context, host) = (Context::default(), Arc::new(host::Host::default()));
    let (parameters, kept) = (host.parameters.clone(), (tap, &Journal::default()));
    let mut app = App::new(&context, parameters, kept, host.context(), Desktop::default());
    for _ in 0..31 * RATE_HZ as usize / HOP {
        play_hop();
        app.receive();
    }
    for (span_s, size, all) in [
        (6, DEFAULT_SIZE, false),
        (30, DEFAULT_SIZE, false),
        (30, vec2(2560.0, 1400.0), false),
        (6, DEFAULT_SIZE, true),
        (30, DEFAULT_SIZE, true),
    ] {
        host.parameters.saved.set_view(format!(
            r#"{{"zoom": {{"span_s": {span_s}, "low_note": 30, "high_note": 131}},
                "overlays": {{"peaks": {all}, "causal": {all}}}}}"#
        ));
        let case = format!("{span_s} s, {} wide{}", size.x, if all { ", all layers" } else { "" });
        let (times_ms, vertices) = measure(&context, &mut app, play_hop, size);
        let (median_ms, worst_ms) = (times_ms[FRAMES / 2], times_ms[FRAMES * 99 / 100]);
        println!("  {case:<38}{median_ms:>10.2}{worst_ms:>10.2}{vertices:>11}");
    }
}

/// The frames' times in rising order, and the vertices of the last.
fn measure(
    context: &Context,
    app: &mut App,
    play_hop: &mut dyn FnMut(),
    size: Vec2,
) -> (Vec<f64>, usize) {
    let (mut times_ms, mut vertices) = (Vec::new(), 0);
    for _ in 0..FRAMES {
        (0..HOPS_PER_FRAME).for_each(|_| play_hop());
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, size));
        let started = ThreadTime::now();
        let mut output =
            context.run_ui(RawInput { screen_rect, ..RawInput::default() }, |ui| app.show(ui));
        let primitives = context.tessellate(std::mem::take(&mut output.shapes), 1.0);
        vertices = black_box(primitives)
            .into_iter()
            .map(|clipped| match clipped.primitive {
                egui::epaint::Primitive::Mesh(mesh) => mesh.vertices.len(),
                egui::epaint::Primitive::Callback(_) => 0,
            })
            .sum();
        output.drop_without_applying_deltas();
        times_ms.push(1000.0 * started.elapsed().as_secs_f64());
    }
    times_ms.sort_by(f64::total_cmp);
    (times_ms, vertices)
}
