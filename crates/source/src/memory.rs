//! How much memory this process may take: the least of the machine's, its cgroup's and its ulimits'.
//!
//! All but the first are read from `/proc`, so they count on Linux only.

use std::cell::Cell;
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

use crate::{Error, ErrorKind, Place, Result, byte_size};

const MIB: f64 = (1 << 20) as f64;
/// Address space that no estimate of a case counts: fonts and pictures, Parquet's buffers, and the
/// allocator's next reservation.
const SPARE_BYTES: f64 = 160.0 * MIB;
/// For each thread: the pages that the allocator keeps for it, and its row group.
const THREAD_BYTES: f64 = 24.0 * MIB;
/// For each core: the stack of the thread that polars starts, whatever `--threads` says.
const CORE_BYTES: f64 = 3.0 * MIB;

/// The tightest bound on memory.
pub struct Limit {
    pub bytes: f64,
    /// What sets the limit, in words that fit the message "… and {holder} 1.2 GiB".
    pub holder: &'static str,
}

/// A limit on address space, which counts what is mapped and not what is used.
struct Ulimit {
    /// Its row in `/proc/self/limits`.
    row: &'static str,
    /// The row of `/proc/self/status` that the kernel holds against it.
    mapped: &'static str,
    holder: &'static str,
}

const ULIMITS: [Ulimit; 2] = [
    Ulimit { row: "Max address space", mapped: "VmSize:", holder: "ulimit -v leaves" },
    Ulimit { row: "Max data size", mapped: "VmData:", holder: "ulimit -d leaves" },
];

/// The limit, as it was at the first call.
pub fn limit() -> &'static Limit {
    static LIMIT: LazyLock<Limit> = LazyLock::new(|| {
        // This starts the pool, so that its stacks are among what is mapped.
        let threads = rayon::current_num_threads() as f64;
        let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
        let overhead = SPARE_BYTES + THREAD_BYTES * threads + CORE_BYTES * cores;
        tightest(Path::new("/"), machine_bytes(), overhead)
    });
    &LIMIT
}

/// The need and the limit in words, if `needed_bytes` exceed the limit:
/// `about 2 GiB of memory, and this machine has 1 GiB`.
pub fn shortage(needed_bytes: usize) -> Option<String> {
    // The first call of `limit` starts the threads, which a small need gives no reason for.
    let needed = needed_bytes as f64;
    (needed >= 16.0 * MIB && needed > limit().bytes).then(|| {
        format!(
            "about {} of memory, and {} {}",
            byte_size(needed),
            limit().holder,
            byte_size(limit().bytes)
        )
    })
}

thread_local! {
    /// What the files that were read earlier take, during a call of [`beside`].
    static HELD_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// Calls `read`, in which [`check_reading`] counts the `held_bytes` of earlier files too.
#[doc(hidden)]
pub fn beside<T>(held_bytes: usize, read: impl FnOnce() -> T) -> T {
    let before = HELD_BYTES.replace(held_bytes);
    let result = read();
    HELD_BYTES.set(before);
    result
}

/// Refuses the file called `name` if reading it would take more than the limit.
pub fn check_reading(name: &str, needed_bytes: usize) -> Result<()> {
    let held_bytes = HELD_BYTES.get();
    let Some(shortage) = shortage(needed_bytes.saturating_add(held_bytes)) else { return Ok(()) };
    let others = if held_bytes > needed_bytes { ", with the files before it," } else { "" };
    Err(Error::input(format!("reading this{others} needs {shortage}"))
        .of_kind(ErrorKind::TooLarge)
        .at(Place::named(name))
        .help("keep only the part that the study needs, or allow more memory"))
}

fn machine_bytes() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    match system.total_memory() {
        0 => f64::INFINITY,
        bytes => bytes as f64,
    }
}

/// The least of all the limits. `root` holds `proc` and the cgroups' mounts. `overhead` is address
/// space yet to be mapped.
fn tightest(root: &Path, machine_bytes: f64, overhead: f64) -> Limit {
    let mut least = Limit { bytes: machine_bytes, holder: "this machine has" };
    let mut lower_to = |bytes: f64, holder| {
        if bytes < least.bytes {
            least = Limit { bytes, holder };
        }
    };
    lower_to(cgroup_bytes(root), "this process's cgroup allows");
    let limits = read(&root.join("proc/self/limits"));
    let status = read(&root.join("proc/self/status"));
    for ulimit in ULIMITS {
        if let Some(allowed) = number_after(&limits, ulimit.row) {
            let mapped = 1024.0 * number_after(&status, ulimit.mapped).unwrap_or(0.0);
            lower_to((allowed - mapped - overhead).max(0.0), ulimit.holder);
        }
    }
    least
}

/// A file that cannot be read sets no limit.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The first word after `label` at the start of a line, unless that is `max` or `unlimited`.
fn number_after(text: &str, label: &str) -> Option<f64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse::<u64>().ok().map(|number| number as f64)
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
}

/// Where a hierarchy of cgroups that can limit memory is mounted.
struct Mount {
    version: Version,
    /// The cgroup at the top of the mount. A container sees only its own part of the hierarchy.
    top: PathBuf,
    folder: PathBuf,
}

