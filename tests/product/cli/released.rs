//! Selections, certificates and prices are those of the release, also among tied plans.

use ring::digest::{SHA256, digest};

use crate::helpers::command::{Folder, run};

#[test]
fn every_family_is_answered_as_the_release_answered_it() {
    let folder = Folder::new();
    let mut generated = "";
    let recorded = include_str!("../../released/answers.txt");
    assert_eq!(recorded.lines().count(), 16 * 18);
    for line in recorded.lines() {
        let (expected, call) = line.split_once(' ').unwrap();
        let (instance, command) = call.split_once(" | ").unwrap();
        if std::mem::replace(&mut generated, instance) != instance {
            let arguments: Vec<_> = ["generate"].into_iter().chain(instance.split(' ')).collect();
            folder.file("plans.txt", run(&arguments).answer());
        }
        let plans = folder.path("plans.txt");
        let printed = run(&command.split(' ').chain([&plans[..]]).collect::<Vec<_>>()).answer();
        let found = u64::from_be_bytes(
            *digest(&SHA256, printed.as_bytes()).as_ref().first_chunk().unwrap(),
        );
        assert_eq!(format!("{found:016x}"), expected, "{call}");
    }
}
