//! From samples to peaks, and from tracks to fitted amplitudes and phases.