impl Mount {
    /// Reads a line of `mountinfo`: `ID PARENT DEVICE TOP FOLDER … - TYPE SOURCE OPTIONS`.
    fn parse(line: &str, root: &Path) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let version = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if names_memory(options) => Version::One,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescape);
        let (top, folder) = (paths.next()?, paths.next()?);
        Some(Self { version, top: top.into(), folder: root.join(folder.trim_start_matches('/')) })
    }

    /// The process's cgroup, from the top of this mount. `groups` has lines of `ID:CONTROLLERS:PATH`.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        for line in groups.lines() {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let is_here = match self.version {
                Version::One => names_memory(controllers),
                Version::Two => controllers.is_empty(),
            };
            if is_here {
                let own = Path::new(path).strip_prefix(&self.top).ok()?;
                return own.components().all(|part| part != Component::ParentDir).then_some(own);
            }
        }
        None
    }

    fn limit_of(&self, group: &Path) -> Option<f64> {
        let file = |name: &str| read(&self.folder.join(group).join(name));
        match self.version {
            Version::Two => number_after(&file("memory.max"), ""),
            // The first also knows of ancestors above the mount.
            Version::One => number_after(&file("memory.stat"), "hierarchical_memory_limit ")
                .or_else(|| number_after(&file("memory.limit_in_bytes"), "")),
        }
    }
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// `mountinfo` writes these characters in octal. systemd's names have backslashes.
fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\134", r"\")
}

/// The least limit of the process's cgroup and its ancestors: Slurm sets it on the job, and runs
/// the process some levels below.
fn cgroup_bytes(root: &Path) -> f64 {
    let groups = read(&root.join("proc/self/cgroup"));
    let mounts = read(&root.join("proc/self/mountinfo"));
    let mut least = f64::INFINITY;
    for mount in mounts.lines().filter_map(|line| Mount::parse(line, root)) {
        let Some(own) = mount.own_group(&groups) else { continue };
        least = own.ancestors().filter_map(|group| mount.limit_of(group)).fold(least, f64::min);
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (f64, &str) = (1e9, "this machine has");
    const CGROUP: &str = "this process's cgroup allows";
    const MOUNTS: &str = "proc/self/mountinfo";
    const GROUPS: &str = "proc/self/cgroup";
    const V2: &str = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n\
                      30 22 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";
    const V1: &str = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /cg/memory rw - cgroup cgroup rw,memory\n\
                      42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";

    /// The limit on a machine of 1 GB with these files, and an overhead of 1000 bytes.
    fn found(files: &[(&str, &str)]) -> (f64, &'static str) {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let limit = tightest(root.path(), MACHINE.0, 1000.0);
        (limit.bytes, limit.holder)
    }

    #[test]
    fn version_2_takes_the_least_of_the_group_and_its_ancestors() {
        let with = |job, task| {
            found(&[
                (MOUNTS, V2),
                (GROUPS, "0::/slurm/job:7/step/task\n"),
                ("cg/slurm/job:7/memory.max", job),
                ("cg/slurm/job:7/step/task/memory.max", task),
                ("cg/slurm/job:8/memory.max", "1\n"),
            ])
        };
        assert_eq!(with("5000\n", "max\n"), (5000.0, CGROUP));
        assert_eq!(with("5000\n", "7000\n"), (5000.0, CGROUP));
        assert_eq!(with("5000\n", "3000\n"), (3000.0, CGROUP));
        assert_eq!(with("max\n", "2000000000\n"), MACHINE);
    }

    #[test]
    fn version_1_follows_the_memory_controller() {
        let with = |name, text| {
            found(&[
                (MOUNTS, V1),
                (GROUPS, "5:cpu:/other\n4:memory:/job/step\n0::/\n"),
                ("cg/memory/job/step/memory.limit_in_bytes", "9223372036854771712\n"),
                (name, text),
            ])
        };
        assert_eq!(with("cg/memory/job/memory.limit_in_bytes", "5000\n"), (5000.0, CGROUP));
        let stat = "cache 1\nhierarchical_memory_limit 4000\n";
        assert_eq!(with("cg/memory/job/step/memory.stat", stat), (4000.0, CGROUP));
        assert_eq!(with("cg/memory/other/memory.limit_in_bytes", "5000\n"), MACHINE);
    }

    #[test]
    fn a_container_sees_its_own_part_of_the_hierarchy() {
        let with = |top: &str, group| {
            let mount = format!(r"30 22 0:26 {top} /c\040g rw - cgroup2 cgroup2 rw");
            found(&[(MOUNTS, &mount), (GROUPS, group), ("c g/memory.max", "5000\n")])
        };
        assert_eq!(with("/", "0::/\n"), (5000.0, CGROUP));
        assert_eq!(with(r"/pod\134x2d1", r"0::/pod\x2d1/inner"), (5000.0, CGROUP));
        assert_eq!(with("/pod", "0::/elsewhere\n"), MACHINE);
        assert_eq!(with("/", "0::/../elsewhere\n"), MACHINE);
    }

    #[test]
    fn a_ulimit_leaves_what_is_not_mapped_or_soon_to_be() {
        let with = |data: &str, space: &str| {
            let limits = format!(
                "Max data size      {data}   unlimited  bytes\n\
                 Max stack size     8        unlimited  bytes\n\
                 Max address space  {space}  unlimited  bytes\n"
            );
            let status = "VmPeak:\t 90 kB\nVmSize:\t 20 kB\nVmData:\t 10 kB\n";
            found(&[("proc/self/limits", &limits), ("proc/self/status", status)])
        };
        assert_eq!(with("unlimited", "unlimited"), MACHINE);
        assert_eq!(with("unlimited", "50000"), (28_520.0, "ulimit -v leaves"));
        assert_eq!(with("30000", "50000"), (18_760.0, "ulimit -d leaves"));
        assert_eq!(with("unlimited", "21000"), (0.0, "ulimit -v leaves"));
    }

    #[test]
    fn with_no_proc_the_machine_decides() {
        assert_eq!(found(&[]), MACHINE);
    }
}
