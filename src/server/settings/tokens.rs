//! Bearer tokens.

use http::HeaderMap;
use ring::digest::{Digest, SHA256, digest};
use subtle::{Choice, ConstantTimeEq};

use super::config::ConfigError;
use super::file::File;

/// Kept as digests, so that comparing takes one time whatever a token's length or content.
pub(in crate::server) struct Tokens(Vec<Digest>);

impl Tokens {
    /// One token a line; blank lines and lines that start with `#` are passed over.
    pub fn new(file: &File) -> Result<Self, ConfigError> {
        let refuse = |cause: String| file.refuse(cause);
        let text = std::str::from_utf8(file.bytes()?)
            .map_err(|_| refuse("is not text in UTF-8".into()))?;
        let mut digests = Vec::new();
        for (token, line) in text.trim_start_matches('\u{FEFF}').lines().map(str::trim).zip(1..) {
            if token.is_empty() || token.starts_with('#') {
                continue;
            }
            if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(refuse(format!(
                    "line {line}: a token must be printable ASCII without spaces"
                )));
            }
            digests.push(digest(&SHA256, token.as_bytes()));
        }
        if digests.is_empty() { Err(refuse("holds no token".into())) } else { Ok(Self(digests)) }
    }

    pub fn admit(&self, headers: &HeaderMap) -> bool {
        let value = headers.get(http::header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        let Some((scheme, token)) = value.and_then(|value| value.split_once(' ')) else {
            return false;
        };
        let offered = digest(&SHA256, token.trim().as_bytes());
        let known = self
            .0
            .iter()
            .fold(Choice::from(0), |known, token| known | token.as_ref().ct_eq(offered.as_ref()));
        scheme.eq_ignore_ascii_case("bearer") && known.into()
    }
}
