//! What the user should hear about a table.

use super::asides::Aside;

/// A reason to doubt that the file was read as it was meant. Each is said once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    SwallowedPlan,
    CommentedPlan,
    MarkedPlan,
    RespeltId,
    GuessedEncoding,
    RepeatedHeader,
    Skipped(Aside),
}

#[derive(Default)]
pub(in crate::files) struct Notes {
    texts: Vec<String>,
    said: Vec<Doubt>,
}

impl Notes {
    pub fn all(&self) -> &[String] {
        &self.texts
    }

    pub(super) fn add(&mut self, text: String) {
        self.texts.push(text);
    }

    pub(super) fn has(&self, doubt: Doubt) -> bool {
        self.said.contains(&doubt)
    }

    pub(super) fn doubt(&mut self, doubt: Doubt, text: impl FnOnce() -> String) {
        if !self.has(doubt) {
            self.said.push(doubt);
            self.add(text());
        }
    }
}
