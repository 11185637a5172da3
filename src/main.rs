//! The `alfven` command.

fn main() -> std::process::ExitCode {
    alfven::run_command_line()
}
