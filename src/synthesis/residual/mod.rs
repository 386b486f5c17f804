//! The residual's shifter: it makes all that is not partials follow the transforms.
//!
//! At each step it cuts the input's spectrum into regions, decides how each moves (`field`), moves
//! the same regions of the residual, and fades from the last step's sound to this one's.

mod bands;
mod colour;
mod denoise;
mod field;
mod formants;
mod framing;
mod held;
mod moving;
mod overlap;
mod region;
mod spill;
mod step;
mod swell;
mod view;
mod wash;

use self::bands::MAX_BANDS;
use self::colour::Colour;
use self::denoise::Denoiser;
use self::field::Field;
use self::formants::Formants;
use self::framing::{Framing, LONGEST_S};
use self::moving::Mover;
use self::overlap::Overlap;
use self::region::Regions;
use self::spill::Spill;
use self::step::{Attack, Step};
use self::swell::Swell;
use self::view::View;
use self::wash::Wash;
use crate::model::Sound;
use crate::numeric::Spectrum;
use crate::numeric::simd::{WIDTH, widest};
use crate::transform::{
    Backdrop, Controls, Course, Guide, Lead, NoiseProfile, Ramp, Warp, level_gain,
};

/// A longer hop is taken in several steps.
const LONGEST_STEP_S: f64 = 0.006;
/// The window suits the lowest partial with this share of the strongest one's power.
const STRONG_SHARE: f32 = 0.02;

/// Only its constructor allocates. It sleeps in silence, and while nothing changes the residual.
pub(crate) struct Shifter {
    sample_rate_hz: f64,
    channels: usize,
    hop: usize,
    steps: usize,
    stretch: f64,
    /// Whether anything changed the residual at the last frame.
    had_work: bool,
    /// Whether it runs in this hop, and whether it ran in the last.
    is_wanted: bool,
    is_awake: bool,
    /// Whether its residual is heard only in a morph.
    is_sidechain: bool,
    /// Whether it was silent when it last slept, and whether it would be in this hop.
    is_muted: [bool; 2],
    keeps_step: bool,
    denoise_db: Ramp,
    /// See [`Backdrop::residual_power`].
    residual_power: f32,
    /// The residual as a morph has moved it in the last hop.
    pub(crate) profile: NoiseProfile,
    framing: Framing,
    field: Field,
    colour: Colour,
    denoiser: Denoiser,
    /// Of the residual, and of the wash.
    formants: [Formants; 2],
    mover: Mover,
    spill: Spill,
    swell: Swell,
    wash: Wash,
    overlap: Overlap,
    /// Each channel's spectrum of the residual, and their summed power.
    spectra: Vec<Spectrum>,
    power: Vec<f32>,
    /// One channel's spectrum with the gains of its bins, and after it has moved.
    source: Spectrum,
    target: Spectrum,
}

impl Shifter {
    /// The most samples that it reads before a hop, or after it.
    pub(crate) fn reach(sample_rate_hz: f64) -> usize {
        (LONGEST_S * sample_rate_hz) as usize
    }

    /// It needs a `reset` before its first hop.
    pub(crate) fn new(sample_rate_hz: f64, channels: usize) -> Self {
        let framing = Framing::new(sample_rate_hz);
        let (size, bins) = (framing.size(), framing.bins());
        Self {
            sample_rate_hz,
            channels,
            hop: 0,
            steps: 0,
            stretch: 1.0,
            had_work: false,
            is_wanted: false,
            is_awake: false,
            is_sidechain: false,
            is_muted: [false; 2],
            keeps_step: false,
            denoise_db: Ramp::default(),
            residual_power: 0.0,
            profile: NoiseProfile::default(),
            framing,
            field: Field::new(channels, bins),
            colour: Colour::new(bins),
            denoiser: Denoiser::new(bins),
            formants: [Formants::new(Regions::most(bins)), Formants::new(MAX_BANDS)],
            mover: Mover::new(bins),
            spill: Spill::new(bins),
            swell: Swell::new(bins),
            wash: Wash::new(channels, bins),
            overlap: Overlap::new(channels, (LONGEST_STEP_S * sample_rate_hz) as usize),
            spectra: (0..channels).map(|_| Spectrum::new(size)).collect(),
            power: vec![0.0; bins],
            source: Spectrum::new(size),
            target: Spectrum::new(size),
        }
    }

