//! Memory straight from the system, and the spare mappings that wait for another use.
//!
//! The system clears each fresh page, which costs a quarter of a large call. So a freed mapping is
//! kept: a few small ones always, and large ones within the allowances that servers give.
//!
//! Unmapping is slow, so none happens under the lock. Whatever leaves the spares is returned to the
//! caller, which drops it afterwards.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use memmap2::{MmapMut, MmapOptions};

use super::OutOfMemory;

/// Elsewhere, as on wasm32, every array lies on the heap.
pub(super) const CAN_MAP: bool = cfg!(any(unix, windows));
/// What the heap must still be able to get beside a large array, in addition to a quarter of its size.
const MIN_HEADROOM_BYTES: usize = 16 << 20;
pub(super) const HUGE_PAGE: usize = 2 << 20;
/// Mappings up to this size count as small.
const MAX_SMALL_BYTES: usize = 8 << 20;
/// The small spares of a process. They hold all that 200,000 plans need, and lie outside a budget.
const MAX_SMALL_SPARE_BYTES: usize = 24 << 20;
/// The number of sizes between two powers of two. Rounding up to these lets similar arrays match.
const SIZES_PER_DOUBLING: usize = 16;

/// A large spare that no call has taken within this time goes back to the system.
const MAX_SPARE_AGE: Duration = Duration::from_secs(4);

static SPARES: Mutex<Spares> =
    Mutex::new(Spares { small: Vec::new(), large: Vec::new(), allowance: 0, is_watched: false });

/// Both lists have their oldest first.
struct Spares {
    small: Vec<MmapMut>,
    large: Vec<LargeSpare>,
    /// The most bytes of large spares: the sum of all `SpareAllowance`s.
    allowance: u128,
    /// Whether a thread is running `release_old_spares`.
    is_watched: bool,
}

struct LargeSpare {
    memory: MmapMut,
    freed_at: Instant,
}

fn spares() -> MutexGuard<'static, Spares> {
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One server's part in the large spares that the process may keep. It ends when it is dropped.
#[cfg(feature = "server")]
#[derive(Default)]
pub(crate) struct SpareAllowance(u64);

#[cfg(feature = "server")]
impl SpareAllowance {
    /// Spares beyond the new sum stay until they are taken with `excess`, so this is quick.
    pub fn set(&mut self, bytes: u64) {
        let mut spares = spares();
        spares.allowance += u128::from(bytes);
        spares.allowance -= u128::from(std::mem::replace(&mut self.0, bytes));
    }

    /// The spares beyond all allowances, if there are any. Dropping them gives them back.
    pub fn excess() -> Option<impl Send + 'static> {
        Some(spares().trim()).filter(|excess| !excess.is_empty())
    }
}

#[cfg(feature = "server")]
impl Drop for SpareAllowance {
    fn drop(&mut self) {
        self.set(0);
        drop(Self::excess());
    }
}

/// Releases each large spare when it has grown old, and returns once there is none.
fn release_old_spares() {
    loop {
        let mut spares = spares();
        let is_old = |spare: &mut LargeSpare| spare.freed_at.elapsed() >= MAX_SPARE_AGE;
        let old: Vec<_> = spares.large.extract_if(.., is_old).collect();
        let oldest = spares.large.first().map(|spare| spare.freed_at);
        spares.is_watched = oldest.is_some();
        drop(spares);
        drop(old);
        let Some(oldest) = oldest else { return };
        std::thread::sleep(MAX_SPARE_AGE.saturating_sub(oldest.elapsed()));
    }
}

impl Spares {
    fn take(&mut self, size: usize) -> Option<MmapMut> {
        if size <= MAX_SMALL_BYTES {
            let found = self.small.iter().rposition(|memory| memory.len() == size)?;
            return Some(self.small.remove(found));
        }
        let found = self.large.iter().rposition(|spare| spare.memory.len() == size)?;
        Some(self.large.remove(found).memory)
    }

    /// Removes large spares that add up to at least `bytes`, and to little more.
    fn remove_large(&mut self, mut bytes: usize) -> Vec<MmapMut> {
        let mut removed = Vec::new();
        while bytes > 0 {
            let misfit = |&index: &usize| self.large[index].memory.len().abs_diff(bytes);
            let Some(closest) = (0..self.large.len()).min_by_key(misfit) else { break };
            let memory = self.large.remove(closest).memory;
            bytes = bytes.saturating_sub(memory.len());
            removed.push(memory);
        }
        removed
    }

    /// Adds `memory` if it can. Returns all that is not kept.
    fn keep(&mut self, memory: MmapMut) -> Vec<MmapMut> {
        if memory.len() <= MAX_SMALL_BYTES {
            self.small.push(memory);
        } else if memory.len() as u128 <= self.allowance && self.watch() {
            self.large.push(LargeSpare { memory, freed_at: Instant::now() });
        } else {
            return vec![memory];
        }
        self.trim()
    }

