//! The name under which a caller appears in the log and in the metrics.

use std::sync::Arc;

use x509_parser::extensions::GeneralName;

use crate::tls;

const MAX_NAME_BYTES: usize = 128;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::server) struct Caller(Arc<str>);

impl Caller {
    /// An empty name is none.
    pub fn named(name: &str) -> Option<Self> {
        (!name.is_empty()).then(|| Self(cut_short(name, MAX_NAME_BYTES).into()))
    }

    /// The subject of a client's `certificate`. SPIFFE's certificates may have none, and then the
    /// first URI or host among the alternative names stands for it.
    pub fn of_certificate(certificate: &[u8]) -> Option<Self> {
        let certificate = tls::parse(certificate).ok()?;
        Self::named(&certificate.subject().to_string()).or_else(|| {
            let alternatives = &certificate.subject_alternative_name().ok()??.value.general_names;
            alternatives.iter().find_map(|name| match name {
                GeneralName::URI(name) | GeneralName::DNSName(name) => Self::named(name),
                _ => None,
            })
        })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// At most `most_bytes` of `text`, and an ellipsis if there was more.
pub(in crate::server) fn cut_short(text: &str, most_bytes: usize) -> String {
    match text.len() <= most_bytes {
        true => text.to_owned(),
        false => format!("{}...", &text[..text.floor_char_boundary(most_bytes)]),
    }
}
