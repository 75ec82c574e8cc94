//! The VLISP virtual machine and the compiler from Scheme to its images.
