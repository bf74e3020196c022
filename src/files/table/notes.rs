//! What the user should hear about a table: only what was skipped without harm.

#[derive(Default)]
pub(in crate::files) struct Notes {
    texts: Vec<String>,
    skipped: Vec<&'static str>,
}

impl Notes {
    pub fn all(&self) -> &[String] {
        &self.texts
    }

    pub(super) fn add(&mut self, text: String) {
        self.texts.push(text);
    }

    /// Each kind of thing is told of once, with the first `line` that has it.
    pub(super) fn skipped(&mut self, line: u64, what: &'static str) {
        if !self.skipped.contains(&what) {
            self.skipped.push(what);
            self.add(format!("line {line}: skipped {what}"));
        }
    }
}
