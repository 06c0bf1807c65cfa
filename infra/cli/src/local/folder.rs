//! The data folder: its lock, its format version and its master key.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{digest, random_hex};
use tooken_domain::basics::secret::Secret;
use tooken_domain::workspace::key::KEY_PREFIX;
use tooken_shared::keyring::Keyring;
use tooken_shared::store::Store;

const FORMAT: u32 = 3;
const MANIFEST: &str = "manifest.json";
const TABLE_FILE: &str = "table.sqlite";

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// Optional only so that a newer format, whatever it holds, is refused as such.
    master_key: Option<Secret>,
}

/// A data folder that this process has to itself.
pub(super) struct DataFolder {
    path: PathBuf,
    master_key: Secret,
    format: u32,
    /// The operating system drops the lock with the process, however that ends.
    _lock: File,
}

impl DataFolder {
    pub(super) fn open(path: &Path) -> Result<Self> {
        Self::try_open(path).with_context(|| format!("can't use the data folder {}", path.display()))
    }

    fn try_open(path: &Path) -> Result<Self> {
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(path)?;
        let lock = File::create(path.join("lock"))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!("another dev is using it; stop that one or pass another --data-dir")
            }
            other => other?,
        }
        let Manifest { format, master_key } = match fs::read(path.join(MANIFEST)) {
            Ok(bytes) => serde_json::from_slice(&bytes).with_context(|| format!("{MANIFEST} is damaged"))?,
            Err(error) if error.kind() == ErrorKind::NotFound => create_manifest(path)?,
            Err(error) => return Err(error.into()),
        };
        ensure!(
            format <= FORMAT,
            "it has the newer format {format} and this build reads {FORMAT}; upgrade tooken-webhooks"
        );
        let master_key = master_key.with_context(|| format!("{MANIFEST} has no master_key"))?;
        Ok(Self { path: path.to_owned(), master_key, format, _lock: lock })
    }

    /// Brings an older folder up to this format, which its own release then refuses. A kill on the way does no harm.
    pub(super) async fn upgrade(&self, store: &Store) -> Result<()> {
        if self.format < FORMAT {
            store.migrate().await?;
            write_manifest(&self.path, self.master_key.clone())?;
        }
        Ok(())
    }

    pub(super) fn table_file(&self) -> PathBuf {
        self.path.join(TABLE_FILE)
    }

    pub(super) fn queue_file(&self) -> PathBuf {
        self.path.join("queues.sqlite")
    }

    pub(super) fn keyring(&self) -> Result<Keyring> {
        Ok(Keyring::parse(self.master_key.expose())?)
    }

    /// A key that is the same on every start, without being written down.
    pub(super) fn api_key(&self, purpose: &str) -> Secret {
        let half = |which| digest(&["dev key", purpose, which, self.master_key.expose()]);
        format!("{KEY_PREFIX}{}{}", half("first"), half("second")).into()
    }
}

fn create_manifest(folder: &Path) -> Result<Manifest> {
    ensure!(
        !folder.join(TABLE_FILE).exists(),
        "{MANIFEST} is missing, and with it the key to the data; restore it"
    );
    write_manifest(folder, random_hex::<32>().into())
}

fn write_manifest(folder: &Path, master_key: Secret) -> Result<Manifest> {
    let manifest = Manifest { format: FORMAT, master_key: Some(master_key) };
    // Written aside and renamed, so that a kill never leaves half of it.
    let partial = folder.join("manifest.partial");
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create(true).truncate(true).open(&partial)?;
    file.write_all(&serde_json::to_vec(&manifest)?)?;
    file.sync_all()?;
    fs::rename(partial, folder.join(MANIFEST))?;
    Ok(manifest)
}
