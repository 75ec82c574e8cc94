//! The `vlispc` command.

fn main() -> std::process::ExitCode {
    vlispc::main()
}
