//! Opens the file of plans that a command is given.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use clap::Args;
use scarecrow::client::Upload;
use scarecrow::files::{IdKind, PlanReader, ReadOptions, TextIds};
use scarecrow::{Instance, Plan};
use tower::BoxError;

use super::failure::Failure;
use super::notation::{Names, Notation};
use super::progress::Progress;
use super::spool::Spool;
use super::stderr;

pub const MAX_COST_DECIMALS: u8 = 9;

/// How to read the plans.
#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Costs have up to N decimals, as 2 in 12.50; they are read and printed exactly
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=i64::from(MAX_COST_DECIMALS)))]
    pub cost_decimals: Option<u8>,
    /// Keep a table's ids as text even if the first is a number, such as 007
    #[arg(long)]
    pub text_ids: bool,
    /// Take a table's ids from this column, in place of the one named id
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
}

/// Where a command keeps the plans that it sends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keeping {
    Nothing,
    InMemory,
    InFile,
}

/// A file that has been read to its end.
pub struct Finished {
    name: PathBuf,
    reader: PlanReader,
    options: ReadOptions,
    /// The plans, if the command asked to keep them in memory, or in a file.
    pub plans: Vec<Plan>,
    pub spool: Option<Spool>,
}

impl Finished {
    pub fn text_ids(&self) -> Option<&TextIds> {
        self.reader.text_ids()
    }

    /// How to show costs, and the plans that an answer calls by these `ids`.
    pub fn notation(&self, ids: &[i64]) -> Result<Notation, Failure> {
        let names = self.text_ids().map(|texts| Names::of(ids, texts)).transpose();
        let names = names.map_err(Failure::of_temporary_file)?;
        if self.options.trust_ids
            && let Some(repeat) = names.as_ref().and_then(Names::repeat)
        {
            return Err(Failure::in_file(&self.name, repeat));
        }
        let id_column = self.options.id_column.clone();
        Ok(Notation { cost_decimals: self.options.cost_decimals, id_column, names })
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
    pub fn open(path: Option<&Path>, reading: &Reading, trust_ids: bool) -> Result<Self, Failure> {
        let mut options = ReadOptions::default();
        options.trust_ids = trust_ids;
        options.id_column = reading.id_column.clone();
        options.cost_decimals = reading.cost_decimals.unwrap_or(0);
        options.ids = if reading.text_ids { IdKind::Text } else { IdKind::LikeTheFirst };
        let path = path.filter(|&path| path != "-");
        let name = path.unwrap_or(Path::new("stdin"));
        let (progress, reader) = match path {
            Some(path) => {
                let file = File::open(path).map_err(|error| Failure::in_file(path, error))?;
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
            reader: reader.map_err(|error| Failure::in_file(name, error))?,
        })
    }

    /// `-k` if it was given, or else the file's K.
    pub fn coverage(&self, given: Option<u64>) -> Result<u64, Failure> {
        given.map_or_else(
            || match self.reader.required_coverage() {
                Ok(Some(coverage)) => Ok(coverage),
                Ok(None) => Err(Failure::in_file(
                    &self.name,
                    "a table does not say what coverage is required; give it with -k",
                )),
                Err(error) => Err(Failure::in_file(&self.name, error)),
            },
            Ok,
        )
    }

    /// Streams the plans, and keeps them too if told. Once a call has sent them all, the second
    /// gives what is left of the file.
    pub fn upload(self, keeping: Keeping) -> (Upload, impl FnOnce() -> Finished) {
        let Self { name, progress, reader, options, reopens } = self;
        let count = reader.declared_count();
        let mut first = Some(reader);
        let (hand_over, finished) = mpsc::channel();
        let mut open = move || {
            let reopen =
                || Ok(PlanReader::with_options(progress.count(File::open(&name)?), &options)?);
            let file = first.take().map_or_else(reopen, Ok).map(|reader| Finished {
                name: name.clone(),
                reader,
                options: options.clone(),
                plans: Vec::new(),
                spool: (keeping == Keeping::InFile).then(Spool::new),
            });
            let file = file.map_or_else(FileState::NotReopened, FileState::Open);
            Plans { file, keeping, hand_over: hand_over.clone() }
        };
        let upload = match reopens {
            true => Upload::from_reopenable(open, count),
            false => Upload::from_source(open(), count),
        };
        let finished =
            move || finished.try_iter().last().expect("the plans were read to their end");
        (upload, move || finished().tell_notes())
    }

    pub fn into_instance(self) -> Result<(Instance, Finished), Failure> {
        let Self { name, mut reader, options, .. } = self;
        let mut builder = scarecrow::InstanceBuilder::default();
        for plan in &mut reader {
            let plan = plan.map_err(|error| Failure::in_file(&name, error))?;
            builder.extend(&[plan]).map_err(|error| Failure::in_file(&name, error))?;
        }
        let instance = builder.build().map_err(|error| Failure::in_file(&name, error))?;
        Ok((
            instance,
            Finished { name, reader, options, plans: Vec::new(), spool: None }.tell_notes(),
        ))
    }
}

/// One reading of the plans.
struct Plans {
    file: FileState,
    keeping: Keeping,
    hand_over: mpsc::Sender<Finished>,
}

#[allow(clippy::large_enum_variant, reason = "there is one for each attempt")]
enum FileState {
    Open(Finished),
    /// Opening it for another attempt failed, and the call has yet to hear why.
    NotReopened(BoxError),
    Ended,
}

impl Plans {
    /// Hands the file over to the command, or returns why there is no file.
    #[cold]
    fn end(&mut self) -> Option<BoxError> {
        match std::mem::replace(&mut self.file, FileState::Ended) {
            // Sending fails after a failed call, when the command no longer waits for the file.
            FileState::Open(file) => self.hand_over.send(file).ok().and(None),
            FileState::NotReopened(error) => Some(error),
            FileState::Ended => None,
        }
    }
}

impl Iterator for Plans {
    type Item = Result<Plan, BoxError>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if let FileState::Open(file) = &mut self.file
            && let Some(plan) = file.reader.next()
        {
            if self.keeping != Keeping::Nothing
                && let Ok(plan) = &plan
            {
                match &mut file.spool {
                    Some(spool) => spool.push(plan),
                    None => file.plans.push(*plan),
                }
            }
            return Some(plan.map_err(Into::into));
        }
        self.end().map(Err)
    }
}
