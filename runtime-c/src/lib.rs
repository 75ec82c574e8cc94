//! The C runtime of vlispc, as prebuilt objects.
