//! The residual: what the fitted partials leave of the input.

use super::open_frame::OpenFrame;
use crate::model::{Frame, Partial, Signal};
use crate::numeric::simd::sum_of;
use crate::synthesis::bank::Bank;

const LOUDEST_SINES: f32 = 1e9;

pub(crate) struct Residual {
    sample_rate_hz: f64,
    signal: Signal,
    bank: Bank,
    /// The last frame. Any samples beyond it are a forecast.
    position: i64,
    partials: Vec<Partial>,
    /// Sums of squares since it was made: of the input, and of the residual.
    energies: (f64, f64),
    /// Where the sums stop.
    input_end: i64,
    sines: Vec<f32>,
    samples: Vec<f32>,
}

impl Residual {
    /// Keeps `reach` samples beside the hop, around the last frame.
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_hop: usize,
        reach: usize,
        max_partials: usize,
    ) -> Self {
        Self {
            sample_rate_hz,
            signal: Signal::new(channels, 3 * max_hop + 2 * reach),
            position: 0,
            bank: Bank::new(),
            partials: Vec::with_capacity(max_partials),
            energies: (0.0, 0.0),
            input_end: i64::MAX,
            sines: vec![0.0; max_hop.max(reach)],
            samples: vec![0.0; max_hop.max(reach)],
        }
    }

    /// Starts again at `position`, where no partial sounds. Before it, the residual is the input.
    pub(crate) fn restart(&mut self, position: i64, input: &Signal) {
        self.signal.restart(position - self.samples.len() as i64);
        for channel in 0..input.channels() {
            input.read(channel, self.signal.end(), &mut self.samples);
            self.signal.write(channel, &self.samples);
        }
        self.signal.advance(self.samples.len());
        self.position = position;
        self.partials.clear();
    }

    pub(crate) fn signal(&self) -> &Signal {
        &self.signal
    }

    pub(crate) fn position(&self) -> i64 {
        self.position
    }

    /// The energy of the input and of the residual so far.
    pub(crate) fn energies(&self) -> (f64, f64) {
        self.energies
    }

    /// Leaves the samples from `position` on out of the energies.
    pub(crate) fn end_input_at(&mut self, position: i64) {
        self.input_end = position;
    }

    /// Adds the hop that ends at `frame`.
    pub(crate) fn extend(&mut self, frame: &Frame, hop: usize, input: &Signal) {
        self.signal.rewind_to(self.position);
        self.position += hop as i64;
        let (sines, samples) = (&mut self.sines[..hop], &mut self.samples[..hop]);
        // The sines fade in before the input starts, and out after it ends. Nobody hears that.
        let within = |at: i64| at.saturating_sub(self.signal.end()).clamp(0, hop as i64) as usize;
        let counted = within(0)..within(self.input_end);
        for channel in 0..input.channels() {
            sines.fill(0.0);
            self.bank.add_hop(&self.partials, &frame.partials, channel, self.sample_rate_hz, sines);
            input.read(channel, self.signal.end(), samples);
            self.energies.0 += energy(&samples[counted.clone()]);
            samples.iter_mut().zip(&*sines).for_each(|(sample, sine)| *sample -= sine);
            self.energies.1 += energy(&samples[counted.clone()]);
            self.signal.write(channel, samples);
        }
        self.signal.advance(hop);
        self.partials.clone_from(&frame.partials);
    }

    /// Adds a forecast of `length` samples, which the next `extend` takes back. `open` are the last
    /// frame and as many later ones as are known. After them the partials go on steadily.
    pub(crate) fn foresee<'a>(
        &mut self,
        mut open: impl Iterator<Item = &'a OpenFrame>,
        length: usize,
        hop: usize,
        input: &Signal,
    ) {
        let (mut before, end) = (open.next(), self.position + length as i64);
        while let Some(frame) = before.filter(|_| self.signal.end() < end) {
            let after = open.next();
            let count = after.map_or((end - self.signal.end()) as usize, |_| hop);
            let (sines, samples) = (&mut self.sines[..count], &mut self.samples[..count]);
            for channel in 0..input.channels() {
                sines.fill(0.0);
                let time = (count, self.sample_rate_hz);
                self.bank.add_each(sines, |batch| {
                    frame.segments(after, channel, time, |it| batch.push(it))
                });
                input.read(channel, self.signal.end(), samples);
                // Open frames are not yet checked, and may hold what is no number.
                let sane =
                    sines.iter().map(|&sine| if sine.abs() < LOUDEST_SINES { sine } else { 0.0 });
                samples.iter_mut().zip(sane).for_each(|(sample, sine)| *sample -= sine);
                self.signal.write(channel, samples);
            }
            self.signal.advance(count);
            before = after;
        }
    }
}

/// The sum of squares. It is finite.
fn energy(samples: &[f32]) -> f64 {
    sum_of(samples, |sample| sample * sample).min(f32::MAX).into()
}
