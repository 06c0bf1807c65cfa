//! A child process, and what Linux knows of its CPU time and memory.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

use anyhow::{Context, Result};
use tooken_domain::basics::ids::random_hex;

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(command: &mut Command) -> Result<Self> {
        command.spawn().map(Self).with_context(|| format!("can't start {}", command.get_program().display()))
    }

    /// User and system time of its threads.
    pub fn cpu(&self) -> Result<Duration> {
        let threads = fs::read_dir(format!("/proc/{}/task", self.0.id()))?;
        Ok(threads.flatten().filter_map(|thread| cpu_of(&thread.path()).ok()).sum())
    }

    /// The most that has been resident, in bytes, code included.
    pub fn peak_memory(&self) -> Result<u64> {
        kilobytes(&format!("/proc/{}/status", self.0.id()), "VmHWM").map(|kilobytes| kilobytes * 1024)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// A new name in `TMPDIR`, which `tests/bench/run` makes on disk and removes afterwards.
pub fn scratch_path(purpose: &str) -> PathBuf {
    std::env::temp_dir().join(format!("{purpose}-{}", random_hex::<8>()))
}

pub fn cpu_of_this_thread() -> Result<Duration> {
    cpu_of(Path::new("/proc/thread-self"))
}

pub fn hardware() -> Result<String> {
    let model = field("/proc/cpuinfo", "model name").unwrap_or_else(|_| std::env::consts::ARCH.to_owned());
    let cores = std::thread::available_parallelism()?;
    let memory = kilobytes("/proc/meminfo", "MemTotal")? as f64 / f64::from(1 << 20);
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    Ok(format!("{model}, {cores} cores, {memory:.0} GiB, Linux {}", kernel.trim()))
}

/// `schedstat` counts nanoseconds, where `stat` counts hundredths of a second.
fn cpu_of(thread: &Path) -> Result<Duration> {
    let text = fs::read_to_string(thread.join("schedstat"))?;
    Ok(Duration::from_nanos(text.split(' ').next().unwrap_or_default().parse()?))
}

fn kilobytes(file: &str, name: &str) -> Result<u64> {
    Ok(field(file, name)?.trim_end_matches(" kB").parse()?)
}

fn field(file: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(file)?;
    let found = text.lines().filter_map(|line| line.split_once(':')).find(|(key, _)| key.trim() == name);
    Ok(found.with_context(|| format!("{file} has no {name}"))?.1.trim().to_owned())
}
