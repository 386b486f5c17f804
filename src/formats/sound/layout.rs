//! The bytes of a sound with its edits, in a file or in a project. `docs/formats.md` describes them.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::engine::Engine;
use crate::formats::error::{FormatError, Result};
use crate::formats::sound_mark::MAGIC;
use crate::model::Settings;
use crate::player::{MAX_DURATION_S, Point, Source, StoredSound, Strand, Trace};

pub(super) const FOREIGN: &str = "it is not a sound of the Player";
/// Raise this with any change below, and go on reading the older versions.
const VERSION: u32 = 1;

/// Fields are stored in their order, with no names.
#[derive(Serialize, Deserialize)]
struct Body {
    name: String,
    root: Option<u8>,
    sample_rate_hz: u32,
    sample_exponent: i32,
    /// For each channel, the second differences of its samples.
    recording: Vec<Vec<i32>>,
    attacks_s: Vec<f64>,
    traces: Vec<PackedTrace>,
    /// The source's strands, and the edited ones.
    strands: [Vec<PackedStrand>; 2],
}

#[derive(Serialize, Deserialize)]
struct PackedTrace {
    step_s: f64,
    is_stereo: bool,
    /// Three for each point, or five in stereo. Frequencies and amplitudes count from the point before.
    codes: Vec<i32>,
}

#[derive(Serialize, Deserialize)]
struct PackedStrand {
    trace: u32,
    start_s: f64,
    stretch: f64,
    ratio: f32,
    gain: f32,
    is_erased: bool,
}

/// Which of a point's codes change slowly. A phase does not.
const IS_SLOW: [bool; 5] = [true, true, false, true, false];

/// The bytes that [`decode`] makes the same sound of.
pub fn encode(sound: &StoredSound) -> Vec<u8> {
    let source = &*sound.source;
    let (mut traces, mut numbers) = (Vec::new(), FxHashMap::default());
    let mut pack = |&Strand { ref trace, start_s, stretch, ratio, gain, is_erased }: &Strand| {
        let trace = *numbers.entry(trace.points.as_ptr()).or_insert_with(|| {
            traces.push(pack_trace(trace));
            traces.len() as u32 - 1
        });
        PackedStrand { trace, start_s, stretch, ratio, gain, is_erased }
    };
    let strands = [&source.strands, &sound.strands].map(|all| all.iter().map(&mut pack).collect());
    let differences = |samples: &Vec<f32>| {
        let (per_step, mut past) = (2_f32.powi(-source.sample_exponent), [0; 2]);
        let difference = |sample: &f32| {
            let steps = (sample * per_step) as i32;
            let [last, earlier] = past;
            past = [steps, last];
            steps - 2 * last + earlier
        };
        samples.iter().map(difference).collect()
    };
    let body = Body {
        name: source.name.clone(),
        root: sound.root,
        sample_rate_hz: source.sample_rate_hz,
        sample_exponent: source.sample_exponent,
        recording: source.recording.iter().map(differences).collect(),
        attacks_s: source.attacks_s.clone(),
        traces,
        strands,
    };
    let header = [MAGIC, &VERSION.to_le_bytes()].concat();
    let mut bytes = postcard::to_extend(&body, header).expect("a vector takes any length");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Refuses whatever the Player could not have written.
pub fn decode(bytes: &[u8]) -> Result<StoredSound> {
    let damaged = |cause: &str| FormatError::Content(format!("it is damaged: {cause}"));
    let rest = bytes.strip_prefix(MAGIC).ok_or(FormatError::content(FOREIGN))?;
    let parts = rest
        .split_first_chunk()
        .and_then(|(version, rest)| Some((version, rest.split_last_chunk()?)));
    let (&version, (body, &checksum)) = parts.ok_or_else(|| damaged("it is cut short"))?;
    if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(checksum) {
        return Err(damaged("it is cut short, or some of its bytes have changed"));
    }
    match u32::from_le_bytes(version) {
        VERSION => {}
        other => {
            return Err(FormatError::Content(format!(
                "it has format version {other}, which needs a newer Partialis"
            )));
        }
    }
    let body = postcard::from_bytes(body).map_err(|_| damaged("its parts do not fit together"))?;
    Ok(unpack(body).map_err(damaged)?.checked()?)
}

fn unpack(body: Body) -> Result<StoredSound, &'static str> {
    let Body { name, root, sample_rate_hz, sample_exponent, recording, attacks_s, traces, strands } =
        body;
    let require = |holds: bool, cause: &'static str| if holds { Ok(()) } else { Err(cause) };
    require(root.is_none_or(|key| key < 128), "its root is no key")?;
    require(
        Settings::SAMPLE_RATE_HZ.contains(&sample_rate_hz.into()),
        "its sample rate is out of range",
    )?;
    let is_time = |time_s: &f64| (-1.0..=MAX_DURATION_S + 1.0).contains(time_s);
    require(
        attacks_s.is_sorted() && attacks_s.iter().all(is_time),
        "its attacks are out of order",
    )?;
    let is_even = recording.iter().all(|it| !it.is_empty() && it.len() == recording[0].len());
    require(
        recording.len() <= 2 && is_even && (-100..=20).contains(&sample_exponent),
        "its recording has no valid shape",
    )?;
    let recording =
        recording.into_iter().map(|it| unpack_samples(it, sample_exponent)).collect::<Option<_>>();
    let recording = recording.ok_or("a sample is out of range")?;

    let traces: Option<Vec<_>> = traces.into_iter().map(unpack_trace).collect();
    let traces = traces.ok_or("a partial's points are out of range")?;
    let unpack_strand = |PackedStrand { trace, start_s, stretch, ratio, gain, is_erased }| {
        let is_sane = (0.0..=MAX_DURATION_S + 1.0).contains(&start_s)
            && Strand::STRETCH.contains(&stretch)
            && Strand::RATIO.contains(&ratio)
            && Strand::GAIN.contains(&gain);
        let trace = traces.get(trace as usize).filter(|_| is_sane)?.clone();
        Some(Strand { trace, start_s, stretch, ratio, gain, is_erased })
    };
    let [Some(own), Some(strands)] =
        strands.map(|all| all.into_iter().map(unpack_strand).collect::<Option<Arc<[_]>>>())
    else {
        return Err("an edit is out of range");
    };
    let source =
        Source { name, sample_rate_hz, recording, sample_exponent, strands: own, attacks_s };
    let unedited = StoredSound::new(source).map_err(|_| "its source is beyond the limits")?;
    Ok(StoredSound { root, strands, ..unedited })
}

