//! The audio ports, where the framework's answers would break a project or read too far.

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::ext::audio_ports::clap_audio_port_info;
use clap_sys::process::clap_process;

/// The framework numbers the outputs after the inputs, so a sidechain would take the output's id.
pub(super) fn keep_ids(port: &mut clap_audio_port_info, input_count: u32) {
    for id in [&mut port.id, &mut port.in_place_pair] {
        *id = match (*id, input_count) {
            (1, 2) => 2,
            (2, 2) => 1,
            (id, _) => id,
        };
    }
}

/// The framework reads a second input even from a host that gives only one, so that gets an empty one.
pub(super) unsafe fn with_second_input<T>(
    block: &clap_process,
    process: impl FnOnce(&clap_process) -> T,
) -> T {
    let main = unsafe { block.audio_inputs.as_ref() }.filter(|_| block.audio_inputs_count == 1);
    let Some(&main) = main else { return process(block) };
    let (data32, data64) = (std::ptr::null_mut(), std::ptr::null_mut());
    let inputs = [main, clap_audio_buffer { data32, data64, channel_count: 0, ..main }];
    process(&clap_process { audio_inputs: inputs.as_ptr(), audio_inputs_count: 2, ..*block })
}
