//! TLS, mutual TLS and tokens, and the settings that a server refuses.

use std::io::Read;
use std::net::TcpStream;

use tonic::Code;

use crate::helpers::assert_status;
use crate::helpers::certificates::{issue, issue_until, solve};
use crate::helpers::command::{Folder, run};
use crate::helpers::raw::Call;
use crate::support::server::{PATIENCE, Server};

#[test]
fn tls_needs_the_right_authority_and_name() {
    let folder = Folder::new();
    let [ours, theirs] = ["ours", "theirs"].map(|name| issue(&folder, name));
    let server = Server::start(&[&ours.flags()[..], &["--stall-timeout", "2s"]].concat());
    assert_eq!(solve(&server, &ours.trust()).answer(), "99\n");
    solve(&server, &theirs.trust()).fails(1, &["certificate"]);
    solve(&server, &["--tls-ca", &ours.authority, "--tls-server-name", "other.test"])
        .fails(1, &["not valid for name"]);
    solve(&server, &[]).fails(1, &["connect", "expects TLS; use https://"]);
    solve(&Server::start(&[]), &ours.trust()).fails(1, &["does not speak TLS; use http://"]);
    let expired = issue_until(&folder, "expired", 2000);
    solve(&Server::start(&expired.flags()), &expired.trust()).fails(1, &["has expired"]);

    let mut no_handshake = TcpStream::connect(&server.address).unwrap();
    no_handshake.set_read_timeout(Some(PATIENCE)).unwrap();
    assert_eq!(no_handshake.read(&mut [0]).unwrap(), 0);
}

#[test]
fn mutual_tls_needs_a_certificate_from_the_clients_authority() {
    let folder = Folder::new();
    let [ours, clients, theirs] = ["ours", "clients", "theirs"].map(|name| issue(&folder, name));
    let server =
        Server::start(&[&ours.flags()[..], &["--tls-client-ca", &clients.authority]].concat());
    assert_eq!(solve(&server, &[ours.trust(), clients.flags()].concat()).answer(), "99\n");
    solve(&server, &ours.trust()).fails(1, &["connect", "requires a client certificate"]);
    solve(&server, &[ours.trust(), theirs.flags()].concat()).fails(1, &["connect"]);
    assert_eq!(server.metric("plans_total"), 7.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn any_listed_token_opens_the_service_and_none_is_logged() {
    let folder = Folder::new();
    let tokens = folder.file("tokens", "# rotating\r\nold-secret\r\n\r\nnew-secret\r\n");
    let server = Server::start(&["--token-file", &tokens, "--log-level", "trace"]);
    for flags in [["--token", "old-secret"], ["--token", "new-secret"], ["--token-file", &tokens]] {
        assert_eq!(solve(&server, &flags).answer(), "99\n");
    }
    solve(&server, &["--token", "bad-secret"]).fails(1, &["Unauthenticated"]);
    assert_eq!(run(&["health", "--server", &server.url()]).answer(), "SERVING\n");

    let wrong = [
        "",
        "Bearer",
        "Bearer ",
        "Bearer old-secre",
        "Bearer old-secret1",
        "Basic old-secret",
        "old-secret",
        "Bearer # rotating",
    ];
    for method in ["Solve", "SolvePaged", "Sweep", "Shortlist", "GetLimits"] {
        for headers in wrong.map(|value| vec![("authorization", value)]).into_iter().chain([vec![]])
        {
            // No message is sent: the refusal does not wait for one.
            let status = Call::open(&server.address, method, &headers).await.status().await;
            assert_status(&status, Code::Unauthenticated, &["missing or wrong bearer token"]);
        }
    }
    server.log_line("method=GetLimits");
    assert!(!server.log().contains("secre"));
}

#[test]
fn bad_settings_stop_the_server_before_it_binds() {
    let folder = Folder::new();
    let [ours, theirs] = ["ours", "theirs"].map(|name| issue(&folder, name));
    let empty = folder.file("empty", "# nothing\n");
    let missing = folder.path("missing");
    // Binding this first would fail with another message, and with exit code 1.
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let cases: [(&[&str], &str); 13] = [
        (&["--tls-cert", &ours.certificate], "need each other"),
        (&["--tls-cert", &ours.certificate, "--tls-key", &theirs.key], "does not go with"),
        (&["--tls-cert", &empty, "--tls-key", &ours.key], "no PEM certificate"),
        (&["--tls-cert", &ours.certificate, "--tls-key", &empty], "no PEM private key"),
        (&["--tls-client-ca", &ours.authority], "needs --tls-cert"),
        (&["--token-file", &empty], "holds no token"),
        (&["--token-file", &missing], "--token-file"),
        (&["--memory-budget", "12"], "at least 1MiB"),
        (&["--memory-budget", "lots"], "--memory-budget"),
        (&["--max-connection-age", "0s"], "--max-connection-age"),
        (&["--max-calls", "0"], "--max-calls"),
        (&["--stall-timeout", "0s"], "--stall-timeout"),
        (&["--shutdown-delay", "31s"], "shorter than --drain-timeout"),
    ];
    for (flags, cause) in cases {
        run(&[&["serve", "--listen", &address], flags].concat()).fails(2, &[cause]);
    }
    run(&["serve", "--listen", &address]).fails(1, &["cannot listen on", &address]);
}

#[test]
fn plaintext_beyond_loopback_is_warned_of() {
    let folder = Folder::new();
    let tokens = folder.file("tokens", folder.path("unguessable"));
    for (address, warned) in [("127.0.0.1:0", false), ("0.0.0.0:0", true)] {
        let server = Server::start(&["--listen", address, "--token-file", &tokens]);
        assert_eq!(server.log().contains("plaintext beyond loopback"), warned);
    }
}
