//! A host's events as the Player's gestures.

use nice_plug::prelude::NoteEvent as HostEvent;

use crate::player::{Address, Expression, Gesture};

/// The framework's VST3 wrapper gives brightness as expression, and the other way round.
pub(super) fn gesture(event: HostEvent<()>, is_vst3: bool) -> Option<Gesture> {
    let key = match event {
        HostEvent::NoteOn { key, .. }
        | HostEvent::NoteOff { key, .. }
        | HostEvent::Choke { key, .. }
        | HostEvent::PolyTuning { key, .. }
        | HostEvent::PolyVolume { key, .. }
        | HostEvent::PolyPan { key, .. }
        | HostEvent::PolyPressure { key, .. }
        | HostEvent::PolyVibrato { key, .. }
        | HostEvent::PolyBrightness { key, .. }
        | HostEvent::PolyExpression { key, .. } => key.number(),
        _ => None,
    };
    let notes = Address {
        id: event.voice_id().and_then(|it| it.id()),
        channel: event.channel().and_then(|it| it.number()),
        key,
    };
    let express = |expression, value| Gesture::Express(notes, expression, value);
    // Whole numbers again, so that a wheel at rest is exactly 0.
    let seven_bits = |share: f32| (share * 127.0).round().clamp(0.0, 127.0) as u8;
    Some(match event {
        HostEvent::NoteOn { velocity, .. } => Gesture::Press(notes, velocity),
        HostEvent::NoteOff { .. } => Gesture::Release(notes),
        HostEvent::Choke { .. } => Gesture::Choke(notes),
        HostEvent::PolyTuning { tuning, .. } => express(Expression::Tuning, tuning),
        HostEvent::PolyVolume { gain, .. } => express(Expression::Volume, gain),
        HostEvent::PolyPan { pan, .. } => express(Expression::Pan, pan),
        HostEvent::PolyPressure { pressure, .. } => express(Expression::Pressure, pressure),
        HostEvent::PolyVibrato { vibrato, .. } => express(Expression::Vibrato, vibrato),
        HostEvent::PolyBrightness { brightness: value, .. }
        | HostEvent::PolyExpression { expression: value, .. } => {
            match matches!(event, HostEvent::PolyBrightness { .. }) != is_vst3 {
                true => express(Expression::Brightness, 2.0 * value - 1.0),
                false => express(Expression::Swell, value),
            }
        }
        HostEvent::MidiCC { channel, cc, value, .. } => {
            Gesture::Control(channel, cc, seven_bits(value))
        }
        HostEvent::MidiChannelPressure { channel, pressure, .. } => {
            Gesture::Control(channel, Gesture::PRESSURE, seven_bits(pressure))
        }
        HostEvent::MidiPitchBend { channel, value, .. } if !value.is_nan() => {
            Gesture::Bend(channel, (value.clamp(0.0, 1.0) * 16_383.0).round() as i16 - 8_192)
        }
        _ => return None,
    })
}
