//! Which thread calls the host, and what outlives an instance.

use std::env::consts::DLL_SUFFIX;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use crate::block;
use crate::handlers::Call;
use crate::host::{self, Event, Host, LIBRARY};
use crate::sdk::Steinberg::Vst::RestartFlags_::kLatencyChanged;
use crate::window::{Desktop, STUDIO};

/// A low rate keeps many activations short.
const RATE_HZ: f64 = 8_000.0;

/// A sweep with a point on every sample.
fn sweep(host: &Host, length: usize) -> Vec<(usize, Event)> {
    let id = host.id("Pitch");
    (0..length).map(|time| (time, Event::Set(id, time as f64 / length as f64))).collect()
}

/// A copy of the library has a helper thread of its own, which no other test keeps alive.
fn private_library() -> (tempfile::TempDir, libloading::Library) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("private{DLL_SUFFIX}"));
    std::fs::copy(host::library_path(), &path).unwrap();
    (folder, host::load(&path))
}

fn playing(library: &libloading::Library) -> Host {
    let mut host = Host::new(library, false);
    host.activate(RATE_HZ);
    host
}

fn remove_straight_after_automation(host: Host) {
    let (processor, sweep) = (&host.processor, sweep(&host, 200));
    thread::scope(|scope| {
        drop(scope.spawn(|| block::process(processor, &mut [0.0; 200], &mut [], &sweep)))
    });
}

/// Threads that this one starts later share its core.
#[cfg(target_os = "linux")]
fn stay_on_one_core() {
    unsafe {
        let mut cores = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut cores);
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&cores), &cores), 0);
    }
}

#[test]
fn removing_an_automated_instance_harms_no_other() {
    remove_many_beside_a_survivor();
}

/// There the helper lags behind, as on a busy machine.
#[cfg(target_os = "linux")]
#[test]
fn nor_does_it_on_one_core() {
    stay_on_one_core();
    remove_many_beside_a_survivor();
}

fn remove_many_beside_a_survivor() {
    let (_folder, library) = private_library();
    let mut survivor = playing(&library);
    for quality in ["live", "mix"].repeat(3) {
        (0..50).for_each(|_| remove_straight_after_automation(playing(&library)));
        survivor.await_new_latency(&[(0, survivor.typed("Quality", quality))]);
    }
    drop(survivor);
    // Each of these is the last instance, whose drop joins the helper.
    (0..200).for_each(|_| remove_straight_after_automation(playing(&library)));
    let mut newcomer = playing(&library);
    newcomer.await_new_latency(&[(0, newcomer.typed("Quality", "live"))]);
}

#[test]
fn a_latency_that_comes_with_a_block_is_told_through_the_run_loop() {
    let mut host = Host::new(&LIBRARY, true);
    host.activate(RATE_HZ);
    host.await_new_latency(&[(0, host.typed("Quality", "live"))]);
    assert_eq!(host.calls_on_ui_thread(), [Call::Restart(kLatencyChanged)]);
    let handlers = host.handlers.clone();
    drop(host);
    assert!(handlers.listeners.lock().unwrap().is_empty());
}

#[test]
#[ignore = "needs a screen"]
fn window_edits_reach_the_host_whole_and_on_its_thread() {
    let mut desktop = Desktop::with_editor(playing(&LIBRARY), 96, None);
    desktop.click(STUDIO);
    desktop.wait_until("the gesture ends", |it| it.host.calls.len() >= 5);
    let (id, mut calls) = (desktop.host.id("Quality"), desktop.host.calls_on_ui_thread());
    calls.retain(|&call| call != Call::Restart(kLatencyChanged));
    assert_eq!(calls, [Call::Begin(id), Call::Edit(id, 1.0), Call::End(id), Call::Dirty]);
}

#[test]
#[ignore = "needs a screen"]
fn window_opens_and_closes_during_automation() {
    let mut desktop = Desktop::with_editor(playing(&LIBRARY), 96, None);
    let (processor, sweep) = (desktop.host.processor.clone(), sweep(&desktop.host, 16));
    let is_done = AtomicBool::new(false);
    // On Windows the framework posts a message for each change, and a flood leaves no turn to draw.
    let pause = std::time::Duration::from_micros(if cfg!(windows) { 10_000 } else { 200 });
    // Only one thread may play.
    desktop.is_playing = false;
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                block::process(&processor, &mut [0.0; 16], &mut [], &sweep);
                thread::sleep(pause);
            }
        });
        let outcome = catch_unwind(AssertUnwindSafe(|| (0..10).for_each(|_| desktop.reopen())));
        is_done.store(true, Relaxed);
        outcome.unwrap();
    });
    desktop.click(STUDIO);
    desktop.wait_until("the editor works", |it| it.host.shown("Quality") == "studio");
}

/// A file dialog's thread may still be running its code.
#[test]
#[ignore = "needs a screen"]
fn window_keeps_the_library_loaded() {
    let is_loaded_after = |opens_editor: bool| {
        let (folder, library) = private_library();
        // A thread that has called a library may hold it until it ends.
        let use_and_unload = move || {
            let host = playing(&library);
            if opens_editor {
                drop(Desktop::with_editor(host, 96, None))
            } else {
                drop(host)
            }
            library
        };
        drop(thread::spawn(use_and_unload).join().unwrap());
        if cfg!(windows) {
            // A library cannot be deleted while it is loaded.
            return std::fs::remove_file(folder.path().join("private.dll")).is_err();
        }
        let name = folder.path().to_str().unwrap();
        std::fs::read_to_string("/proc/self/maps").unwrap().contains(name)
    };
    assert_eq!([false, true].map(is_loaded_after), [false, true]);
}
