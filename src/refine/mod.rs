//! Refinement of tracks over a sliding window.
