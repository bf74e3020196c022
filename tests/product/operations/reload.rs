//! A running server takes up changed certificates, authorities and tokens.
#![cfg(unix)]

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use scarecrow::proto::SolveResponse;

use crate::helpers::certificates::{issue, issue_until, solve};
use crate::helpers::command::Folder;
use crate::helpers::raw::Call;
use crate::helpers::{SAMPLES, assert_holds, read_sample};
use crate::support::BINARY;
use crate::support::messages::{rows, upload};
use crate::support::server::{Server, eventually};

const EXPIRY: &str = "tls_certificate_expiry_timestamp_seconds";

fn await_log(server: &Server, text: &str, times: usize) {
    eventually(text, || (server.log().matches(text).count() == times).then_some(()));
}

#[test]
fn a_new_certificate_and_client_authority_are_taken_up_and_bad_ones_are_not() {
    let folder = Folder::new();
    let [old, new] =
        [("old", 2100), ("new", 2200)].map(|(name, year)| issue_until(&folder, name, year));
    let [clients, later_clients] = ["clients", "later"].map(|name| issue(&folder, name));
    let server =
        Server::start(&[&old.flags()[..], &["--tls-client-ca", &clients.authority]].concat());
    assert_eq!(server.metric(EXPIRY), 4_102_444_800.0);
    // rcgen's certificates begin in 1975.
    assert_eq!(server.metric("tls_certificate_start_timestamp_seconds"), 157_766_400.0);

    let whole = fs::read(&new.certificate).unwrap();
    let faults = [(&whole[..whole.len() / 2], "cut short"), (&whole[..], "does not go with")];
    for (times, (certificate, cause)) in (1..).zip(faults) {
        fs::write(&old.certificate, certificate).unwrap();
        server.signal(Signal::HUP);
        await_log(&server, "keeping the old", times);
        assert_holds(&server.log(), &[cause]);
        assert_eq!(solve(&server, &[old.trust(), clients.flags()].concat()).answer(), "99\n");
    }

    fs::copy(&later_clients.authority, &clients.authority).unwrap();
    fs::rename(&new.key, &old.key).unwrap();
    server.await_metric(EXPIRY, |expiry| expiry == 7_258_118_400.0);
    assert_eq!(solve(&server, &[new.trust(), later_clients.flags()].concat()).answer(), "99\n");
    solve(&server, &[new.trust(), clients.flags()].concat()).fails(1, &["refused the client"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn tokens_change_under_a_call_that_goes_on() {
    let folder = Folder::new();
    let server = Server::start(&["--token-file", &folder.file("tokens", "old-secret\n")]);
    let (plans, coverage) = read_sample(SAMPLES[0].0);
    let mut call =
        Call::open(&server.address, "Solve", &[("authorization", "Bearer old-secret")]).await;
    server.await_metric("active_calls", |calls| calls == 1.0);

    for (times, half_written) in (1..).zip(["", "old-s"]) {
        folder.file("tokens", half_written);
        server.signal(Signal::HUP);
        await_log(&server, "keeping the old", times);
        assert_eq!(solve(&server, &["--token", "old-secret"]).answer(), "99\n");
    }
    let has_failed = r#"last_reload_failed{what="tokens"}"#;
    server.await_metric(has_failed, |failed| failed == 1.0);
    folder.file("tokens", "new-secret\n");
    server.log_line("reloaded");
    server.await_metric(has_failed, |failed| failed == 0.0);
    server.await_metric(r#"reloads_total{what="tokens",result="ok"}"#, |count| count == 1.0);
    assert_eq!(server.metric(r#"reloads_total{what="tokens",result="failed"}"#), 2.0);
    solve(&server, &["--token", "old-secret"]).fails(1, &["Unauthenticated"]);
    let with_line_end = Command::new(BINARY)
        .args(["solve", SAMPLES[0].0, "--server", &server.url()])
        .env("SCARECROW_TOKEN", "new-secret\r\n")
        .output();
    assert_eq!(with_line_end.unwrap().stdout, b"99\n");

    call.send(&upload(&plans, coverage, 7, rows));
    call.close();
    assert_eq!(call.finish::<SolveResponse>().await.1.total_cost, 99);
    assert!(!server.log().contains("secret"));
}
