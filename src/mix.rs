//! Randomness. SplitMix64 is the one repeatable source, and `jitter` is for timing.

/// The step between the generator's states.
pub(crate) const GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// Scrambles `state`, one to one.
pub(crate) const fn mix(state: u64) -> u64 {
    let state = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    state ^ (state >> 31)
}

/// One place in each of `count` equal strata of `0..len`, ascending. Its random offset keeps
/// periodic input from fooling a sample. Needs `1 <= count <= len < 2^32`.
pub(crate) fn stratified_sample(count: usize, len: usize) -> impl Iterator<Item = usize> {
    let count = count as u64;
    let len = len as u64;
    let stratum = (len << 32) / count;
    (0..count).map(move |index| {
        let offset = mix(GAMMA.wrapping_mul(index + len)) >> 32;
        (((index * stratum) >> 32) + ((offset * (stratum >> 32)) >> 32)) as usize
    })
}

/// A number from 0 to 1 that differs each time, to spread out what would otherwise happen at once.
#[cfg(feature = "client")]
pub(crate) fn jitter() -> f64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one(0) as f64 / u64::MAX as f64
}

/// Runs `test` on `count` seeded `cases`. Unlike `proptest!`, this lets rustfmt format the test.
#[cfg(test)]
pub(crate) fn for_all<S: proptest::strategy::Strategy>(
    count: u32,
    cases: S,
    test: impl Fn(S::Value),
) {
    use proptest::test_runner::{Config, RngAlgorithm, RngSeed, TestRunner};
    let config = Config {
        // The default, ChaCha, is slow in an unoptimised build.
        rng_algorithm: RngAlgorithm::XorShift,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::with_cases(count)
    };
    let passes = |case| {
        test(case);
        Ok(())
    };
    TestRunner::new(config).run(&cases, passes).unwrap();
}
