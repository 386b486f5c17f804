//! Reads the analyses of ATS and of Csound's `atsa`: 64-bit floats in either byte order.

use std::io::{self, BufRead};

use super::TrackFormat;
use super::collector::{Collector, Key, TrackFile};
use super::limits::whole;
use super::phase::faded;
use crate::formats::error::{FormatError, Result};
use crate::model::Breakpoint;
use crate::model::units::wrap_rad;

const MAGIC: f64 = 123.0;
const NOISE_BANDS: usize = 25;

type Number = fn([u8; 8]) -> f64;

/// How to read the numbers of a file that starts with `start`, if it is ATS.
pub(super) fn recognise(start: &[u8]) -> Option<Number> {
    let first = *start.first_chunk()?;
    [f64::from_le_bytes as Number, f64::from_be_bytes].into_iter().find(|read| read(first) == MAGIC)
}

pub(super) fn read(source: impl BufRead, number: Number) -> Result<TrackFile> {
    let mut reader = Reader { source, number, last: Vec::new(), has_noise: false };
    let cut_short = || FormatError::content("the ATS file is cut short");
    let [.., partials, frames, _, _, _, kind] = reader.numbers::<10>().map_err(|_| cut_short())?;
    let count = |value, name| whole(value, name).map_err(FormatError::Content);
    let (partials, frames) =
        (count(partials, "ATS partial count")?, count(frames, "ATS frame count")?);
    let kind @ 1..=4 = count(kind, "ATS type")? else {
        return Err(FormatError::Content(format!("the ATS type is {kind}, but must be 1 to 4")));
    };
    let layout = Layout { partials, has_phase: kind % 2 == 0, has_noise: kind > 2 };
    let mut collector = Collector::default();
    collector.lacks_phase = !layout.has_phase;
    for frame in 0..frames {
        match reader.read_frame(layout) {
            Ok(points) => reader.collect(points, &mut collector).map_err(|cause| {
                FormatError::Content(format!("in frame {} of the ATS file, {cause}", frame + 1))
            })?,
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error.into()),
            Err(_) if frame == 0 => return Err(cut_short()),
            Err(_) => {
                let warning = format!("{}; read {frame} of its {frames} frames", cut_short());
                collector.warnings.push(warning);
                break;
            }
        }
    }
    if !reader.source.fill_buf()?.is_empty() {
        collector.warnings.push(format!("what follows the {frames} stated frames is left out"));
    }
    if reader.has_noise {
        collector.warnings.push("the noise that ATS stores in bands is left out".into());
    }
    Ok(collector.finish(TrackFormat::Ats))
}

#[derive(Clone, Copy)]
struct Layout {
    partials: u64,
    has_phase: bool,
    has_noise: bool,
}

struct Reader<R> {
    source: R,
    number: Number,
    /// Each partial's point in the frame before.
    last: Vec<Breakpoint>,
    has_noise: bool,
}

impl<R: BufRead> Reader<R> {
    fn numbers<const N: usize>(&mut self) -> io::Result<[f64; N]> {
        let mut bytes = [[0; 8]; N];
        self.source.read_exact(bytes.as_flattened_mut())?;
        Ok(bytes.map(self.number))
    }

    fn read_frame(&mut self, layout: Layout) -> io::Result<Vec<Breakpoint>> {
        let ([time_s], mut points) = (self.numbers()?, Vec::new());
        for _ in 0..layout.partials {
            let [amplitude, frequency_hz] = self.numbers()?.map(|number| number as f32);
            let [phase_rad] = if layout.has_phase { self.numbers()? } else { [0.0] };
            let phase_rad = wrap_rad(phase_rad) as f32;
            points.push(Breakpoint { time_s, frequency_hz, amplitude, phase_rad });
        }
        if layout.has_noise {
            self.has_noise |= self.numbers::<NOISE_BANDS>()?.iter().any(|&energy| energy > 0.0);
        }
        Ok(points)
    }

    /// Every partial is in every frame. It becomes a track for as long as it sounds, and fades
    /// at a steady frequency, as the frequency of a silent point may be 0.
    fn collect(
        &mut self,
        points: Vec<Breakpoint>,
        collector: &mut Collector,
    ) -> Result<(), String> {
        for (place, point) in points.iter().enumerate() {
            let key = Key { index: place as u64 + 1, ..Key::default() };
            match (self.last.get(place), point.amplitude != 0.0) {
                (Some(last), true) if last.amplitude == 0.0 => {
                    collector.push(key, faded(point, last.time_s))?;
                    collector.push(key, *point)?;
                }
                (_, true) => collector.push(key, *point)?,
                (Some(last), false) if last.amplitude != 0.0 => {
                    collector.push(key, faded(last, point.time_s))?;
                    collector.end(key);
                }
                (_, false) => {}
            }
        }
        self.last = points;
        Ok(())
    }
}
