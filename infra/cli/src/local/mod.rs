//! The service without AWS: the same handlers and store code over SQLite. None of this is linked into a Lambda.

mod dynamo;
mod fair_queue;
mod folder;
mod group_commit;
mod identity;
mod queue;
mod runner;
mod sqlite;
mod sweep;
mod table_thread;

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tooken_delivery::Deliverer;
use tooken_delivery::transport::Transport;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::secret::Secret;
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::workspace::key::{ApiKey, Grant, Scope};
use tooken_fanout::Fanout;
use tooken_shared::Services;
use tooken_shared::batch::Handler;
use tooken_shared::clock::SystemClock;
use tooken_shared::settings::{Lookup, SettingError, Settings};

pub use self::dynamo::{LocalDynamo, TABLE, dynamo_client};
use self::folder::DataFolder;
use self::queue::LocalQueues;
use self::table_thread::TableThread;
use crate::server;

const WORKSPACE: &str = "ws_dev";

/// The settings, with loopback endpoints allowed unless they say otherwise.
pub fn settings(lookup: Lookup<'_>) -> Result<Settings, SettingError> {
    let loopback = |name: &str| (name == "TOOKEN_ALLOWED_NETWORKS").then(|| "127.0.0.0/8,::1/128".to_owned());
    Settings::read(&|name| lookup(name).or_else(|| loopback(name)))
}

/// The API, fan-out and delivery, running in this process.
pub struct LocalService {
    /// Where the API is.
    pub url: String,
    /// The workspace that is ready to use.
    pub workspace: WorkspaceId,
    /// A key to it, with every scope.
    pub api_key: Secret,
    /// An admin key.
    pub admin_key: Secret,
    /// What the handlers run on.
    pub services: Services,
    stop: CancellationToken,
    tasks: JoinSet<()>,
    _folder: DataFolder,
}

impl LocalService {
    /// Opens a data folder and starts serving. Without a `transport`, deliveries stay on their queue.
    pub async fn start(
        address: &str,
        data_dir: &Path,
        mut settings: Settings,
        transport: Option<Arc<dyn Transport>>,
    ) -> Result<Self> {
        let identity = identity::of_environment(&settings).await?.map(Arc::new);
        let folder = DataFolder::open(data_dir)?;
        let (listener, url) = server::bind(address).await?;
        settings.public_url.get_or_insert_with(|| url.clone());
        let table = TableThread::start(LocalDynamo::open(&folder.table_file())?)?;
        let queues = Arc::new(LocalQueues::open(&folder.queue_file())?);
        let (client, keyring) = (dynamo_client(table.clone()), Arc::new(folder.keyring()?));
        let services =
            Services::new(client.clone(), TABLE, queues.clone(), keyring, Arc::new(SystemClock), settings);
        let services = Services { identity, ..services };

        folder.upgrade(&services.store).await?;

        let workspace = WorkspaceId::parse(WORKSPACE)?;
        let everything = Grant { workspace: Some(workspace.clone()), scopes: Scope::ALL.to_vec() };
        let api_key = ensure_key(&services, folder.api_key("workspace"), everything).await?;
        let admin_key = ensure_key(&services, folder.api_key("admin"), Grant::ADMIN).await?;

        let (stop, mut tasks) = (CancellationToken::new(), JoinSet::new());
        tasks.spawn(server::serve(listener, tooken_api::router(services.clone()), stop.clone()));
        tasks.spawn(sweep::run(client, stop.clone()));
        let mut trigger = |lanes: &[QueueName], handler: Arc<dyn Handler>| {
            for &queue in lanes {
                tasks.spawn(runner::run(queues.clone(), queue, handler.clone(), table.clone(), stop.clone()));
            }
        };
        trigger(&QueueName::FANOUT_LANES, Arc::new(Fanout::new(services.clone())));
        if let Some(transport) = transport {
            trigger(&QueueName::DELIVERY_LANES, Arc::new(Deliverer::new(services.clone(), transport)));
        }
        Ok(Self { url, workspace, api_key, admin_key, services, stop, tasks, _folder: folder })
    }

    /// Stops taking work, and waits for what is under way.
    pub async fn stop(self) {
        self.stop.cancel();
        self.tasks.join_all().await;
    }
}

async fn ensure_key(services: &Services, key: Secret, grant: Grant) -> Result<Secret> {
    let record = ApiKey::record_of(&key, grant, Some("dev".to_owned()), services.clock.now());
    // An earlier release's key lacks the scopes that have been added since.
    if services.store.key(&record.id).await?.is_none_or(|stored| stored.grant != record.grant) {
        services.store.revoke_key(&record.id).await?;
        services.store.create_key(&record).await?;
    }
    Ok(key)
}
