//! Certificates with an authority of their own, and a call that uses them.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use super::SAMPLES;
use super::command::{Folder, Outcome, run};
use crate::support::server::Server;

/// Paths of PEM files: an authority, and a certificate for `localhost` that it signed.
pub struct Credentials {
    pub authority: String,
    pub certificate: String,
    pub key: String,
}

pub fn issue(folder: &Folder, name: &str) -> Credentials {
    issue_until(folder, name, 3000)
}

/// The certificate expires as `year` begins.
pub fn issue_until(folder: &Folder, name: &str, year: i32) -> Credentials {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let mut params = CertificateParams::new(["localhost".to_owned()]).unwrap();
    params.not_after = rcgen::date_time_ymd(year, 1, 1);
    let certificate = params.signed_by(&key, &authority).unwrap();
    Credentials {
        authority: folder.file(&format!("{name}-ca.pem"), authority.pem()),
        certificate: folder.file(&format!("{name}.pem"), certificate.pem()),
        key: folder.file(&format!("{name}.key"), key.serialize_pem()),
    }
}

impl Credentials {
    pub fn flags(&self) -> [&str; 4] {
        ["--tls-cert", &self.certificate, "--tls-key", &self.key]
    }

    pub fn trust(&self) -> [&str; 4] {
        ["--tls-ca", &self.authority, "--tls-server-name", "localhost"]
    }
}

pub fn solve(server: &Server, flags: &[&str]) -> Outcome {
    run(&[&["solve", SAMPLES[0].0, "--server", &server.address], flags].concat())
}
