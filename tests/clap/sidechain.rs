//! The sidechain's port, and the layouts that projects have saved.

use clack_extensions::audio_ports::{AudioPortFlags, AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_host::prelude::ClapId;

use crate::host::Host;
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

/// Each layout's channels, by its id: of the input, the output and the sidechain.
const LAYOUTS: [[usize; 3]; 8] =
    [[2, 2, 2], [1, 1, 1], [1, 2, 2], [2, 2, 1], [1, 1, 2], [2, 2, 0], [1, 1, 0], [1, 2, 0]];

fn with_layout(id: usize, values: &[(&str, &str)]) -> Host {
    let mut host = Host::with_layout(LAYOUTS[id][0], LAYOUTS[id][1]);
    let plugin = host.instance.plugin_handle();
    plugin
        .get_extension::<PluginAudioPortsConfig>()
        .unwrap()
        .select(&plugin, ClapId::new(id as u32))
        .unwrap();
    values.iter().for_each(|(name, text)| host.set(name, text));
    host.activate(RATE_HZ);
    host
}

#[test]
fn the_main_ports_keep_their_released_ids_in_every_layout() {
    for (id, [inputs, outputs, sidechains]) in LAYOUTS.into_iter().enumerate() {
        let mut host = with_layout(id, &[]);
        let plugin = host.instance.plugin_handle();
        let ports = plugin.get_extension::<PluginAudioPorts>().unwrap();
        let describe = |is_input| {
            Vec::from_iter((0..ports.count(&plugin, is_input)).map(|index| {
                let mut buffer = AudioPortInfoBuffer::new();
                let port = ports.get(&plugin, index, is_input, &mut buffer).unwrap();
                (
                    port.id.get(),
                    port.channel_count as usize,
                    port.flags.contains(AudioPortFlags::IS_MAIN),
                    port.in_place_pair.map(|it| it.get()),
                )
            }))
        };
        let pair = |id| (inputs == outputs).then_some(id);
        let expected = [(0, inputs, true, pair(1)), (2, sidechains, false, None)];
        assert_eq!(describe(true), expected[..1 + usize::from(sidechains > 0)]);
        assert_eq!(describe(false), [(1, outputs, true, pair(0))]);
    }
}

#[test]
fn a_mono_or_stereo_sidechain_comes_out_at_1_with_the_input_s_latency() {
    let length = samples(RATE_HZ, 1.0);
    for (id, [inputs, outputs, sidechains]) in LAYOUTS.into_iter().enumerate().take(5) {
        let mut host = with_layout(id, &[("Morph", "100")]);
        assert_eq!(host.latency, Host::playing(RATE_HZ, 2, &[]).latency);
        let sidechain = mixture(RATE_HZ, sidechains, length);
        host.sidechain = sidechain.clone();
        let output = host.run(&vec![tone(RATE_HZ, 200.0, length); inputs]);
        let mean = Vec::from_iter(
            (0..length).map(|n| 0.5 * (sidechain[0][n] + sidechain[sidechains - 1][n])),
        );
        for (channel, output) in output.iter().enumerate() {
            let wanted = if outputs == sidechains { &sidechain[channel] } else { &mean };
            assert!(match_db(wanted, &output[host.latency..]) > 100.0, "layout {id}");
        }
    }
}

#[test]
fn a_host_that_passes_no_sidechain_gets_the_input() {
    let input = mixture(RATE_HZ, 2, samples(RATE_HZ, 0.6));
    for id in [0, 5] {
        let mut host = with_layout(id, &[("Morph", "100"), ("Unmask", "20")]);
        let output = host.run(&input);
        assert!(output[1][host.latency..] == input[1][..input[1].len() - host.latency]);
    }
}

#[test]
fn neither_blocks_nor_sleep_change_a_sample_of_a_morph() {
    let phrase =
        |hz| [tone(RATE_HZ, hz, samples(RATE_HZ, 0.8)), vec![0.0; samples(RATE_HZ, 1.5)]].concat();
    // In the last phrase the sidechain sounds alone, and must keep the plugin awake.
    let input = vec![[phrase(220.0), phrase(262.0), phrase(0.0)].concat()];
    let sidechain =
        vec![[phrase(330.0), phrase(311.0), tone(RATE_HZ, 392.0, samples(RATE_HZ, 2.3))].concat()];
    let [awake, asleep] = [(false, 512), (true, 333)].map(|(lets_sleep, block)| {
        let mut host = with_layout(1, &[("Morph", "50")]);
        (host.sidechain, host.lets_sleep) = (sidechain.clone(), lets_sleep);
        let change = [(30_001, host.typed("Morph Timbre", "20"))];
        host.run_with(&input, &change, || block).remove(0)
    });
    assert_pitch(RATE_HZ, &awake[samples(RATE_HZ, 0.5)..samples(RATE_HZ, 0.8)], 269.444, "between");
    assert!(peak(&awake[awake.len() - 2_000..]) > 0.05);
    assert_eq!(awake.iter().zip(&asleep).position(|(a, b)| a != b), None);
}
