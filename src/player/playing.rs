//! The Player's own controls, in a table like that of the transforms.

use crate::transform::controls::kind::{SHARE, Value, centred, linear, skewed};
use crate::transform::{Control, Controls, Group, Kind, Unit};

macro_rules! playing {
    ($($field:ident: $type:ty = $default:expr, $id:literal, $name:literal, $kind:expr, $help:literal;)+) => {
        /// How the keys play the sound. With the defaults, the root at full velocity plays it as it is.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct Playing {
            $(#[doc = $help] pub $field: $type,)+
        }

        impl Default for Playing {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        impl Playing {
            /// Each is a flag and a parameter, whose id and range never change.
            pub const CONTROLS: &[Control<Self>] = &[$(Control {
                id: $id,
                name: $name,
                help: $help,
                group: Group::Play,
                kind: $kind,
                read: |playing| playing.$field.to_number(),
                write: |playing, number| playing.$field = Value::from_number(number),
            },)+];
        }
    };
}

const TIME: Kind = skewed(0.0, 20_000.0, Unit::Ms, 0.25);

playing! {
    speed: f32 = 1.0, "speed", "Speed", centred(4.0, Unit::Share, 0.5),
        "How fast the sound goes by, at any pitch: 0 holds one moment, and below 0 it runs backwards.";
    position: f32 = 0.0, "position", "Position", SHARE,
        "Where notes start in the sound. A change also moves the notes that are playing.";
    is_looping: bool = false, "loop", "Loop", Kind::Switch,
        "Repeats the part between the loop's ends for as long as a note sounds.";
    loop_start: f32 = 0.25, "loop-start", "Loop Start", SHARE, "Where the loop starts in the sound.";
    loop_end: f32 = 0.6, "loop-end", "Loop End", SHARE, "Where the loop ends in the sound.";
    loop_fade_ms: f32 = 250.0, "loop-fade-ms", "Loop Fade", skewed(0.0, 5_000.0, Unit::Ms, 0.3),
        "The time over which the partials at the loop's end turn into those at its start.";
    attack_ms: f32 = 0.0, "attack-ms", "Attack", TIME, "The time that a note takes to fade in.";
    decay_ms: f32 = 1_000.0, "decay-ms", "Decay", TIME, "The time that it then takes to reach the sustain level.";
    sustain_level: f32 = 1.0, "sustain-level", "Sustain Level", SHARE, "The level at which a held note stays.";
    release_ms: f32 = 300.0, "release-ms", "Release", TIME, "The time that a note takes to end once it is let go.";
    velocity: f32 = 1.0, "velocity", "Velocity", SHARE, "How far a note's level follows its velocity.";
    key_glide_ms: f32 = 0.0, "key-glide-ms", "Key Glide", skewed(0.0, 5_000.0, Unit::Ms, 0.3),
        "The time that a note takes to slide from the key before it.";
    is_mono: bool = false, "mono", "Mono", Kind::Switch,
        "Plays one note at a time. A key that overlaps the last one goes on in the sound.";
    bend_semitones: f32 = 2.0, "bend-range", "Bend Range", linear(0.0, 48.0, Unit::Semitones),
        "The reach of the pitch wheel, unless MIDI sets another.";
}

impl Playing {
    /// The loop's ends, the earlier first.
    pub fn loop_shares(&self) -> [f32; 2] {
        [self.loop_start.min(self.loop_end), self.loop_start.max(self.loop_end)]
    }

    /// Why changing the control with this id, of either table, would make no difference, if so.
    pub fn idle_because(&self, id: &str, controls: &Controls) -> Option<&'static str> {
        match id {
            // The keys change the pitch.
            "keep-formants" => None,
            "loop-start" | "loop-end" | "loop-fade-ms" if !self.is_looping => Some("loop is off"),
            "loop" | "loop-start" | "loop-end" | "loop-fade-ms" if self.speed == 0.0 => {
                Some("speed is 0")
            }
            "loop-fade-ms" if self.loop_shares() == [0.0, 1.0] => {
                Some("there is no sound beyond the loop to fade with")
            }
            "decay-ms" if self.sustain_level == 1.0 => Some("sustain-level is 1"),
            _ if Control::find(id)?.group == Group::Sidechain => {
                Some("the Player has no sidechain")
            }
            _ => Control::find(id)?.idle_because(controls),
        }
    }
}
