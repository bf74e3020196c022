//! Opens the file of plans that a command is given.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use scarecrow::client::Upload;
use scarecrow::files::{PlanReader, ReadOptions};
use scarecrow::{Batch, InputError, Instance};
use tower::BoxError;

use super::error::CommandError;
use super::notation::{self, Names, Notation};
use super::progress::Progress;
use super::reading::Reading;
use super::spool::{Keeping, Spool};
use super::stderr;

/// A file that has been read to its end.
pub struct Finished {
    name: PathBuf,
    pub reader: PlanReader,
    options: ReadOptions,
    /// The plans, if the command asked to keep them.
    pub spool: Option<Spool>,
}

impl Finished {
    /// How to show costs, and the plans with these `numbers`. Where the plans' ids are integers, those
    /// replace the numbers.
    pub fn notation(&self, numbers: &mut [i64]) -> io::Result<Notation> {
        let mut names = None;
        if let Some(ids) = self.reader.kept_ids() {
            match ids.integers(numbers)? {
                Some(integers) => numbers.copy_from_slice(&integers),
                None => names = Some(Names::of(numbers, ids)?),
            }
        }
        let reading = Reading::of(&self.options, &self.reader);
        Ok(Notation { reading, names })
    }

    /// The same for the plans of an answer, whose ids must differ even if they are trusted.
    pub fn notation_of_answer(&self, numbers: &mut [i64]) -> Result<Notation, CommandError> {
        let checked = self.options.trust_ids.then(|| numbers.to_vec());
        let notation = self.notation(numbers).map_err(CommandError::failed)?;
        let repeat = checked.and_then(|checked| match &notation.names {
            Some(names) => names.repeat(),
            None => notation::first_repeat(numbers, &checked),
        });
        let Some(repeat) = repeat else { return Ok(notation) };
        let cure = self.reader.inferred_id_column().map_or_else(String::new, |name| {
            format!("; if {name:?} is not the column of the ids, give --id-column NAME or --no-ids")
        });
        Err(CommandError::in_file(&self.name, repeat + &cure))
    }

    /// The next plans, which it keeps if the command has asked for that.
    fn next_batch(&mut self) -> Option<Result<Batch, BoxError>> {
        Some(self.reader.next_batch()?.map_err(BoxError::from).and_then(|batch| {
            if let Some(spool) = &mut self.spool {
                let kept = batch.plans().try_for_each(|plan| spool.push(&plan));
                kept.map_err(CommandError::of_temporary_file)?;
            }
            Ok(batch)
        }))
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
}

impl Input {
    /// No path, or `-`, is stdin.
    pub fn open(path: Option<&Path>, options: ReadOptions) -> Result<Self, CommandError> {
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
            name: name.into(),
            options,
            progress,
            reader: reader.map_err(|error| CommandError::of_reading(name, &error))?,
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
        let Self { name, reader, options, .. } = self;
        let count = reader.declared_count();
        let spool = Spool::new(keeping).map_err(CommandError::of_temporary_file)?;
        let mut file = Some(Finished { name, reader, options, spool });
        let (hand_over, finished) = mpsc::channel();
        let batches = std::iter::from_fn(move || match file.as_mut()?.next_batch() {
            // Sending fails after a failed call, when the command no longer waits for the file.
            None => hand_over.send(file.take()?).ok().and(None),
            batch => batch,
        });
        let finished = move || finished.try_recv().expect("the plans were read to their end");
        Ok((Upload::from_batches(batches, count), move || finished().tell_notes()))
    }

    pub fn into_instance(self) -> Result<(Instance, Finished), CommandError> {
        let Self { name, mut reader, options, .. } = self;
        let mut builder = scarecrow::InstanceBuilder::default();
        let refuse = |error: InputError| CommandError::of_reading(&name, &error);
        while let Some(batch) = reader.next_batch() {
            let batch = batch.map_err(|error| CommandError::of_reading(&name, &error))?;
            builder.extend_from_batch(&batch).map_err(refuse)?;
        }
        let instance = builder.build().map_err(refuse)?;
        Ok((instance, Finished { name, reader, options, spool: None }.tell_notes()))
    }
}
