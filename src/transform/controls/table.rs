//! The one list of controls: each line makes a field, its neutral value and its row of the table.
//! `@each` makes an array, with a row for each element.

use super::kind::{SHARE, SILENT_DB, Value, centred, linear, skewed};
use super::{GainCurve, Group, Key, Kind, Scale, Solo, TuneTo, Unit};

/// One row of the table of controls. Every value is an `f32`: a switch is 0 or 1, and a choice is
/// its position in the list.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Control<Table = Controls> {
    /// The flag, the preset key and the plugin parameter id. It never changes.
    pub id: &'static str,
    /// The name that hosts and the editor show.
    pub name: &'static str,
    /// What it does, in a sentence.
    pub help: &'static str,
    /// Where it belongs.
    pub group: Group,
    /// Which values it takes.
    pub kind: Kind,
    pub(crate) read: fn(&Table) -> f32,
    pub(crate) write: fn(&mut Table, f32),
}

impl Controls {
    /// A level at or below this is silence.
    pub const SILENT_DB: f32 = SILENT_DB;
    /// The ends of `low_hz` and `high_hz`. An edge that stands there is open.
    pub const RANGE_HZ: (f32, f32) = (20.0, 20_000.0);
}

impl Default for Controls {
    fn default() -> Self {
        Self::NEUTRAL
    }
}

