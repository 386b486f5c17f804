//! The CPU time to build one frame of the editor, from input to triangles, with 200 partials.

#[allow(dead_code)]
#[path = "../tests/editor/host.rs"]
mod host;

use std::hint::black_box;
use std::sync::Arc;

use cpu_time::ThreadTime;
use egui::{Context, Pos2, RawInput, Rect, Vec2, vec2};
use partialis::editor::feed::{self, Feed};
use partialis::editor::{App, DEFAULT_SIZE, Desktop};
use partialis::model::{Partial, Peak, TrackPoint};
use partialis::{Frame, Observer};

const PARTIALS: u64 = 200;
const RATE_HZ: f64 = 48_000.0;
const HOP: usize = 256;
/// About 60 frames a second.
const HOPS_PER_FRAME: usize = 3;
const FRAMES: usize = 120;

/// Stereo partials with vibrato, each of which gives way to a new track after `life_hops`.
struct Stream {
    feed: Feed,
    life_hops: u64,
    hops: u64,
}

impl Stream {
    fn play(&mut self, hops: usize) {
        for _ in 0..hops {
            let time_s = self.hops as f64 * HOP as f64 / RATE_HZ;
            let mut frame = Frame::default();
            frame.time_s = time_s;
            frame.partials.extend((0..PARTIALS).map(|n| {
                let id = n + PARTIALS * ((self.hops + 7 * n) / self.life_hops);
                let vibrato = 0.02 * (35.0 * time_s as f32 + n as f32).sin();
                let mut partial = Partial::silent(id, 60.0 * (0.04 * n as f32 + vibrato).exp2());
                partial.amplitude[..2].fill(0.2 / (n + 1) as f32);
                partial
            }));
            frame.partials.sort_by_key(|partial| partial.id);
            let peak = |partial: &Partial| Peak::new(partial.frequency_hz, partial.amplitude[0]);
            let peaks: Vec<_> = frame.partials.iter().map(peak).collect();
            let points: Vec<_> =
                frame.partials.iter().map(|p| TrackPoint::predicted(p.id, peak(p))).collect();

            let mut noise = [(); 2].map(|()| [(); HOP].map(|()| 0.1 * (fastrand::f32() - 0.5)));
            self.feed.input(&noise.each_mut().map(|channel| &mut channel[..]));
            self.feed.peaks(time_s, &peaks);
            self.feed.causal(time_s, &points);
            self.feed.refined(time_s, &points);
            self.feed.frame(&frame);
            self.feed.transformed(&frame);
            self.hops += 1;
        }
    }
}

fn main() {
    println!("{:<52}{:>10}{:>10}{:>11}", "", "median ms", "99th ms", "vertices");
    for life_s in [2.0, 0.1] {
        let (context, host) = (Context::default(), Arc::new(host::Host::default()));
        let (feed, tap) = feed::channel();
        let mut app =
            App::new(&context, host.parameters.clone(), &tap, host.context(), Desktop::default());
        let mut stream =
            Stream { feed, life_hops: (life_s * RATE_HZ) as u64 / HOP as u64, hops: 0 };
        for _ in 0..31 * RATE_HZ as usize / HOP {
            stream.play(1);
            app.receive();
        }
        for (span_s, size, all) in [
            (6, DEFAULT_SIZE, false),
            (30, DEFAULT_SIZE, false),
            (30, vec2(2560.0, 1400.0), false),
            (30, DEFAULT_SIZE, true),
        ] {
            host.parameters.saved.set_view(format!(
                r#"{{"zoom": {{"span_s": {span_s}, "low_note": 30, "high_note": 131}},
                    "overlays": {{"peaks": {all}, "causal": {all}, "output": {all}}}}}"#
            ));
            let overlays = if all { ", all overlays" } else { "" };
            let case =
                format!("{span_s} s in view, {} wide, tracks of {life_s} s{overlays}", size.x);
            let (times_ms, vertices) = measure(&context, &mut app, &mut stream, size);
            let (median_ms, worst_ms) = (times_ms[FRAMES / 2], times_ms[FRAMES * 99 / 100]);
            println!("{case:<52}{median_ms:>10.2}{worst_ms:>10.2}{vertices:>11}");
        }
    }
}

/// The frames' times in rising order, and the vertices of the last.
fn measure(context: &Context, app: &mut App, stream: &mut Stream, size: Vec2) -> (Vec<f64>, usize) {
    let (mut times_ms, mut vertices) = (Vec::new(), 0);
    for _ in 0..FRAMES {
        stream.play(HOPS_PER_FRAME);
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
