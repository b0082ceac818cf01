//! Tests of the public interface.

mod phi;
mod primitive;
