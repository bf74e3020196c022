//! Memory straight from the system, and the spare mappings that wait for another use.
//!
//! The system clears each fresh page, which costs a quarter of a large call. So a freed mapping is
//! kept: a few small ones always, and large ones within the allowance that a server gives.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use memmap2::{MmapMut, MmapOptions};

/// Elsewhere, as on wasm32, every array lies on the heap.
pub(super) const CAN_MAP: bool = cfg!(any(unix, windows));
/// How the message of a panic begins when the system refuses memory.
pub(crate) const OUT_OF_MEMORY: &str = "out of memory";
/// What the heap must still be able to get beside a large array, in addition to a quarter of its size.
const MIN_HEADROOM_BYTES: usize = 16 << 20;
pub(super) const HUGE_PAGE: usize = 2 << 20;
/// Mappings up to this size count as small.
const MAX_SMALL_BYTES: usize = 8 << 20;
/// The small spares of a process. They hold all that 200,000 plans need, and lie outside a budget.
const MAX_SMALL_SPARE_BYTES: usize = 24 << 20;
/// Sizes are rounded up to one of so many between two powers of two, so that similar arrays match.
const SIZES_PER_DOUBLING: usize = 16;

/// A large spare that no call has taken for so long goes back to the system.
const MAX_SPARE_AGE: Duration = Duration::from_secs(4);

static SPARES: Mutex<Spares> =
    Mutex::new(Spares { small: Vec::new(), large: Vec::new(), allowance: 0, is_watched: false });

/// Both lists have their oldest first.
struct Spares {
    small: Vec<MmapMut>,
    large: Vec<LargeSpare>,
    /// The most bytes of large spares.
    allowance: usize,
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

/// Sets the most bytes of large spares that the process keeps, and releases the rest at once.
#[cfg(feature = "server")]
pub(crate) fn set_spare_allowance(bytes: u64) {
    let mut spares = spares();
    spares.allowance = bytes.try_into().unwrap_or(usize::MAX);
    spares.trim();
}

/// Releases as many bytes of large spares as are about to be taken fresh, so that spares raise no peak.
pub(super) fn make_way_for(bytes: usize) {
    spares().release(bytes);
}

/// Releases each large spare when it has grown old, and returns once there is none.
fn release_old_spares() {
    loop {
        let mut spares = spares();
        spares.large.retain(|spare| spare.freed_at.elapsed() < MAX_SPARE_AGE);
        let Some(oldest) = spares.large.first().map(|spare| spare.freed_at) else {
            spares.is_watched = false;
            return;
        };
        drop(spares);
        std::thread::sleep(MAX_SPARE_AGE.saturating_sub(oldest.elapsed()));
    }
}

impl Spares {
    fn take(&mut self, size: usize) -> Option<MmapMut> {
        if size <= MAX_SMALL_BYTES {
            let found = self.small.iter().rposition(|memory| memory.len() == size)?;
            return Some(self.small.remove(found));
        }
        if let Some(found) = self.large.iter().rposition(|spare| spare.memory.len() == size) {
            return Some(self.large.remove(found).memory);
        }
        self.release(size);
        None
    }

    /// Releases large spares of at least so many `bytes` in all, and of little more.
    fn release(&mut self, mut bytes: usize) {
        while bytes > 0 {
            let misfit = |&index: &usize| self.large[index].memory.len().abs_diff(bytes);
            let Some(closest) = (0..self.large.len()).min_by_key(misfit) else { return };
            bytes = bytes.saturating_sub(self.large.remove(closest).memory.len());
        }
    }

    fn keep(&mut self, memory: MmapMut) {
        if memory.len() <= MAX_SMALL_BYTES {
            self.small.push(memory);
        } else if memory.len() <= self.allowance {
            self.is_watched =
                self.is_watched || std::thread::Builder::new().spawn(release_old_spares).is_ok();
            if self.is_watched {
                self.large.push(LargeSpare { memory, freed_at: Instant::now() });
            }
        }
        self.trim();
    }

    fn trim(&mut self) {
        while self.small.iter().map(|memory| memory.len()).sum::<usize>() > MAX_SMALL_SPARE_BYTES {
            self.small.remove(0);
        }
        while self.large.iter().map(|spare| spare.memory.len()).sum::<usize>() > self.allowance {
            self.large.remove(0);
        }
    }
}

/// Memory that becomes a spare when it is dropped.
pub(super) struct Mapping {
    /// It is absent only while the mapping is dropped.
    memory: Option<MmapMut>,
    /// A fresh mapping reads as zeros. A large one is resident only as far as it has been touched.
    pub is_fresh: bool,
}

impl Mapping {
    /// At least so many `bytes`.
    pub fn new(bytes: usize) -> Self {
        let unit = bytes.next_power_of_two() / (2 * SIZES_PER_DOUBLING);
        let size =
            bytes.next_multiple_of(if bytes >= HUGE_PAGE { unit.max(HUGE_PAGE) } else { 4 * unit });
        let spare = spares().take(size);
        Self { is_fresh: spare.is_none(), memory: Some(spare.unwrap_or_else(|| map(size))) }
    }

    /// The most that is resident, if only so many bytes from the start have been touched.
    pub fn resident_bytes(&self, touched: usize) -> usize {
        if self.is_fresh { touched.next_multiple_of(HUGE_PAGE).min(self.len()) } else { self.len() }
    }
}

/// Panics unless the system would grant so many `bytes`, and some more. A refusal to the heap would
/// end the process, where a panic fails one call; so it is the large arrays that must be refused.
pub(crate) fn require_room(bytes: usize) {
    let wanted = bytes.saturating_add(bytes / 4 + MIN_HEADROOM_BYTES);
    let is_granted = || MmapMut::map_anon(wanted).is_ok();
    if bytes >= HUGE_PAGE && !is_granted() {
        make_way_for(usize::MAX);
        if !is_granted() {
            out_of_memory(bytes);
        }
    }
}

fn out_of_memory(bytes: usize) -> ! {
    panic!("{OUT_OF_MEMORY}: the system refused {bytes} bytes")
}

fn map(size: usize) -> MmapMut {
    require_room(size);
    let mut options = MmapOptions::new();
    if size < HUGE_PAGE {
        // All its pages at once cost less than a fault for each.
        options.populate();
    }
    let memory = options.len(size).map_anon().unwrap_or_else(|_| out_of_memory(size));
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE {
        // Only advice: small pages work too.
        let _ = memory.advise(memmap2::Advice::HugePage);
    }
    memory
}

impl Drop for Mapping {
    fn drop(&mut self) {
        spares().keep(self.memory.take().expect("dropped once"));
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
