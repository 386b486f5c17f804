//! The test host's side of the editor's window.

use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::gui::{GuiApiType, GuiConfiguration, PluginGui, Window};
use clack_host::prelude::PluginMainThreadHandle;

use crate::host::Host;

impl Host {
    pub fn player(rate_hz: f64) -> Self {
        let mut host = Self::with_layout(0, 1);
        host.activate(rate_hz);
        host
    }

    pub fn open_editor(&mut self, parent: usize, scale: Option<f64>) {
        let api_type = GuiApiType::default_for_current_platform().unwrap();
        let setup = GuiConfiguration { api_type, is_floating: false };
        self.with_gui(|gui, plugin| gui.create(plugin, setup)).unwrap();
        if let Some(scale) = scale {
            self.scale_editor(scale);
        }
        self.read_editor_size();
        let parent = cfg_select! {
            // SAFETY: it is the handle of a window.
            windows => unsafe { Window::from_win32_hwnd(parent as _) },
            _ => Window::from_x11_handle(parent as _),
        };
        // SAFETY: the parent outlives the editor.
        self.with_gui(|gui, plugin| unsafe { gui.set_parent(plugin, parent) }).unwrap();
        self.with_gui(|gui, plugin| gui.show(plugin)).unwrap();
    }

    pub fn close_editor(&mut self) {
        self.with_gui(|gui, plugin| gui.destroy(plugin));
    }

    pub fn scale_editor(&mut self, scale: f64) {
        self.with_gui(|gui, plugin| gui.set_scale(plugin, scale)).unwrap();
        self.read_editor_size();
    }

    /// The room that the host makes for the editor.
    pub fn editor_size(&self) -> [u32; 2] {
        *self.requests().editor_size.lock().unwrap()
    }

    pub fn is_dirty(&self) -> bool {
        self.requests().is_dirty.load(Relaxed)
    }

    fn read_editor_size(&mut self) {
        let size = self.with_gui(|gui, plugin| gui.get_size(plugin)).unwrap();
        *self.requests().editor_size.lock().unwrap() = [size.width, size.height];
    }

    fn with_gui<T>(&mut self, call: impl FnOnce(PluginGui, &PluginMainThreadHandle) -> T) -> T {
        let plugin = self.instance.plugin_handle();
        call(plugin.get_extension().unwrap(), &plugin)
    }
}
