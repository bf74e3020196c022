//! Bearer tokens, and the callers that they belong to.

use http::HeaderMap;
use ring::digest::{Digest, SHA256, digest};
use subtle::ConstantTimeEq;

use super::caller::Caller;
use super::config::ConfigError;
use super::file::File;

pub(in crate::server) struct Tokens(Vec<Token>);

struct Token {
    /// Comparing digests takes the same time whatever a token's length or content.
    digest: Digest,
    caller: Option<Caller>,
}

/// A call lacks a token that the server knows.
pub(in crate::server) struct UnknownToken;

impl Tokens {
    /// One token a line. Blank lines and comments, which start with `#`, are passed over, but the
    /// comment `# caller: NAME` names the tokens below it.
    pub fn new(file: &File) -> Result<Self, ConfigError> {
        let refuse = |cause: String| file.refuse(cause);
        let text = std::str::from_utf8(file.bytes()?)
            .map_err(|_| refuse("is not text in UTF-8".into()))?;
        let mut tokens = Vec::new();
        let mut caller = None;
        for (line, number) in text.trim_start_matches('\u{FEFF}').lines().map(str::trim).zip(1..) {
            if let Some(name) = caller_in_comment(line) {
                caller = Caller::named(name);
            }
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            if !line.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(refuse(format!(
                    "line {number}: a token must be printable ASCII without spaces"
                )));
            }
            tokens.push(Token { digest: digest(&SHA256, line.as_bytes()), caller: caller.clone() });
        }
        if tokens.is_empty() { Err(refuse("holds no token".into())) } else { Ok(Self(tokens)) }
    }

    /// The caller whose token is in the `headers`, if that token has a name.
    pub fn admit(&self, headers: &HeaderMap) -> Result<Option<Caller>, UnknownToken> {
        let value = headers.get(http::header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        let (scheme, token) = value.and_then(|value| value.split_once(' ')).ok_or(UnknownToken)?;
        let offered = digest(&SHA256, token.trim().as_bytes());
        let is_offered = |known: &&Token| known.digest.as_ref().ct_eq(offered.as_ref()).into();
        let known =
            self.0.iter().find(is_offered).filter(|_| scheme.eq_ignore_ascii_case("bearer"));
        Ok(known.ok_or(UnknownToken)?.caller.clone())
    }

    pub fn callers(&self) -> Vec<Caller> {
        self.0.iter().filter_map(|token| token.caller.clone()).collect()
    }
}

fn caller_in_comment(line: &str) -> Option<&str> {
    let (key, name) = line.strip_prefix('#')?.split_once(':')?;
    key.trim().eq_ignore_ascii_case("caller").then_some(name.trim())
}
