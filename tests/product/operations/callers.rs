//! An operator sees who has called and what it took, in the log and in the metrics.

use prost::Message;
use rcgen::DnType::{CommonName, CountryName, OrganizationName, OrganizationalUnitName};
use rcgen::{CertificateParams, DistinguishedName, KeyPair, SanType};
use scarecrow::proto::{SolveHeader, SolveResponse, TieBreak};
use serde_json::{Value, json};
use tonic::Code;

use crate::helpers::calls::reflect;
use crate::helpers::certificates::{issue, solve};
use crate::helpers::command::Folder;
use crate::helpers::raw::{Call, framed};
use crate::helpers::{SOLVE_BYTES, assert_holds};
use crate::support::generate;
use crate::support::messages::{CHUNK, columns, first_request, header, upload};
use crate::support::server::Server;

async fn get_limits(server: &Server, headers: &[(&str, &str)]) -> Code {
    let mut call = Call::open(&server.address, "GetLimits", headers).await;
    call.send_bytes(framed(0, &[]));
    call.close();
    call.status().await.code()
}

fn json_line(server: &Server, text: &str) -> Value {
    serde_json::from_str(&server.log_line(text)).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_comment_names_the_tokens_below_it() {
    let folder = Folder::new();
    let tokens = "secret-0\n# caller: billing\nsecret-1\n\n# until May\nsecret-2\r\n\
                  #Caller:a \"b\" \\ é \r\nsecret-3\n# caller:\nsecret-4\n# caller: idle\nsecret-5\n";
    let tokens = folder.file("tokens", tokens);
    let server = Server::start(&["--token-file", &tokens, "--log-format", "json"]);
    let callers = [None, Some("billing"), Some("billing"), Some(r#"a "b" \ é"#), None];
    for (number, caller) in callers.into_iter().enumerate() {
        let token = format!("Bearer secret-{number}");
        let id = format!("request-{number}");
        let headers = [("authorization", &token[..]), ("x-request-id", &id)];
        assert_eq!(get_limits(&server, &headers).await, Code::Ok);
        assert_eq!(json_line(&server, &id)["caller"].as_str(), caller);
    }
    assert_eq!(solve(&server, &["--token", "secret-1"]).answer(), "99\n");
    assert_eq!(server.metric(r#"caller_plans_total{caller="billing"}"#), 7.0);
    assert_eq!(server.metric(r#"caller_calls_total{caller="(unnamed)"}"#), 2.0);
    assert_eq!(server.metric(r#"caller_calls_total{caller="a \"b\" \\ é"}"#), 1.0);
    assert_holds(&server.metrics(), &["scarecrow_caller_calls_total{caller=\"idle\"} 0\n"]);
    assert!(!server.log().contains("secret") && !server.metrics().contains("secret"));
}

#[test]
fn a_certificates_subject_is_the_name_unless_the_token_has_one() {
    let folder = Folder::new();
    let [ours, clients] = ["ours", "clients"].map(|name| issue(&folder, name));
    let tokens = folder.file("tokens", "plain\n# caller: billing\nnamed\n");
    let flags = ["--tls-client-ca", &clients.authority, "--token-file", &tokens];
    let server = Server::start(&[ours.flags(), flags].concat());
    for (token, caller) in [("plain", "CN=rcgen self signed cert"), ("named", "billing")] {
        let flags = [&ours.trust()[..], &clients.flags(), &["--token", token]].concat();
        assert_eq!(solve(&server, &flags).answer(), "99\n");
        server.log_line(&format!("caller=\"{caller}\""));
        assert_eq!(server.metric(&format!("caller_plans_total{{caller=\"{caller}\"}}")), 7.0);
    }
}

#[test]
fn a_spiffe_id_wins_over_the_subject_and_a_long_subject_keeps_its_common_name() {
    let folder = Folder::new();
    let ours = issue(&folder, "ours");
    let [wide, spiffe_id] = ["w".repeat(64), "spiffe://example.org/billing".into()];
    let cut = format!("O={wide}, OU={}..., CN=billing", &wide[..45]);
    let long =
        [(OrganizationName, &wide[..]), (OrganizationalUnitName, &wide), (CommonName, "billing")];
    for (subject, uris, caller) in [
        (
            &[(CountryName, "US"), (OrganizationName, "SPIRE")][..],
            &["urn:a", &spiffe_id][..],
            &spiffe_id[..],
        ),
        (&[(CommonName, "billing")], &["urn:a"], "CN=billing"),
        (&[], &["urn:a"], "urn:a"),
        (&long, &[], &cut),
    ] {
        let mut params = CertificateParams::default();
        params.distinguished_name = DistinguishedName::new();
        subject
            .iter()
            .for_each(|(kind, value)| params.distinguished_name.push(kind.clone(), *value));
        let uris = uris.iter().map(|&uri| SanType::URI(uri.try_into().unwrap()));
        params.subject_alt_names = uris.collect();
        let key = KeyPair::generate().unwrap();
        let certificate = folder.file("client.pem", params.self_signed(&key).unwrap().pem());
        let key = folder.file("client.key", key.serialize_pem());
        let server =
            Server::start(&[&ours.flags()[..], &["--tls-client-ca", &certificate]].concat());
        let flags = [ours.trust(), ["--tls-cert", &certificate, "--tls-key", &key]].concat();
        assert_eq!(solve(&server, &flags).answer(), "99\n");
        assert_holds(&server.log_line("method="), &[&format!("caller=\"{caller}\"")]);
    }
}

#[tokio::test]
async fn a_traceparent_is_logged_as_far_as_its_standard_defines_it() {
    let server = Server::start(&["--log-format", "json"]);
    let [trace, parent] = ["0123456789abcdef".repeat(2), "0123456789abcdef".into()];
    let cases = [
        (format!("00-{trace}-{parent}-00"), true),
        (format!("cc-{trace}-{parent}-01"), true),
        (format!("cc-{trace}-{parent}-01-what the future-holds"), true),
        (format!("cc-{trace}-{parent}-01.more"), false),
        (format!("00-{trace}-{parent}-01-more"), false),
        (format!("ff-{trace}-{parent}-01"), false),
        (format!("00-{}-{parent}-01", "0".repeat(32)), false),
        (format!("00-{trace}-{}-01", "0".repeat(16)), false),
        (format!("00-{}-{parent}-01", trace.to_uppercase()), false),
    ];
    for (number, (header, is_valid)) in cases.iter().enumerate() {
        let id = format!("request-{number}");
        get_limits(&server, &[("traceparent", header), ("x-request-id", &id)]).await;
        let logged = json_line(&server, &id);
        assert_eq!(logged["traceparent"].as_str(), is_valid.then_some(&header[..55]), "{header}");
    }
}

#[tokio::test]
async fn neither_log_has_text_that_a_terminal_would_obey() {
    let id = "a\u{9B}2J\u{202E}\u{2028}b";
    for format in ["text", "json"] {
        let server = Server::start(&["--log-format", format]);
        get_limits(&server, &[("x-request-id", id)]).await;
        assert!(server.log_line("request_id").is_ascii());
        assert!(format == "text" || json_line(&server, "request_id")["request_id"] == id);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_metrics_know_a_hundred_names_and_the_log_all() {
    let folder = Folder::new();
    let tokens: String = (0..150).map(|one| format!("# caller: team-{one}\nkey-{one}\n")).collect();
    let server = Server::start(&["--token-file", &folder.file("tokens", tokens)]);
    for one in 0..150 {
        get_limits(&server, &[("authorization", &format!("Bearer key-{one}"))]).await;
    }
    server.log_line("caller=\"team-149\"");
    server.await_metric(r#"caller_calls_total{caller="(other)"}"#, |calls| calls == 50.0);
    assert_eq!(server.metrics().matches("caller_calls_total{caller=\"team-").count(), 100);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_line_of_a_call_tells_what_was_asked_and_what_it_took() {
    let server = Server::start(&["--log-format", "json", "--memory-budget", "16MiB"]);
    let (plans, _) = generate("uniform", 1_000_000, 0.0);
    let first = first_request(SolveHeader {
        required_coverage: 10,
        want_certificate: true,
        tie_break: TieBreak::Widest.into(),
        trust_ids: true,
        ..Default::default()
    });
    let messages = plans.chunks(CHUNK).map(columns);
    let bytes: Vec<_> = [first]
        .into_iter()
        .chain(messages)
        .flat_map(|one| framed(0, &one.encode_to_vec()))
        .collect();
    let mut call = Call::open(&server.address, "Solve", &[("x-request-id", "order-17")]).await;
    call.send_bytes(bytes.clone());
    call.close();
    assert_eq!(call.status().await.code(), Code::Ok);

    let line = json_line(&server, "order-17");
    assert_eq!(
        ["coverage", "options", "plans", "bytes_received"].map(|name| line[name].clone()),
        [json!(10), json!("certificate,widest,trust_ids"), json!(1_000_000), json!(bytes.len())]
    );
    let number = |name: &str| line[name].as_u64().unwrap_or(0);
    assert!((20..100_000).contains(&number("plans_kept")), "{line}");
    let least_peak = (SOLVE_BYTES * CHUNK) as u64;
    assert!((least_peak..=16 << 20).contains(&number("peak_memory_bytes")), "{line}");
    let phases: u64 = ["upload_us", "queue_us", "solve_us", "reply_us"].map(number).iter().sum();
    assert!(phases > 0 && number("duration_us") >= phases, "{line}");
}

#[tokio::test]
async fn a_callers_text_is_cut_short_and_stays_text() {
    let server = Server::start(&[]);
    let id = format!("x\" code=FORGED\t{}", "y".repeat(3000));
    get_limits(&server, &[("x-request-id", &id)]).await;
    let line = server.log_line("request_id");
    assert_holds(&line, &[r#"request_id="x\" code=FORGED\ty"#, "y...\" "]);
    get_limits(&server, &[("grpc-encoding", &"z".repeat(9000))]).await;
    assert!(line.len() < 500 && server.log_line("zzz").len() < 1500);
}

#[tokio::test]
async fn a_refused_reflection_call_is_logged() {
    let folder = Folder::new();
    let server = Server::start(&["--token-file", &folder.file("tokens", "secret\n")]);
    assert_eq!(reflect(&server, &[]).await.unwrap_err().code(), Code::Unauthenticated);
    let line = server.log_line("method=ServerReflectionInfo");
    assert_holds(&line, &["code=UNAUTHENTICATED", "peer=127.0.0.1", "wrong bearer token"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn series_start_at_zero_and_plans_count_while_their_call_runs() {
    let server = Server::start(&[]);
    let version = format!("scarecrow_build_info{{version=\"{}\"}} 1\n", env!("CARGO_PKG_VERSION"));
    assert_holds(
        &server.metrics(),
        &[
            "scarecrow_calls_total{method=\"Shortlist\",code=\"INTERNAL\"} 0\n",
            "scarecrow_calls_total{method=\"Solve\",code=\"OK\"} 0\n",
            "scarecrow_call_seconds_count{method=\"Sweep\"} 0\n",
            "scarecrow_reloads_total{what=\"tokens\",result=\"failed\"} 0\n",
            "scarecrow_draining 0\n",
            &version,
        ],
    );
    let mut messages = upload(&generate("uniform", 5000, 1.0).0, 1, 1000, columns);
    messages[0] = header(1, None);
    let mut call = Call::open(&server.address, "Solve", &[]).await;
    call.send(&messages);
    server.await_metric("plans_total", |plans| plans == 5000.0);
    tokio::time::sleep(std::time::Duration::from_millis(200)).await;
    call.close();
    assert_eq!(call.finish::<SolveResponse>().await.1.plan_count, 5000);
    server.await_metric(r#"call_seconds_sum{method="Solve"}"#, |seconds| seconds >= 0.2);
    assert_eq!(server.metric("plans_total"), 5000.0);
}

#[cfg(target_os = "linux")]
#[test]
fn the_process_series_agree_with_the_system() {
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let before = now();
    let server = Server::start(&[]);
    server.limit(rustix::process::Resource::Nofile, 777);
    let page = server.metrics();
    let value = |name: &str| -> f64 {
        let line = page.lines().find_map(|line| line.strip_prefix("process_")?.strip_prefix(name));
        line.expect(name).trim().parse().unwrap()
    };
    assert!((before - 3.0..now() + 1.0).contains(&value("start_time_seconds")));
    assert!((0.5..2.0).contains(&(value("resident_memory_bytes") / server.memory("VmRSS") as f64)));
    assert!(value("virtual_memory_bytes") > value("resident_memory_bytes"));
    assert!(value("cpu_seconds_total") <= server.processor_ticks() as f64 / 100.0 + 0.001);
    assert!(value("open_fds") >= 5.0 && value("threads") >= 2.0);
    assert_eq!(value("max_fds"), 777.0);
}
