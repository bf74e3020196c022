//! `scarecrow completions`.

use std::io::Write;

use clap::Args;
use clap_complete::Shell;

use crate::cli::error::CommandError;
use crate::cli::output;

/// Print a script that completes commands and flags in a shell
#[derive(Args)]
#[command(after_help = "Example:\n  source <(scarecrow completions bash)")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut program: clap::Command) -> Result<(), CommandError> {
        // The generator panics if it cannot write, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "scarecrow", &mut script);
        output::print(|out| out.write_all(&script))
    }
}