    /// One that is silent unless a morph needs it.
    pub(crate) fn for_sidechain(sample_rate_hz: f64, channels: usize) -> Self {
        Self { is_sidechain: true, ..Self::new(sample_rate_hz, channels) }
    }

    /// Forgets all sound. The input is known for `lookahead` samples beyond each hop.
    pub(crate) fn reset(&mut self, hop: usize, lookahead: usize, stretch: f64) {
        self.framing.reset(lookahead);
        // Further from its peak the window is too low to divide by.
        let longest =
            ((LONGEST_STEP_S * self.sample_rate_hz) as usize).min(self.framing.future() / 2);
        (self.hop, self.steps, self.stretch) = (hop, hop.div_ceil(longest.max(1)), stretch);
        (self.had_work, self.is_wanted, self.is_awake) = (false, false, false);
        self.is_muted = [self.is_sidechain; 2];
    }

    pub(crate) fn is_awake(&self) -> bool {
        self.is_awake
    }

    /// What the transforms may know of the sound around the next frame's partials.
    pub(crate) fn backdrop(&self, sound: &Sound) -> impl Backdrop {
        View { shifter: self.is_awake.then_some(self), is_garbage: sound.is_garbage }
    }

    /// Takes up the next hop's changes. Returns how far beyond the hop it will read the residual.
    pub(crate) fn steer(
        &mut self,
        sound: &Sound,
        Lead { warp, course, .. }: Lead,
        denoise_db: f32,
        pace: f32,
    ) -> usize {
        let is_washing = self.is_awake && !self.wash.is_silent();
        let is_muted = course.map_or(self.is_sidechain, |course| !course.is_needed);
        self.is_muted = [self.is_muted[1], is_muted];
        let has_work = self.denoise_db.follow(denoise_db, pace) != 0.0
            || warp.changes_residual()
            || warp.soften_depth != 0.0
            || self.stretch != 1.0
            || course.is_some()
            || self.is_awake && !self.field.is_at_rest();
        let has_work = has_work && !is_muted || self.is_muted[0] != is_muted;
        let has_work = is_washing || has_work && !self.is_silent(sound, warp);
        // The hop after the last change still fades from it.
        self.is_wanted = std::mem::replace(&mut self.had_work, has_work) || has_work;
        self.keeps_step = warp.keeps_step();
        if self.is_wanted { self.framing.future() } else { 0 }
    }

