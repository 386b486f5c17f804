//! The CLAP plugin in a host that acts as the source of clap-wrapper's Audio Unit does.

use clap_sys::plugin::clap_plugin;

use crate::host::Host;
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;

fn wrapper() -> Host {
    let mut host = Host::named("Logic Pro 11.1 (CLAP-as-AUv2)", 2, 2);
    host.ignores_restarts = true;
    host.activate(RATE_HZ);
    host
}

#[test]
fn a_new_latency_applies_and_is_announced_without_a_restart() {
    let mut host = wrapper();
    host.set("Quality", "live");
    assert_null(&mut host, 2, "live");
    assert!(host.latency <= samples(RATE_HZ, 0.02), "{}", host.latency);

    // The wrapper loads a project's state only into an active plugin.
    let mut reopened = wrapper();
    assert!(reopened.load(&host.save()));
    reopened.serve_requests();
    assert_eq!(reopened.latency, host.latency);
    assert_null(&mut reopened, 2, "reopened");
}

#[test]
fn parameters_keep_the_order_of_their_list() {
    type Order = unsafe extern "C" fn(*const clap_plugin, *mut usize, usize) -> bool;
    let host = wrapper();
    let (plugin, mut order) = (host.instance.raw_instance(), vec![0; host.parameters.len()]);
    // SAFETY: as `clapwrapper/auv2.h` declares it.
    unsafe {
        let id = c"clap.plugin-auv2-param-ordering/0";
        let get = plugin.get_extension.unwrap()(plugin, id.as_ptr()).cast::<Order>();
        assert!(get.as_ref().unwrap()(plugin, order.as_mut_ptr(), order.len()));
    }
    assert!(order.into_iter().eq(0..host.parameters.len()));
}
