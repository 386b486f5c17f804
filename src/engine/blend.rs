//! What the renderer does more with a sidechain: the morph, and a shifter for the second residual.

use crate::model::{NoteFrame, Sidechain, Sound};
use crate::synthesis::residual::Shifter;
use crate::synthesis::sines::Sines;
use crate::transform::{Backdrop, Gesture, Lead, Morph};

pub(super) struct Blend {
    morph: Morph,
    shifter: Shifter,
    /// The sidechain's transformed residual, channel after channel.
    shifted: Vec<f32>,
}

impl Blend {
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        max_hop: usize,
        max_partials: usize,
    ) -> Self {
        Self {
            morph: Morph::new(max_partials, sample_rate_hz),
            shifter: Shifter::for_sidechain(sample_rate_hz, channels),
            shifted: vec![0.0; channels * max_hop],
        }
    }

    pub(super) fn reset(&mut self, hop: usize, lookahead: usize, stretch: f64) {
        self.morph.reset();
        self.shifter.reset(hop, lookahead, stretch);
    }

    /// Moves `sines` on to the sound between, and steers the input's `shifter` and its own. Returns
    /// how far ahead each will read.
    pub(super) fn transform(
        &mut self,
        (sound, sidechain): (&Sound, &Sidechain),
        (gesture, pace): (Gesture, f32),
        sines: &mut Sines,
        shifter: &mut Shifter,
    ) -> [usize; 2] {
        {
            let views = (shifter.backdrop(sound), self.shifter.backdrop(&sidechain.sound));
            let backdrops: [&dyn Backdrop; 2] = [&views.0, &views.1];
            self.morph.run(sound, sidechain, (gesture, pace), sines.timing(), backdrops);

            let backdrop = self.morph.backdrop(backdrops);
            sines.advance((sound.frame, self.morph.output()), sound.notes, gesture, &backdrop);
        }
        self.morph.follow(sines.chain());
        let ([own, other], denoise_db) = (leads(&self.morph, sines), gesture.controls.denoise_db);
        [
            shifter.steer(sound, own, denoise_db, pace),
            self.shifter.steer(&sidechain.sound, other, denoise_db, pace),
        ]
    }

    /// [`Shifter::render`] for the input's residual.
    pub(super) fn shift(
        &self,
        sound: &Sound,
        sines: &Sines,
        shifter: &mut Shifter,
        output: &mut [f32],
    ) -> bool {
        let sound = Sound { notes: self.notes().unwrap_or(sound.notes), ..*sound };
        shifter.render(&sound, leads(&self.morph, sines)[0], output)
    }

    /// Adds the sidechain's residual to what `shift` gave. Returns false if it has none to add.
    pub(super) fn add_sidechain(
        &mut self,
        sounds: [&Sound; 2],
        sines: &Sines,
        shifter: &Shifter,
        (output, is_shifted): (&mut [f32], bool),
    ) -> bool {
        let notes = self.morph.output().map_or(sounds[0].notes, |output| output.notes);
        let shifted = &mut self.shifted[..output.len()];
        self.shifter.render(&Sound { notes, ..*sounds[1] }, leads(&self.morph, sines)[1], shifted);
        self.morph.hear_residuals([&shifter.profile, &self.shifter.profile], sines.timing());
        if !self.shifter.is_awake() {
            return false;
        }
        let (sound, hop) = (sounds[0], output.len() / sines.timing().channels);
        for (channel, output) in output.chunks_exact_mut(hop).enumerate().filter(|_| !is_shifted) {
            sound.residual.read(channel, sound.position as i64 - hop as i64, output);
        }
        output.iter_mut().zip(shifted).for_each(|(sum, sample)| *sum += *sample);
        true
    }

    /// How long ago an attack came in a sound that is heard.
    pub(super) fn attack_s(&self, sounds: [&Sound; 2]) -> Option<f64> {
        let heard = sounds.into_iter().zip(self.morph.heard()).filter(|it| it.1);
        heard.filter_map(|(sound, _)| sound.attack_s()).reduce(f64::max)
    }

    /// The notes of the sound between, unless that is the input.
    pub(super) fn notes(&self) -> Option<&NoteFrame> {
        Some(self.morph.output()?.notes)
    }
}

fn leads<'a>(morph: &'a Morph, sines: &'a Sines) -> [Lead<'a>; 2] {
    let lead = sines.lead();
    match morph.courses() {
        Some(courses) => courses.map(|it| Lead { guides: &it.guides, course: Some(it), ..lead }),
        None => [lead, Lead { guides: &[], ..lead }],
    }
}
