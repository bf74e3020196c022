//! The name under which a caller appears in the log and in the metrics.

use std::sync::Arc;

use x509_parser::extensions::GeneralName;
use x509_parser::x509::X509Name;

use crate::tls;

const MAX_NAME_BYTES: usize = 128;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::server) struct Caller(Arc<str>);

impl Caller {
    /// An empty name is none.
    pub fn named(name: &str) -> Option<Self> {
        (!name.is_empty()).then(|| Self(cut_short(name, MAX_NAME_BYTES).into()))
    }

    /// The SPIFFE ID of a client's `certificate`, since SPIRE gives all workloads one subject. Failing
    /// that, it is the subject, or else the first URI or host among the alternative names.
    pub fn of_certificate(certificate: &[u8]) -> Option<Self> {
        let certificate = tls::parse(certificate).ok()?;
        let alternatives = certificate.subject_alternative_name().ok().flatten();
        let alternatives = || alternatives.iter().flat_map(|names| &names.value.general_names);
        let spiffe_id = alternatives().find_map(|name| match name {
            GeneralName::URI(uri) if uri.starts_with("spiffe://") => Self::named(uri),
            _ => None,
        });
        spiffe_id.or_else(|| Self::of_subject(certificate.subject())).or_else(|| {
            alternatives().find_map(|name| match name {
                GeneralName::URI(name) | GeneralName::DNSName(name) => Self::named(name),
                _ => None,
            })
        })
    }

    /// A subject that is too long keeps its last common name, which is what tells callers apart.
    fn of_subject(subject: &X509Name<'_>) -> Option<Self> {
        let whole = subject.to_string();
        let shown = Self::named(&whole)?;
        let common_name = subject.iter_common_name().last().and_then(|name| name.as_str().ok());
        let ending = common_name.map_or_else(String::new, |name| format!("CN={name}"));
        let end = whole.rfind(&ending).map_or(0, |start| start + ending.len());
        if ending.is_empty() || end <= MAX_NAME_BYTES {
            return Some(shown);
        }
        let ending = cut_short(&ending, MAX_NAME_BYTES);
        let start = cut_short(&whole, MAX_NAME_BYTES.saturating_sub(ending.len() + ", ".len()));
        Some(Self(format!("{start}, {ending}").into()))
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
