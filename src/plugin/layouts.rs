//! The plugins' inputs and outputs.

use nice_plug::prelude::{AudioIOLayout, NonZeroU32, PortNames, new_nonzero_u32};

const NONE: &[NonZeroU32] = &[];
const MONO: &[NonZeroU32] = &[new_nonzero_u32(1)];
const STEREO: &[NonZeroU32] = &[new_nonzero_u32(2)];

/// A project saves a layout by its place, so the first three keep their main ports, and the list only grows.
pub(super) const CLAP: &[AudioIOLayout] = &[
    layout("Stereo with sidechain", 2, 2, STEREO),
    layout("Mono with sidechain", 1, 1, MONO),
    layout("Mono to stereo with sidechain", 1, 2, STEREO),
    layout("Stereo with mono sidechain", 2, 2, MONO),
    layout("Mono with stereo sidechain", 1, 1, STEREO),
    layout("Stereo", 2, 2, NONE),
    layout("Mono", 1, 1, NONE),
    layout("Mono to stereo", 1, 2, NONE),
];

/// The framework finds only a sidechain that is as wide as the input. `vst3::sidechain` fits the host's to that.
pub(super) const VST3: &[AudioIOLayout] =
    &[CLAP[0], CLAP[1], AudioIOLayout { aux_input_ports: MONO, ..CLAP[2] }];

pub(super) const PLAYER: &[AudioIOLayout] =
    &[layout("Stereo", 0, 2, NONE), layout("Mono", 0, 1, NONE)];

const fn layout(
    name: &'static str,
    inputs: u32,
    outputs: u32,
    sidechain: &'static [NonZeroU32],
) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        aux_input_ports: sidechain,
        names: PortNames {
            layout: Some(name),
            aux_inputs: &["Sidechain"],
            ..PortNames::const_default()
        },
        ..AudioIOLayout::const_default()
    }
}
