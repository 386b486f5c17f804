//! The residual: what the fitted partials leave of the input.

use crate::model::{Frame, Partial, Signal};
use crate::synthesis::bank::Bank;

pub(crate) struct Residual {
    sample_rate_hz: f64,
    signal: Signal,
    bank: Bank,
    /// The partials at the signal's end.
    partials: Vec<Partial>,
    /// Sums of squares since it was made: of the input, and of the residual.
    energies: (f64, f64),
    sines: Vec<f32>,
    samples: Vec<f32>,
}

impl Residual {
    pub(crate) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_hop: usize,
        max_partials: usize,
    ) -> Self {
        Self {
            sample_rate_hz,
            signal: Signal::new(channels, max_hop),
            bank: Bank::new(),
            partials: Vec::with_capacity(max_partials),
            energies: (0.0, 0.0),
            sines: vec![0.0; max_hop],
            samples: vec![0.0; max_hop],
        }
    }

    /// Starts again at `position`, where no partial sounds.
    pub(crate) fn restart(&mut self, position: i64) {
        self.signal.restart(position);
        self.partials.clear();
    }

    pub(crate) fn signal(&self) -> &Signal {
        &self.signal
    }

    /// The energy of the input and of the residual so far.
    pub(crate) fn energies(&self) -> (f64, f64) {
        self.energies
    }

    /// Adds the hop that ends at `frame`.
    pub(crate) fn extend(&mut self, frame: &Frame, hop: usize, input: &Signal) {
        let (sines, samples) = (&mut self.sines[..hop], &mut self.samples[..hop]);
        for channel in 0..input.channels() {
            sines.fill(0.0);
            self.bank.add_hop(&self.partials, &frame.partials, channel, self.sample_rate_hz, sines);
            input.read(channel, self.signal.end(), samples);
            self.energies.0 += energy(samples);
            samples.iter_mut().zip(&*sines).for_each(|(sample, sine)| *sample -= sine);
            self.energies.1 += energy(samples);
            self.signal.write(channel, samples);
        }
        self.signal.advance(hop);
        self.partials.clone_from(&frame.partials);
    }
}

/// The sum of squares, in lanes so that it vectorises. It is finite.
fn energy(samples: &[f32]) -> f64 {
    let mut sums = [0.0_f32; 8];
    let (lanes, rest) = samples.as_chunks::<8>();
    let mut add = |samples: &[f32]| {
        sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample * sample);
    };
    lanes.iter().for_each(|samples| add(samples));
    add(rest);
    sums.iter().sum::<f32>().min(f32::MAX).into()
}
