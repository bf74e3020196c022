//! Opens the file of plans that a command is given.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use clap::Args;
use scarecrow::client::Upload;
use scarecrow::files::{IdKind, PlanReader, ReadOptions, TextIds};
use scarecrow::{Batch, InputError, Instance};
use tower::BoxError;

use super::error::CommandError;
use super::notation::{self, Names, Notation};
use super::progress::Progress;
use super::spool::{Keeping, Spool};
use super::stderr;

pub const MAX_COST_DECIMALS: u8 = 9;

/// How to read the plans.
#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadFlags {
    /// Let costs have up to N decimals, such as 2 for 12.50. They are read and printed exactly
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=i64::from(MAX_COST_DECIMALS)))]
    pub cost_decimals: Option<u8>,
    /// Read a table's ids as text even if they look like numbers, so that 007 keeps its zeros
    #[arg(long)]
    pub text_ids: bool,
    /// Take a table's ids from this column, in place of the one named id
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
    /// The file's encoding, such as shift_jis or windows-1251 [default: UTF-8 or UTF-16, or else a guess]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
}

/// A file that has been read to its end.
pub struct Finished {
    name: PathBuf,
    pub reader: PlanReader,
    options: ReadOptions,
    /// The plans, if the command asked to keep them.
    pub spool: Option<Spool>,
}

impl Finished {
    pub fn text_ids(&self) -> Option<&TextIds> {
        self.reader.text_ids()
    }

    /// How to show costs, and the plans that an answer calls by these `ids`.
    pub fn notation(&self, ids: &[i64]) -> Result<Notation, CommandError> {
        let names = self.text_ids().map(|texts| Names::of(ids, texts)).transpose();
        let names = names.map_err(CommandError::of_temporary_file)?;
        if self.options.trust_ids
            && let Some(repeat) = names.as_ref().and_then(Names::repeat)
        {
            return Err(CommandError::in_file(&self.name, repeat));
        }
        let ReadOptions { cost_decimals, id_column, encoding, .. } = self.options.clone();
        Ok(Notation { cost_decimals, id_column, encoding, names })
    }

    /// Trusted ids may repeat, and then do not tell which plan was selected. So those of plans that are
    /// kept stay here, and the server answers with numbers.
    fn withholds_ids(&self) -> bool {
        self.spool.is_some() && self.options.trust_ids
    }

    /// Keeps `batch` if the command has asked for that, and returns what to send.
    fn keep(&mut self, batch: Batch) -> Result<Batch, CommandError> {
        if let Some(spool) = &mut self.spool {
            batch
                .plans()
                .try_for_each(|plan| spool.push(&plan))
                .map_err(CommandError::of_temporary_file)?;
        }
        Ok(if self.withholds_ids() { batch.without_ids() } else { batch })
    }

    /// The numbers of the kept plans that a reply has `selected`, which become those plans' ids.
    pub fn locate(&mut self, selected: &mut [i64]) -> Result<Vec<i64>, CommandError> {
        let are_numbers = self.withholds_ids();
        let spool = self.spool.as_mut().expect("the plans were kept");
        let mut numbers = Vec::with_capacity(selected.len());
        for (plan, number) in spool.plans().map_err(CommandError::of_temporary_file)?.zip(1..) {
            let id = plan.map_err(CommandError::of_temporary_file)?.id.unwrap_or(number);
            let Some(next) = selected.get_mut(numbers.len()) else { break };
            if *next == if are_numbers { number } else { id } {
                *next = id;
                numbers.push(number);
            }
        }
        match are_numbers.then(|| notation::first_repeat(selected, &numbers)).flatten() {
            Some(repeat) => Err(CommandError::in_file(&self.name, repeat)),
            None => Ok(numbers),
        }
    }

    fn tell_notes(self) -> Self {
        for note in self.reader.notes() {
            stderr::note(&format!("note: {}: {note}", self.name.display()));
        }
        self
    }
}

pub struct Input {
    /// What to call the file in messages.
    pub name: PathBuf,
    pub progress: Progress,
    reader: PlanReader,
    options: ReadOptions,
    /// Whether `name` is a file that can be read again.
    reopens: bool,
}

