//! The recent past of a multichannel signal, addressed by sample position.

/// A ring per channel. Positions count from the last `restart`; earlier ones read as silence.
pub(crate) struct Signal {
    samples: Vec<f32>,
    length: usize,
    start: i64,
    end: i64,
    /// One past the last sample that was not zero.
    sound_end: i64,
}

impl Signal {
    /// Keeps `length` samples of each channel.
    pub(crate) fn new(channels: usize, length: usize) -> Self {
        Self {
            samples: vec![0.0; channels * length],
            length,
            start: 0,
            end: 0,
            sound_end: i64::MIN,
        }
    }

    pub(crate) fn channels(&self) -> usize {
        self.samples.len() / self.length
    }

    /// Forgets everything. The next sample has `position`.
    pub(crate) fn restart(&mut self, position: i64) {
        (self.start, self.end, self.sound_end) = (position, position, i64::MIN);
    }

    /// The position of the next sample.
    pub(crate) fn end(&self) -> i64 {
        self.end
    }

    /// True if every sample from `position` on is zero.
    pub(crate) fn is_silent_from(&self, position: i64) -> bool {
        self.sound_end <= position
    }

    /// How many samples in a row stay within `peak` in every channel, up to `most`. They count
    /// from `position` on, or back from it if `most` is negative.
    pub(crate) fn quiet_run(&self, position: i64, most: i64, peak: f32) -> i64 {
        if self.is_silent_from(position + most.min(0)) {
            return most.abs();
        }
        let (mut run, mut samples) = (0, [0.0; 64]);
        while run < most.abs() {
            let count = (most.abs() - run).min(samples.len() as i64);
            let start = if most < 0 { position - run - count } else { position + run };
            let (samples, mut quiet) = (&mut samples[..count as usize], count as usize);
            for channel in 0..self.channels() {
                self.read(channel, start, samples);
                let mut loud = samples.iter().map(|sample| sample.abs() > peak);
                let found =
                    if most < 0 { loud.rev().position(|it| it) } else { loud.position(|it| it) };
                quiet = quiet.min(found.unwrap_or(quiet));
            }
            run += quiet as i64;
            if quiet < samples.len() {
                break;
            }
        }
        run
    }

    /// Writes one channel's next samples. `advance` follows once every channel is written.
    pub(crate) fn write(&mut self, channel: usize, samples: &[f32]) {
        let (offset, first) = self.locate(self.end, samples.len());
        let ring = &mut self.samples[channel * self.length..][..self.length];
        ring[offset..offset + first].copy_from_slice(&samples[..first]);
        ring[..samples.len() - first].copy_from_slice(&samples[first..]);
        if let Some(last) = samples.iter().rposition(|&sample| sample != 0.0) {
            self.sound_end = self.sound_end.max(self.end + last as i64 + 1);
        }
    }

    pub(crate) fn advance(&mut self, samples: usize) {
        self.end += samples as i64;
    }

    /// Takes back the samples from `position` on. As many of the oldest are lost.
    pub(crate) fn rewind_to(&mut self, position: i64) {
        self.start = self.oldest();
        self.end = position;
    }

    /// Copies from `position` on. What is not in the ring reads as silence.
    pub(crate) fn read(&self, channel: usize, position: i64, output: &mut [f32]) {
        let from = (self.oldest() - position).clamp(0, output.len() as i64) as usize;
        let to = (self.end - position).clamp(from as i64, output.len() as i64) as usize;
        output[..from].fill(0.0);
        output[to..].fill(0.0);
        let (offset, first) = self.locate(position + from as i64, to - from);
        let ring = &self.samples[channel * self.length..][..self.length];
        output[from..from + first].copy_from_slice(&ring[offset..offset + first]);
        output[from + first..to].copy_from_slice(&ring[..to - from - first]);
    }

    /// The same samples as `read` gives, which are copied to `spare` only if the ring cannot lend them.
    pub(crate) fn view<'a>(
        &'a self,
        channel: usize,
        position: i64,
        spare: &'a mut [f32],
    ) -> &'a [f32] {
        let (offset, count) = self.locate(position, spare.len());
        if count == spare.len() && position >= self.oldest() && position + count as i64 <= self.end
        {
            return &self.samples[channel * self.length + offset..][..count];
        }
        self.read(channel, position, spare);
        spare
    }

    /// The first position that is still in the ring.
    fn oldest(&self) -> i64 {
        self.start.max(self.end - self.length as i64)
    }

    /// Where `position` lies in a ring, and how many of `count` samples fit before the ring's end.
    fn locate(&self, position: i64, count: usize) -> (usize, usize) {
        let offset = position.rem_euclid(self.length as i64) as usize;
        (offset, count.min(self.length - offset))
    }
}