    /// Writes the transformed residual of the hop, channel after channel. Returns false, and writes
    /// nothing, where that would be the residual itself.
    pub(crate) fn render(
        &mut self,
        sound: &Sound,
        Lead { warp, guides, edits, course }: Lead,
        output: &mut [f32],
    ) -> bool {
        let was_awake = std::mem::replace(&mut self.is_awake, self.is_wanted);
        self.profile = NoiseProfile::default();
        if !self.is_awake {
            if self.is_muted[1] {
                output.fill(0.0);
            }
            return self.is_muted[1];
        }
        let (hop, stretch, sample_rate_hz) = (self.hop, self.stretch, self.sample_rate_hz);
        let position_at = |sample: usize| sound.position - (hop - sample) as f64 / stretch;
        let hop_s = if was_awake { hop as f64 / sample_rate_hz } else { f64::INFINITY };
        let notes = (warp.edits_notes() && edits.len() > 0).then_some((sound.notes, edits));
        // Parting the notes of a chord takes the longest window.
        let is_chord =
            notes.is_some() && edits.len() > 1 || course.is_some_and(Course::parts_notes);
        self.framing.suit(if is_chord { Some(1.0) } else { lowest_strong_hz(guides) }, hop_s);
        if !was_awake {
            self.wake(sound, position_at(0).round() as i64);
        }
        for index in 0..self.steps {
            let samples = index * hop / self.steps..(index + 1) * hop / self.steps;
            let [earlier, position] = [samples.start, samples.end].map(position_at);
            let centre = position.round() as i64;
            let step = Step {
                sample_rate_hz,
                channels: self.channels,
                warp,
                guides,
                notes,
                course,
                share_left: (hop - samples.end) as f64 / hop as f64,
                stretch,
                frame_s: (hop as f64 / sample_rate_hz) as f32,
                length: samples.len(),
                advance: position - earlier,
                whole_advance: (centre - earlier.round() as i64) as usize,
                attack: Attack::around(
                    sound.attacks,
                    position,
                    self.framing.future(),
                    stretch,
                    sample_rate_hz,
                ),
                is_garbage: sound.is_garbage,
                touches_silence: self.framing.touches_silence(sound.input, centre),
            };
            self.field.listen(sound.input, centre, &mut self.framing);
            self.field.turn(&step, &self.framing);
            if self.is_muted[1] {
                self.field.regions.gains.fill(0.0);
                self.field.regions.weights.fill(0.0);
            }
            self.listen(sound, centre, &step);
            self.shape(&step);
            self.spill.find(&self.field, &self.spectra, self.framing.bin_hz(), &step);
            let cycles_per_bin = (position - centre as f64) as f32 / self.framing.size() as f32;
            self.mover.aim(&self.field.regions, cycles_per_bin);
            for (channel, output) in output.chunks_exact_mut(hop).enumerate() {
                let kept = self.move_regions(channel, cycles_per_bin, &step);
                let residual = (stretch == 1.0).then_some((sound.residual, centre));
                let output = &mut output[samples.clone()];
                self.overlap.add(
                    channel,
                    (&self.target, kept),
                    residual,
                    &mut self.framing,
                    output,
                );
            }
        }
        true
    }

    /// Whether there is nothing in the window, and no freeze waits for something.
    fn is_silent(&self, sound: &Sound, warp: &Warp) -> bool {
        let start = (sound.position - self.hop as f64 / self.stretch) as i64
            - Self::reach(self.sample_rate_hz) as i64;
        let holds = warp.holding.is_some_and(|holding| holding.is_frozen);
        !holds && sound.input.is_silent_from(start) && sound.residual.is_silent_from(start)
    }

    fn wake(&mut self, sound: &Sound, centre: i64) {
        self.field.restart(sound.input, centre, &mut self.framing);
        self.denoiser.reset();
        self.formants.iter_mut().for_each(Formants::reset);
        self.swell.reset();
        self.wash.reset();
        self.overlap.reset(self.is_muted[0]);
    }

    /// Measures the residual, less its steady noise.
    fn listen(&mut self, sound: &Sound, centre: i64, step: &Step) {
        let (spectra, power) = (&mut self.spectra, &mut self.power);
        self.framing.analyse(sound.residual, centre, spectra, power);
        let least_gain = level_gain(-self.denoise_db.value());
        self.denoiser.apply(least_gain, spectra, power, &self.field, step, &self.framing);
        if step.course.is_some() {
            let (bin_hz, scale) = (self.framing.bin_hz(), 1.0 / self.framing.noise_power());
            let regions = &self.field.regions;
            for start in regions.above_dc().step_by(WIDTH) {
                let [mut inputs_hz, mut morphed_hz, mut powers] = [[0.0; WIDTH]; 3];
                for (lane, at) in (0..WIDTH).zip(start..regions.len()) {
                    (inputs_hz[lane], morphed_hz[lane]) =
                        (regions.inputs[at] * bin_hz, regions.morphed_hz[at]);
                    powers[lane] = scale * power[regions.bins(at)].iter().sum::<f32>();
                }
                self.profile.add(&inputs_hz, &morphed_hz, &powers);
            }
        }
        let is_held = step.warp.holding.is_some() && step.warp.follow > 0.0;
        self.residual_power =
            if is_held { 2.0 * bands::mean(power) / self.framing.noise_power() } else { 0.0 };
        self.wash.follow(spectra, power, &self.field, step, &self.framing);
    }