    /// Has a thread release old spares, and returns whether one does.
    fn watch(&mut self) -> bool {
        self.is_watched =
            self.is_watched || std::thread::Builder::new().spawn(release_old_spares).is_ok();
        self.is_watched
    }

    /// Removes the oldest spares until both lists are within their limits.
    fn trim(&mut self) -> Vec<MmapMut> {
        let mut removed = Vec::new();
        while self.small.iter().map(|memory| memory.len()).sum::<usize>() > MAX_SMALL_SPARE_BYTES {
            removed.push(self.small.remove(0));
        }
        while self.large.iter().map(|spare| spare.memory.len() as u128).sum::<u128>()
            > self.allowance
        {
            removed.push(self.large.remove(0).memory);
        }
        removed
    }
}

fn release_large_spares(bytes: usize) {
    let removed = spares().remove_large(bytes);
    drop(removed);
}

/// Memory that becomes a spare when it is dropped.
pub(super) struct Mapping {
    /// It is absent only while the mapping is dropped.
    memory: Option<MmapMut>,
    /// A fresh mapping reads as zeros. A large one is resident only as far as it has been touched.
    pub is_fresh: bool,
    /// Lets the allocator that counts in tests see this memory too. It is never touched.
    #[cfg(test)]
    _counted: Vec<u8>,
}

impl Mapping {
    /// A mapping of at least `bytes`.
    pub fn new(bytes: usize) -> Result<Self, OutOfMemory> {
        let unit = bytes.next_power_of_two() / (2 * SIZES_PER_DOUBLING);
        let size =
            bytes.next_multiple_of(if bytes >= HUGE_PAGE { unit.max(HUGE_PAGE) } else { 4 * unit });
        let spare = spares().take(size);
        if spare.is_none() && size > MAX_SMALL_BYTES {
            // Spares must raise no peak, so as many bytes of them go as are about to be taken fresh.
            release_large_spares(size);
        }
        Ok(Self {
            is_fresh: spare.is_none(),
            memory: Some(spare.map_or_else(|| map(size), Ok)?),
            #[cfg(test)]
            _counted: Vec::with_capacity(bytes),
        })
    }

    /// The most that is resident, if only the first `touched` bytes have been used.
    pub fn resident_bytes(&self, touched: usize) -> usize {
        if self.is_fresh { touched.next_multiple_of(HUGE_PAGE).min(self.len()) } else { self.len() }
    }
}

/// Whether the system would grant `bytes`, and some more. A refusal to the heap would end the
/// process, so it is the large arrays that must be refused.
fn has_room_for(bytes: usize) -> bool {
    let wanted = bytes.saturating_add(bytes / 4 + MIN_HEADROOM_BYTES);
    let is_granted = || MmapMut::map_anon(wanted).is_ok();
    is_granted() || {
        release_large_spares(usize::MAX);
        is_granted()
    }
}

fn map(size: usize) -> Result<MmapMut, OutOfMemory> {
    let refusal = OutOfMemory { bytes: size };
    if size >= HUGE_PAGE && !has_room_for(size) {
        return Err(refusal);
    }
    let mut options = MmapOptions::new();
    if size < HUGE_PAGE {
        // All its pages at once cost less than a fault for each.
        options.populate();
    }
    let memory = options.len(size).map_anon().map_err(|_| refusal)?;
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE {
        const SIZE_FILE: &str = "/sys/kernel/mm/transparent_hugepage/hpage_pmd_size";
        static ADVICE: std::sync::LazyLock<memmap2::Advice> = std::sync::LazyLock::new(|| {
            advice_for_huge_pages(&std::fs::read_to_string(SIZE_FILE).unwrap_or_default())
        });
        // Only advice: small pages work too.
        let _ = memory.advise(*ADVICE);
    }
    Ok(memory)
}

/// What is resident is counted in steps of `HUGE_PAGE`, so larger huge pages must not be used. They
/// are 512 MiB on ARM kernels with pages of 64 KiB. `size` is the kernel's own word on that.
#[cfg(target_os = "linux")]
fn advice_for_huge_pages(size: &str) -> memmap2::Advice {
    match size.trim().parse::<usize>() {
        Ok(size) if size > HUGE_PAGE => memmap2::Advice::NoHugePage,
        _ => memmap2::Advice::HugePage,
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        let not_kept = spares().keep(self.memory.take().expect("dropped once"));
        drop(not_kept);
    }
}

impl Deref for Mapping {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.memory.as_deref().unwrap_or_default()
    }
}

impl DerefMut for Mapping {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        self.memory.as_deref_mut().unwrap_or_default()
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use memmap2::Advice;

    #[test]
    fn huge_pages_are_declined_where_they_are_larger_than_the_account_assumes() {
        assert_eq!(super::advice_for_huge_pages("2097152\n"), Advice::HugePage);
        assert_eq!(super::advice_for_huge_pages("536870912\n"), Advice::NoHugePage);
    }
}