impl Input {
    /// No path, or `-`, is stdin.
    pub fn open(
        path: Option<&Path>,
        reading: &ReadFlags,
        trust_ids: bool,
    ) -> Result<Self, CommandError> {
        let mut options = ReadOptions::default();
        options.trust_ids = trust_ids;
        options.id_column = reading.id_column.clone();
        options.encoding = reading.encoding.clone();
        options.cost_decimals = reading.cost_decimals.unwrap_or(0);
        options.ids = if reading.text_ids { IdKind::Text } else { IdKind::LikeTheFirst };
        let path = path.filter(|&path| path != "-");
        let name = path.unwrap_or(Path::new("stdin"));
        let (progress, reader) = match path {
            Some(path) => {
                let file = File::open(path).map_err(|error| CommandError::in_file(path, error))?;
                let progress = Progress::new(
                    file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()),
                );
                let reader = PlanReader::with_options(progress.count(file), &options);
                (progress, reader)
            }
            None => {
                if io::stdin().is_terminal() {
                    stderr::note("reading plans from the terminal; end them with Ctrl-D");
                }
                let progress = Progress::new(None);
                let reader = PlanReader::with_options(progress.count(io::stdin()), &options);
                (progress, reader)
            }
        };
        Ok(Self {
            reopens: path.is_some_and(Path::is_file),
            name: name.into(),
            options,
            progress,
            reader: reader.map_err(|error| CommandError::in_file(name, error))?,
        })
    }

    /// `-k` if it was given, or else the file's K.
    pub fn coverage(&self, given: Option<u64>) -> Result<u64, CommandError> {
        given.map_or_else(
            || match self.reader.required_coverage() {
                Ok(Some(coverage)) => Ok(coverage),
                Ok(None) => Err(CommandError::in_file(
                    &self.name,
                    "a table does not say what coverage is required; give it with -k",
                )),
                Err(error) => Err(CommandError::in_file(&self.name, error)),
            },
            Ok,
        )
    }

    /// Streams the plans, and keeps them too if told. Once a call has sent them all, the
    /// second result gives what is left of the file.
    pub fn upload(
        self,
        keeping: Keeping,
    ) -> Result<(Upload, impl FnOnce() -> Finished), CommandError> {
        let Self { name, progress, reader, options, reopens } = self;
        let count = reader.declared_count();
        let spool = Spool::new(keeping).map_err(CommandError::of_temporary_file)?;
        let mut first =
            Some(Finished { name: name.clone(), reader, options: options.clone(), spool });
        let (hand_over, finished) = mpsc::channel();
        let mut open = move || {
            let reopen = || {
                let reader =
                    PlanReader::with_options(progress.count(File::open(&name)?), &options)?;
                let spool = Spool::new(keeping).map_err(CommandError::of_temporary_file)?;
                Ok(Finished { name: name.clone(), reader, options: options.clone(), spool })
            };
            let file = first.take().map_or_else(reopen, Ok);
            let file = file.map_or_else(FileState::NotReopened, FileState::Open);
            Plans { file, hand_over: hand_over.clone() }
        };
        let upload = match reopens {
            true => Upload::from_reopenable_batches(open, count),
            false => Upload::from_batches(open(), count),
        };
        let finished =
            move || finished.try_iter().last().expect("the plans were read to their end");
        Ok((upload, move || finished().tell_notes()))
    }

    pub fn into_instance(self) -> Result<(Instance, Finished), CommandError> {
        let Self { name, mut reader, options, .. } = self;
        let mut builder = scarecrow::InstanceBuilder::default();
        let refuse = |error| match error {
            InputError::OutOfMemory { .. } => CommandError::Failed(error.to_string()),
            _ => CommandError::in_file(&name, error),
        };
        while let Some(batch) = reader.next_batch() {
            builder
                .extend_from_batch(&batch.map_err(|error| CommandError::in_file(&name, error))?)
                .map_err(refuse)?;
        }
        let instance = builder.build().map_err(refuse)?;
        Ok((instance, Finished { name, reader, options, spool: None }.tell_notes()))
    }
}

/// One reading of the plans.
struct Plans {
    file: FileState,
    hand_over: mpsc::Sender<Finished>,
}

#[allow(clippy::large_enum_variant, reason = "there is one for each attempt")]
enum FileState {
    Open(Finished),
    /// Opening it for another attempt failed, and the call has yet to hear why.
    NotReopened(BoxError),
    Ended,
}

impl Iterator for Plans {
    type Item = Result<Batch, BoxError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let FileState::Open(file) = &mut self.file
            && let Some(batch) = file.reader.next_batch()
        {
            return Some(batch.map_err(BoxError::from).and_then(|batch| Ok(file.keep(batch)?)));
        }
        match std::mem::replace(&mut self.file, FileState::Ended) {
            // Sending fails after a failed call, when the command no longer waits for the file.
            FileState::Open(file) => self.hand_over.send(file).ok().and(None),
            FileState::NotReopened(error) => Some(Err(error)),
            FileState::Ended => None,
        }
    }
}
