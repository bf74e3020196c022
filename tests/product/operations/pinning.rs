//! A trusted certificate that is no authority vouches for itself alone, and trust can be withdrawn.

use std::fs;

use rcgen::{CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use scarecrow::client::{Client, Options};

use crate::helpers::certificates::{Credentials, issue, solve};
use crate::helpers::command::Folder;
use crate::support::server::Server;

/// A self-signed certificate that says `CA:FALSE`, and one that its key has signed. Both have the
/// first as their `authority`.
fn pinned_and_forged(folder: &Folder) -> [Credentials; 2] {
    let mut params = CertificateParams::new(["localhost".to_owned()]).unwrap();
    params.is_ca = IsCa::ExplicitNoCa;
    params.distinguished_name.push(DnType::CommonName, "pinned");
    let pinned = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let params = CertificateParams::new(["localhost".to_owned()]).unwrap();
    let forged = params.signed_by(&key, &pinned).unwrap();
    [("pinned", pinned.pem(), pinned.key()), ("forged", forged.pem(), &key)].map(
        |(name, pem, key)| Credentials {
            authority: folder.file("trusted.pem", pinned.pem()),
            certificate: folder.file(&format!("{name}.pem"), pem),
            key: folder.file(&format!("{name}.key"), key.serialize_pem()),
        },
    )
}

#[test]
fn a_pinned_certificate_is_no_authority_at_either_end() {
    let folder = Folder::new();
    let [pinned, forged] = pinned_and_forged(&folder);
    let impostor = Server::start(&forged.flags());
    solve(&impostor, &pinned.trust()).fails(1, &["not signed by an authority"]);

    let server =
        Server::start(&[&pinned.flags()[..], &["--tls-client-ca", &pinned.authority]].concat());
    assert_eq!(solve(&server, &[pinned.trust(), pinned.flags()].concat()).answer(), "99\n");
    solve(&server, &[pinned.trust(), forged.flags()].concat()).fails(1, &["refused the client"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn only_the_clients_of_a_removed_authority_lose_their_connections() {
    let folder = Folder::new();
    let [own, staying, leaving] = ["own", "staying", "leaving"].map(|name| issue(&folder, name));
    let read = |path: &str| fs::read(path).unwrap();
    let trusted =
        folder.file("clients.pem", [read(&staying.authority), read(&leaving.authority)].concat());
    let server = Server::start(&[&own.flags()[..], &["--tls-client-ca", &trusted]].concat());
    let connect = async |identity: &Credentials| {
        let mut options = Options::default();
        options.tls_ca = Some(read(&own.authority));
        options.tls_server_name = Some("localhost".into());
        options.tls_identity = Some((read(&identity.certificate), read(&identity.key)));
        let client = Client::connect(&server.address, &options).await.unwrap();
        client.limits().await.unwrap();
        client
    };
    let kept = connect(&staying).await;
    let dismissed = connect(&leaving).await;

    fs::copy(&staying.authority, &trusted).unwrap();
    server.log_line("no longer trusted");
    server.await_metric("connections", |connections| connections == 1.0);
    dismissed.limits().await.unwrap_err();
    kept.limits().await.unwrap();
    assert_eq!(server.log().matches("no longer trusted").count(), 1);
}
