//! End-to-end tests of vlispc.