macro_rules! controls {
    ($($group:ident {
        $($field:ident: $type:ty = $neutral:expr, $id:literal, $name:literal, $kind:expr,
          $help:literal;)*
    } $(@each $array:ident: [$element:ty; $length:literal] = $each_neutral:expr, $each_kind:expr,
        $each_help:literal { $($index:literal $each_id:literal $each_name:literal,)+ })*
    )+) => {
        /// The transform and mix controls. Start from `Controls::default()`, which changes nothing,
        /// and assign fields. [`Control::ALL`] gives their ranges; values beyond them are clamped.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct Controls {
            $(
                $(#[doc = $help] pub $field: $type,)*
                $(#[doc = $each_help] pub $array: [$element; $length],)*
            )+
            /// A gain by input frequency. It is not in the table.
            pub curve: GainCurve,
        }

        impl Controls {
            /// The defaults, with which the output is the input.
            pub const NEUTRAL: Self = Self {
                $($($field: $neutral,)* $($array: [$each_neutral; $length],)*)+
                curve: GainCurve::FLAT,
            };
        }

        impl Control {
            /// Every control, group by group.
            pub const ALL: &[Self] = &[$($(Self {
                id: $id,
                name: $name,
                help: $help,
                group: Group::$group,
                kind: $kind,
                read: |controls| controls.$field.to_number(),
                write: |controls, number| controls.$field = Value::from_number(number),
            },)* $($(Self {
                id: $each_id,
                name: $each_name,
                help: $each_help,
                group: Group::$group,
                kind: $each_kind,
                read: |controls| controls.$array[$index].to_number(),
                write: |controls, number| controls.$array[$index] = Value::from_number(number),
            },)+)*)+];
        }
    };
}

const OFFSET: Kind = linear(-1.0, 1.0, Unit::Share);
const DEPTH: Kind = linear(0.0, 3.0, Unit::Share);
const LEVEL: Kind = skewed(SILENT_DB, 12.0, Unit::Level, 2.0);
const EDGE: Kind = skewed(Controls::RANGE_HZ.0, Controls::RANGE_HZ.1, Unit::Hz, 0.2);

controls! {
    Select {
        low_hz: f32 = Controls::RANGE_HZ.0, "low-hz", "Low Edge", EDGE,
            "Sound below this frequency passes untouched.";
        high_hz: f32 = Controls::RANGE_HZ.1, "high-hz", "High Edge", EDGE,
            "Sound above this frequency passes untouched.";
        strongest: u32 = 0, "strongest", "Strongest", Kind::Count { max: 128 },
            "Keeps only this many of the strongest partials; 0 keeps all.";
        min_age_ms: f32 = 0.0, "min-age-ms", "Min Age", skewed(0.0, 2_000.0, Unit::Ms, 0.4),
            "Mutes each partial until it has lasted this long.";
        tilt_db_per_octave: f32 = 0.0, "tilt", "Tilt", linear(-12.0, 12.0, Unit::DbPerOctave),
            "Brightens or darkens the sound, about 1 kHz.";
        denoise_db: f32 = 0.0, "denoise", "Denoise", linear(0.0, 40.0, Unit::Db),
            "Turns steady hiss and rumble down by up to this much.";
    }
    Pitch {
        pitch_semitones: f32 = 0.0, "pitch", "Pitch", linear(-24.0, 24.0, Unit::Semitones),
            "Transposes the sound.";
        fine_cents: f32 = 0.0, "fine", "Fine", linear(-100.0, 100.0, Unit::Cents),
            "Adds to the pitch.";
        keep_formants: bool = false, "keep-formants", "Keep Formants", Kind::Switch,
            "Holds the spectral envelope in place while the partials move.";
        formant_semitones: f32 = 0.0, "formant", "Formant", linear(-24.0, 24.0, Unit::Semitones),
            "Moves the spectral envelope without changing the pitch.";
        shift_hz: f32 = 0.0, "shift-hz", "Shift", centred(5_000.0, Unit::Hz, 0.3),
            "Adds the same frequency to every partial.";
        inharmonic_cents_per_octave: f32 = 0.0, "inharmonic", "Inharmonic",
            centred(600.0, Unit::CentsPerOctave, 0.5),
            "Widens or narrows every octave, counted from the pivot.";
        pivot_hz: f32 = 220.0, "pivot-hz", "Pivot", skewed(20.0, 5_000.0, Unit::Hz, 0.25),
            "The frequency that the inharmonic stretch leaves in place.";
    }
    Tune {
        snap: f32 = 0.0, "snap", "Snap", SHARE,
            "Pulls each partial, or each note, to the nearest note, and keeps its vibrato.";
        tune_to: TuneTo = TuneTo::Scale, "tune-to", "Tune To", Kind::Choice(TuneTo::NAMES),
            "Takes the notes from the scale, or from MIDI in every octave or as played.";
        key: Key = Key::C, "key", "Key", Kind::Choice(Key::NAMES),
            "The first note of the scale.";
        scale: Scale = Scale::Chromatic, "scale", "Scale", Kind::Choice(Scale::NAMES),
            "The notes that partials are pulled to.";
        harmonics: bool = false, "harmonics", "Harmonics", Kind::Switch,
            "Tunes whole notes and not single partials, so that each keeps its timbre.";
        glide_ms: f32 = 30.0, "glide-ms", "Glide", skewed(0.0, 2_000.0, Unit::Ms, 0.3),
            "The time that a partial takes to reach a new note.";
        hysteresis_cents: f32 = 20.0, "hysteresis", "Hysteresis", linear(0.0, 50.0, Unit::Cents),
            "How far past halfway a partial must go before it changes note.";
        reference_hz: f32 = 440.0, "reference-hz", "Reference", linear(400.0, 480.0, Unit::Hz),
            "The frequency of the note A4.";
        custom_scale: bool = false, "custom-scale", "Custom Scale", Kind::Switch,
            "Uses the notes that are switched on, in place of the key and scale.";
    }
    @each scale_has: [bool; 12] = true, Kind::Switch,
        "Whether this note is in the custom scale." {
            0 "scale-c" "Scale C", 1 "scale-c-sharp" "Scale C#", 2 "scale-d" "Scale D",
            3 "scale-d-sharp" "Scale D#", 4 "scale-e" "Scale E", 5 "scale-f" "Scale F",
            6 "scale-f-sharp" "Scale F#", 7 "scale-g" "Scale G", 8 "scale-g-sharp" "Scale G#",
            9 "scale-a" "Scale A", 10 "scale-a-sharp" "Scale A#", 11 "scale-b" "Scale B",
    }
    Notes {}
    @each note_shifts_semitones: [f32; 12] = 0.0, linear(-24.0, 24.0, Unit::Semitones),
        "Moves this note, in every octave." {
            0 "shift-c" "Shift C", 1 "shift-c-sharp" "Shift C#", 2 "shift-d" "Shift D",
            3 "shift-d-sharp" "Shift D#", 4 "shift-e" "Shift E", 5 "shift-f" "Shift F",
            6 "shift-f-sharp" "Shift F#", 7 "shift-g" "Shift G", 8 "shift-g-sharp" "Shift G#",
            9 "shift-a" "Shift A", 10 "shift-a-sharp" "Shift A#", 11 "shift-b" "Shift B",
    }
    @each note_gains_db: [f32; 12] = 0.0, LEVEL,
        "The level of this note, in every octave." {
            0 "gain-c" "Gain C", 1 "gain-c-sharp" "Gain C#", 2 "gain-d" "Gain D",
            3 "gain-d-sharp" "Gain D#", 4 "gain-e" "Gain E", 5 "gain-f" "Gain F",
            6 "gain-f-sharp" "Gain F#", 7 "gain-g" "Gain G", 8 "gain-g-sharp" "Gain G#",
            9 "gain-a" "Gain A", 10 "gain-a-sharp" "Gain A#", 11 "gain-b" "Gain B",
    }
    Harmony {
        harmony_midi: bool = false, "harmony-midi", "MIDI Voices", Kind::Switch,
            "Puts the added voices on the held MIDI notes, in place of steps of the scale.";
        harmony_width: f32 = 0.5, "harmony-width", "Voice Width", SHARE,
            "Spreads the added voices between left and right.";
    }
    @each voice_steps: [f32; 4] = 0.0, linear(-24.0, 24.0, Unit::Steps),
        "Adds a voice this many steps of the scale away: 2 is a third, and 0 is off." {
            0 "voice-1" "Voice 1", 1 "voice-2" "Voice 2", 2 "voice-3" "Voice 3",
            3 "voice-4" "Voice 4",
    }
    @each voice_levels_db: [f32; 4] = -3.0, LEVEL,
        "The level of this added voice." {
            0 "voice-1-level" "Voice 1 Level", 1 "voice-2-level" "Voice 2 Level",
            2 "voice-3-level" "Voice 3 Level", 3 "voice-4-level" "Voice 4 Level",
    }
    Motion {
        vibrato: f32 = 1.0, "vibrato", "Vibrato", DEPTH,
            "Scales each note's vibrato: 0 flattens it, 1 leaves it, 3 triples it.";
        tremolo: f32 = 1.0, "tremolo", "Tremolo", DEPTH,
            "Scales each note's tremolo: 0 flattens it, 1 leaves it, 3 triples it.";
        soften_ms: f32 = 0.0, "soften-ms", "Soften", skewed(0.0, 2_000.0, Unit::Ms, 0.4),
            "Fades in all that an attack adds, over this time.";
        sustain_s: f32 = 0.0, "sustain", "Sustain", skewed(0.0, 60.0, Unit::Seconds, 0.25),
            "Lets the sound ring on, falling by 60 dB in this time.";
        freeze: bool = false, "freeze", "Freeze", Kind::Switch,
            "Holds what sounds now or, in silence, the next sound.";
        spread: f32 = 0.0, "spread", "Spread", SHARE,
            "Gives each partial its own place between left and right.";
    }
    Sidechain {
        morph: f32 = 0.0, "morph", "Morph", SHARE,
            "Makes one sound between the input (0) and the sidechain (1).";
        morph_pitch: f32 = 0.0, "morph-pitch", "Morph Pitch", OFFSET,
            "Adds to Morph for the pitch alone.";
        morph_timbre: f32 = 0.0, "morph-timbre", "Morph Timbre", OFFSET,
            "Adds to Morph for the timbre alone.";
        morph_loudness: f32 = 0.0, "morph-loudness", "Morph Loudness", OFFSET,
            "Adds to Morph for the loudness alone.";
        tune_to_sidechain: f32 = 0.0, "tune-to-sidechain", "Tune to Sidechain", SHARE,
            "Pulls each note to the nearest that the sidechain plays, in any octave.";
        unmask_db: f32 = 0.0, "unmask", "Unmask", linear(0.0, 40.0, Unit::Db),
            "Turns the partials that collide with the sidechain's down by this much.";
    }
    Mix {
        sines_db: f32 = 0.0, "sines", "Sines", LEVEL,
            "The level of the partials.";
        residual_db: f32 = 0.0, "residual", "Residual", LEVEL,
            "The level of all that is not partials: transients and noise.";
        transients_db: f32 = 0.0, "transients", "Transients", LEVEL,
            "The level of the residual at attacks.";
        noise_db: f32 = 0.0, "noise", "Noise", LEVEL,
            "The level of the residual between attacks.";
        follow: f32 = 1.0, "follow", "Follow", SHARE,
            "How far the residual follows the transforms: at 0 only the partials change.";
        solo: Solo = Solo::Off, "solo", "Solo", Kind::Choice(Solo::NAMES),
            "Plays one part alone.";
        mix: f32 = 1.0, "mix", "Mix", SHARE,
            "Blends the input (0) with the processed sound (1).";
        gain_db: f32 = 0.0, "gain", "Output Gain", linear(-24.0, 24.0, Unit::Db),
            "The level of the output.";
        limit: bool = false, "limit", "Limit", Kind::Switch,
            "Keeps the output's peaks under full scale.";
        bypass: bool = false, "bypass", "Bypass", Kind::Switch,
            "Passes the input, with the same delay.";
    }
}
