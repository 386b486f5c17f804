//! The parameters that a host sees, and the state that it saves.
