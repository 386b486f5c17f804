//! The sidechain's bus, in every state that a host may leave it in.

use crate::host::Host;
use crate::sdk::Steinberg::Vst::*;
use crate::sdk::Steinberg::kResultOk;
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;
const INPUT: BusDirection = BusDirections_::kInput as BusDirection;

#[test]
fn every_released_arrangement_is_taken_with_any_sidechain_or_none() {
    let host = Host::playing(RATE_HZ, 1, &[]);
    let (mono, stereo) = (SpeakerArr::kMono, SpeakerArr::kStereo);
    unsafe { host.component.setActive(0) };
    for (input, mut output) in [(stereo, stereo), (mono, mono), (mono, stereo)] {
        for sidechain in [None, Some(SpeakerArr::kEmpty), Some(mono), Some(stereo)] {
            let mut inputs = Vec::from_iter([input].into_iter().chain(sidechain));
            let result = unsafe {
                host.processor.setBusArrangements(
                    inputs.as_mut_ptr(),
                    inputs.len() as i32,
                    &mut output,
                    1,
                )
            };
            assert_eq!(result, kResultOk);
            for (bus, wanted) in (0..).zip(inputs) {
                let (mut arrangement, mut info): (_, BusInfo) = (0, unsafe { std::mem::zeroed() });
                unsafe { host.processor.getBusArrangement(INPUT, bus, &mut arrangement) };
                unsafe { host.component.getBusInfo(AUDIO, INPUT, bus, &mut info) };
                assert_eq!((arrangement, info.channelCount), (wanted, wanted.count_ones() as i32));
                assert_eq!(
                    (info.busType == BusTypes_::kAux as BusType, info.flags == 0),
                    (bus == 1, bus == 1)
                );
            }
        }
    }
}

#[test]
fn the_sidechain_is_heard_unless_it_is_off_or_has_no_buffers() {
    let length = samples(RATE_HZ, 0.8);
    let (input, stereo) = (vec![tone(RATE_HZ, 200.0, length)], mixture(RATE_HZ, 2, length));
    let mean =
        Vec::from_iter(stereo[0].iter().zip(&stereo[1]).map(|(left, right)| 0.5 * (left + right)));
    for (sidechain, is_on, wanted) in [
        (stereo[..1].to_vec(), true, &stereo[0]),
        (stereo.clone(), true, &mean),
        (stereo.clone(), false, &input[0]),
        (vec![Vec::new(); 2], true, &input[0]),
        (Vec::new(), true, &input[0]),
    ] {
        let mut host = Host::playing(RATE_HZ, 1, &[]);
        unsafe { host.component.setActive(0) };
        assert_eq!(unsafe { host.component.activateBus(AUDIO, INPUT, 1, is_on.into()) }, kResultOk);
        host.sidechain = sidechain;
        host.activate(RATE_HZ);
        let morph = [(0, host.typed("Morph", "100"))];
        let output = host.run_with(&input, &morph, || 700);
        assert!(
            match_db(wanted, &output[0][host.latency..]) > 100.0,
            "{} channels",
            host.sidechain.len()
        );
    }
}

#[test]
fn it_morphs_on_the_small_stack_of_an_audio_thread() {
    let host = Host::playing(RATE_HZ, 1, &[]);
    let (morph, mut sidechain) = ([(0, host.typed("Morph", "50"))], tone(RATE_HZ, 660.0, 4_000));
    let processor = &host.processor;
    let play = || {
        let mut block = Vec::new();
        for _ in 0..6 {
            block = tone(RATE_HZ, 432.0, sidechain.len());
            crate::block::process(processor, &mut block, &mut [sidechain.as_mut_ptr()], &morph);
        }
        peak(&block)
    };
    let small = std::thread::Builder::new().stack_size(96 << 10);
    assert!(
        std::thread::scope(|scope| small.spawn_scoped(scope, play).unwrap().join().unwrap()) > 0.05
    );
}
