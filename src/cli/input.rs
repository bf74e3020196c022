//! Opens the file of plans that a command is given.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use scarecrow::Plan;
use scarecrow::client::Upload;
use scarecrow::files::PlanReader;
use tower::BoxError;

use super::failure::Failure;
use super::progress::Progress;
use super::stderr;

pub struct Input {
    /// What to call the file in messages.
    pub name: PathBuf,
    pub progress: Progress,
    reader: PlanReader,
    /// Whether `name` is a file that can be read again.
    reopens: bool,
}

impl Input {
    /// No path, or `-`, is stdin.
    pub fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let path = path.filter(|&path| path != "-");
        let name = path.unwrap_or(Path::new("stdin"));
        let (progress, reader) = match path {
            Some(path) => {
                let file = File::open(path).map_err(|error| Failure::in_file(path, error))?;
                let progress = Progress::new(
                    file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()),
                );
                let reader = PlanReader::new(progress.count(file));
                (progress, reader)
            }
            None => {
                if io::stdin().is_terminal() {
                    stderr::note("reading plans from the terminal; end them with Ctrl-D");
                }
                let progress = Progress::new(None);
                let reader = PlanReader::new(progress.count(io::stdin()));
                (progress, reader)
            }
        };
        Ok(Self {
            reopens: path.is_some_and(Path::is_file),
            name: name.into(),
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

    /// Streams the plans. Each reading shows them to an observer of its own on the way.
    pub fn upload<Observer: FnMut(&Plan) + Send + 'static>(
        self,
        mut observer: impl FnMut() -> Observer + Send + 'static,
    ) -> Upload {
        let Self { name, progress, reader, reopens } = self;
        let (count, mut first) = (reader.declared_count(), Some(reader));
        let mut open = move || {
            let reader = first
                .take()
                .map_or_else(|| Ok(PlanReader::new(progress.count(File::open(&name)?))?), Ok);
            Plans { reader: reader.map_err(Some), observe: observer() }
        };
        if reopens {
            Upload::from_reopenable(open, count)
        } else {
            Upload::from_source(open(), count)
        }
    }

    pub fn into_instance(self) -> Result<scarecrow::Instance, Failure> {
        let mut builder = scarecrow::InstanceBuilder::default();
        for plan in self.reader {
            let plan = plan.map_err(|error| Failure::in_file(&self.name, error))?;
            builder.extend(&[plan]).map_err(|error| Failure::in_file(&self.name, error))?;
        }
        builder.build().map_err(|error| Failure::in_file(&self.name, error))
    }
}

/// One reading of the plans.
struct Plans<Observer> {
    /// Or why the file did not open again, until that has been told.
    reader: Result<PlanReader, Option<BoxError>>,
    observe: Observer,
}

impl<Observer: FnMut(&Plan)> Iterator for Plans<Observer> {
    type Item = Result<Plan, BoxError>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.reader {
            Ok(reader) => Some(reader.next()?.inspect(&mut self.observe).map_err(Into::into)),
            Err(error) => error.take().map(Err),
        }
    }
}

/// Parses `-k`.
pub fn parse_coverage(text: &str) -> Result<u64, String> {
    let coverage = text.parse::<i64>().ok().filter(|&coverage| coverage >= 1);
    coverage
        .map(|coverage| coverage as u64)
        .ok_or_else(|| format!("K must be a whole number from 1 to {}", i64::MAX))
}
