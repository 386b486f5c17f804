//! The sidechain's bus. A host may make it mono or stereo, switch it off, or leave it out. The
//! framework takes only one that is as wide as the input, and reads it even where there is none.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::sdk::Steinberg::Vst::*;
use crate::lock::locked;

pub(super) struct SidechainBus {
    arrangement: AtomicU64,
    is_off: AtomicBool,
    /// For a stereo sidechain beside a mono input. It is sized only while no block plays.
    downmix: Mutex<Vec<f32>>,
}

impl SidechainBus {
    pub fn new() -> Self {
        Self {
            arrangement: SpeakerArr::kStereo.into(),
            is_off: false.into(),
            downmix: Mutex::default(),
        }
    }

    pub fn is_at(media: MediaType, way: BusDirection, bus: i32) -> bool {
        (media, way, bus)
            == (MediaTypes_::kAudio as MediaType, BusDirections_::kInput as BusDirection, 1)
    }

    pub fn arrangement(&self) -> SpeakerArrangement {
        self.arrangement.load(Relaxed)
    }

    /// Of one that is wider than stereo, the first two channels are heard.
    pub fn arrange(&self, arrangement: SpeakerArrangement) {
        self.arrangement.store(arrangement, Relaxed);
    }

    pub fn switch(&self, is_on: bool) {
        self.is_off.store(!is_on, Relaxed);
    }

    /// A host that knows no sidechain leaves it off.
    pub fn describe(&self, info: &mut BusInfo) {
        (info.channelCount, info.flags) = (self.arrangement().count_ones() as i32, 0);
    }

    pub fn prepare(&self, most_samples: usize) {
        locked(&self.downmix).resize(most_samples, 0.0);
    }

    /// Processes a block whose sidechain has as many channels as its input, or no buffers.
    pub unsafe fn fitted<T>(
        &self,
        block: &ProcessData,
        process: impl FnOnce(&mut ProcessData) -> T,
    ) -> T {
        let buses = unsafe { slice(block.inputs, block.numInputs) };
        let Some(&main) = buses.first() else {
            return process(&mut ProcessData { inputs: std::ptr::null_mut(), ..*block });
        };
        let bus = buses.get(1).filter(|_| !self.is_off.load(Relaxed));
        let given = bus.map_or(&[][..], |bus| unsafe {
            slice(bus.__field0.channelBuffers32, bus.numChannels)
        });
        let mut downmix = self.downmix.try_lock().ok();
        let mut channels = match *given {
            _ if given.iter().any(|channel| channel.is_null()) => None,
            [] => None,
            [mono] => Some([mono; 2]),
            [left, right, ..] if main.numChannels != 1 => Some([left, right]),
            [left, right, ..] => downmix
                .as_mut()
                .and_then(|it| it.get_mut(..block.numSamples as usize))
                .map(|mixed| {
                    let [left, right] =
                        [left, right].map(|it| unsafe { slice(it, block.numSamples) });
                    for ((mixed, left), right) in mixed.iter_mut().zip(left).zip(right) {
                        *mixed = 0.5 * left + 0.5 * right;
                    }
                    [mixed.as_mut_ptr(); 2]
                }),
        };
        let mut inputs = [
            main,
            AudioBusBuffers { numChannels: main.numChannels.min(2), silenceFlags: 0, ..main },
        ];
        inputs[1].__field0.channelBuffers32 =
            channels.as_mut().map_or(std::ptr::null_mut(), |it| it.as_mut_ptr());
        process(&mut ProcessData { inputs: inputs.as_mut_ptr(), numInputs: 2, ..*block })
    }
}

/// A host's array, which may be null.
pub(super) unsafe fn slice<'a, T>(first: *const T, count: i32) -> &'a [T] {
    match usize::try_from(count) {
        Ok(count) if !first.is_null() => unsafe { std::slice::from_raw_parts(first, count) },
        _ => &[],
    }
}