fn unpack_samples(differences: Vec<i32>, exponent: i32) -> Option<Vec<f32>> {
    let (step, mut past) = (2_f32.powi(exponent), [0_i32; 2]);
    let sample = |difference: i32| {
        let steps = difference
            .checked_add(2 * past[0] - past[1])
            .filter(|steps| steps.unsigned_abs() <= 1 << 24)?;
        past = [steps, past[0]];
        Some(steps as f32 * step).filter(|sample| sample.abs() <= 2.0 * Engine::MAX_SAMPLE)
    };
    differences.into_iter().map(sample).collect()
}

fn codes_per_point(is_stereo: bool) -> usize {
    if is_stereo { 5 } else { 3 }
}

fn pack_trace(&Trace { step_s, is_stereo, ref points, .. }: &Trace) -> PackedTrace {
    let mut earlier = [0; 5];
    let codes = points.iter().flat_map(|point| {
        let codes = point.to_codes();
        let earlier = std::mem::replace(&mut earlier, codes);
        (0..codes_per_point(is_stereo))
            .map(move |at| codes[at] - if IS_SLOW[at] { earlier[at] } else { 0 })
    });
    PackedTrace { step_s, is_stereo, codes: codes.collect() }
}

fn unpack_trace(PackedTrace { step_s, is_stereo, codes }: PackedTrace) -> Option<Trace> {
    let mut whole = [0_i32; 5];
    let point = |codes: &[i32]| {
        for ((whole, code), is_slow) in whole.iter_mut().zip(codes).zip(IS_SLOW) {
            *whole = if is_slow { whole.wrapping_add(*code) } else { *code };
        }
        if !is_stereo {
            whole.copy_within(1..3, 3);
        }
        Some(Point::from_codes(whole))
            .filter(|it| it.to_partial(0).is_sane() && it.cycles.iter().all(|it| it.abs() <= 1.0))
    };
    let points: Vec<_> =
        codes.chunks_exact(codes_per_point(is_stereo)).map(point).collect::<Option<_>>()?;
    (points.len() >= 2 && (1e-4..=1.0).contains(&step_s))
        .then(|| Trace::new(step_s, is_stereo, &points))
}
