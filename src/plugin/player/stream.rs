//! Keeps a Player in step with the parameters, the deck and the editor.

use std::ops::Range;
use std::time::Instant;

use crate::editor::Monitor;
use crate::parameters::{Outlet, Parameters};
use crate::player::{Gesture, Playable, Player};

pub(super) struct Stream {
    player: Player,
    outlet: Outlet,
}

impl Stream {
    /// `None` at a rate that cannot be played.
    pub fn new(sample_rate_hz: f64, parameters: &Parameters, monitor: &Monitor) -> Option<Self> {
        let outlet = parameters.saved.deck.as_ref()?.connect(sample_rate_hz).ok();
        monitor.set_refused_rate(outlet.is_none().then_some(sample_rate_hz));
        outlet.map(|outlet| Self { player: Player::new(sample_rate_hz), outlet })
    }

    pub fn reset(&mut self) {
        self.player.reset();
    }

    pub fn is_at_rest(&self) -> bool {
        self.player.is_at_rest()
    }

    /// Writes a block in pieces, so that each gesture lands on its own sample.
    pub fn process(
        &mut self,
        block: &mut [&mut [f32]],
        gestures: impl Iterator<Item = (usize, Gesture)>,
        parameters: &Parameters,
        monitor: &Monitor,
    ) {
        let (player, started) = (&mut self.player, monitor.is_watched().then(Instant::now));
        let playable = self.outlet.newest(|old| player.leave(old));
        (player.playing, player.controls) = (parameters.playing(), parameters.controls());
        player.audition(playable, monitor.audition());
        let (length, mut done) = (block.first().map_or(0, |channel| channel.len()), 0);
        for (sample, gesture) in gestures {
            let sample = sample.clamp(done, length);
            write(player, playable, block, done..sample);
            player.follow(playable, gesture);
            done = sample;
        }
        write(player, playable, block, done..length);
        if let Some(started) = started {
            monitor.report(
                player.places_s(playable),
                block,
                started.elapsed(),
                playable.sample_rate_hz,
            );
        }
    }
}

fn write(player: &mut Player, playable: &Playable, block: &mut [&mut [f32]], span: Range<usize>) {
    match block {
        [left, right] => player.process(playable, [&mut left[span.clone()], &mut right[span]]),
        [mono] => {
            for left in mono[span].chunks_mut(256) {
                let right = &mut [0.0; 256][..left.len()];
                player.process(playable, [left, right]);
                left.iter_mut().zip(right).for_each(|(left, right)| *left = left.midpoint(*right));
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use assert_no_alloc::{assert_no_alloc, violation_count};

    use super::*;
    use crate::player::{Address, Adjustment, Audition, FactorySound};

    /// The trap counts frees too. Each sound that is replaced here has no owner but the deck's outlet.
    #[test]
    fn loading_and_editing_make_the_audio_thread_neither_allocate_nor_free() {
        let (parameters, monitor) = (Parameters::player(), Arc::<Monitor>::default());
        let (deck, _watch) = (parameters.saved.deck.as_ref().unwrap(), monitor.watch());
        let mut stream = Stream::new(44_100.0, &parameters, &monitor).unwrap();
        let mut channels = [[0.0; 1_024]; 2];
        for round in 0..12_u8 {
            let playable = deck.playable();
            let up = Adjustment { semitones: 1.0, ..Adjustment::default() };
            match round % 4 {
                0 => deck.set(
                    &playable.sound,
                    playable.edited(playable.sound.adjusted(&[0, 1], up).unwrap()).into(),
                ),
                1 => deck.solo(Some(&[0, 2])),
                2 => deck.solo(None),
                _ => {
                    let sound = FactorySound::ALL[usize::from(round) / 4 + 1].sound();
                    deck.set(
                        &playable.sound,
                        Playable::new(sound, 48_000.0, &|_| true).unwrap().into(),
                    );
                    // An edit of the sound that has just gone must not bring that back.
                    deck.set(&playable.sound, playable.clone());
                    assert!(!deck.playable().sound.is(&playable.sound));
                }
            }
            drop(playable);
            monitor.set_audition(
                [None, Some(Audition::Moment(0.3)), Some(Audition::Key(60))]
                    [usize::from(round % 3)],
            );
            assert_no_alloc(|| {
                let press = |at: u8| {
                    (100 * usize::from(at), Gesture::Press(Address::midi(0, 40 + round + at), 1.0))
                };
                let mut block = channels.each_mut().map(|channel| &mut channel[..]);
                stream.process(
                    &mut block[..1 + usize::from(round % 2)],
                    (0..5).map(press),
                    &parameters,
                    &monitor,
                );
            });
            assert!(channels[0].iter().any(|&sample| sample != 0.0));
        }
        assert_no_alloc(|| stream.reset());
        assert_eq!(violation_count(), 0);
    }
}