    /// Gives each region its gain.
    fn shape(&mut self, step: &Step) {
        let (warp, bin_hz) = (step.warp, self.framing.bin_hz());
        let [power, earlier_power] = &self.field.powers;
        self.swell.follow(earlier_power, step);
        let muting = warp.holding.map_or(0.0, |holding| holding.muting);
        let unwashed = (1.0 - Wash::stretch_share(step)).sqrt();
        let regions = &mut self.field.regions;
        if muting != 0.0 || warp.soften_depth != 0.0 || unwashed != 1.0 {
            for at in 0..regions.len() {
                let (share, peak) = (warp.share(regions.inputs[at] * bin_hz), regions.peak(at));
                let softening = warp.soften_depth * (1.0 - self.swell.gain(peak, power[peak]));
                let unwashed = if peak == 0 { 1.0 } else { unwashed };
                regions.gains[at] *= unwashed * (1.0 - share * muting) * (1.0 - share * softening);
            }
        }
        if let Some(gain_at) = step.course.and(Colour::at(warp)) {
            for (gain, &morphed_hz) in regions.gains.iter_mut().zip(&regions.morphed_hz) {
                let (colour, is_heard) = (gain_at(morphed_hz), morphed_hz > Controls::RANGE_HZ.0);
                *gain *= if is_heard { colour } else { colour.min(1.0) };
            }
        }
        let [of_residual, of_wash] = &mut self.formants;
        if !warp.shapes_formants(step.course.is_some()) || warp.follow == 0.0 {
            return self.formants.iter_mut().for_each(Formants::reset);
        }
        let factors = of_residual.gains(
            &mut (0..regions.len()).map(|at| regions.get(at)),
            &self.power,
            bin_hz,
            step,
        );
        regions.gains.iter_mut().zip(factors).for_each(|(gain, factor)| *gain *= factor);
        if !self.wash.is_silent() {
            let factors = of_wash.gains(
                &mut self.wash.regions.iter().cloned(),
                &self.wash.power,
                bin_hz,
                step,
            );
            self.wash
                .regions
                .iter_mut()
                .zip(factors)
                .for_each(|(region, factor)| region.gain *= factor);
        }
    }

    /// Fills `target` with one channel's output. `cycles_per_bin` takes it from the window's peak to
    /// the step's end. Returns the share of the residual that is in it unchanged.
    fn move_regions(&mut self, channel: usize, cycles_per_bin: f32, step: &Step) -> f32 {
        let (spectrum, source, target) =
            (&self.spectra[channel], &mut self.source, &mut self.target);
        let (bin_hz, ends) = (self.framing.bin_hz(), [0, spectrum.bins() - 1]);
        let gains = self.colour.gains(step.warp, bin_hz);
        // Under a morph the regions have their colour already.
        let is_coloured = step.course.is_none();
        widest!(_ => for (source, values) in source.parts_mut().into_iter().zip(spectrum.parts()) {
            for ((source, value), &gain) in source.iter_mut().zip(values).zip(gains) {
                *source = value * if is_coloured { gain } else { 1.0 };
            }
        });
        // A dark tilt must not raise DC and what lies below hearing.
        let unheard =
            self.field.regions.dc_bins().max((Controls::RANGE_HZ.0 / bin_hz) as usize + 1);
        for bin in (0..unheard).filter(|&bin| gains[bin] > 1.0) {
            source.set(bin, spectrum.at(bin));
        }
        // The outermost bins stand for both signs of their frequency, and the others for one.
        ends.into_iter().for_each(|bin| source.set(bin, 0.5 * source.at(bin)));
        target.clear();
        self.mover.add(&self.field.regions, source, target);
        self.spill.add([&self.field.spectra[0][channel], spectrum], source, cycles_per_bin, target);
        self.wash.add(channel, gains, &self.framing, target);
        ends.into_iter().for_each(|bin| target.set(bin, (2.0 * target.at(bin).re).into()));
        overlap::kept_share(spectrum, target)
    }
}

fn lowest_strong_hz(guides: &[Guide]) -> Option<f32> {
    let live = || guides.iter().filter(|guide| guide.is_live);
    let strongest = live().map(|guide| guide.power).fold(0.0, f32::max);
    live().find(|guide| guide.power > STRONG_SHARE * strongest).map(|guide| guide.input_hz)
}
