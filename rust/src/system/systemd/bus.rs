//! The system bus, with blocking calls that time out. Shared by `systemd` and `logind`.

use std::future::poll_fn;
use std::num::NonZeroUsize;
use std::pin::Pin;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use zbus::export::futures_core::Stream;
use zbus::proxy::{Builder, CacheProperties};
use zbus::{Connection, DynamicType, MatchRule, MessageStream, Proxy, Type, block_on};

/// Long enough for a daemon-reload on a slow, loaded machine; systemctl waits as long.
const CALL_TIMEOUT: Duration = Duration::from_secs(90);

/// Signals queue up while a call awaits its reply, and a full queue would hold that reply back.
const SIGNAL_QUEUE: Option<NonZeroUsize> = NonZeroUsize::new(4096);

/// A connection, and the one service that it talks to.
pub(super) struct Bus {
    connection: Connection,
    service: &'static str,
}

impl Bus {
    pub fn connect(service: &'static str) -> Result<Self> {
        let connection = block_on(
            zbus::connection::Builder::system()
                .method_timeout(CALL_TIMEOUT)
                .build(),
        )
        .context("cannot reach the D-Bus system bus (see `systemctl status dbus`)")?;
        Ok(Self {
            connection,
            service,
        })
    }

    async fn proxy<'a>(&self, path: &'a str, interface: &'a str) -> zbus::Result<Proxy<'a>> {
        Builder::new(&self.connection)
            .destination(self.service)
            .path(path)
            .interface(interface)
            .cache_properties(CacheProperties::No)
            .build()
            .await
    }

    pub fn call<R: DeserializeOwned + Type>(
        &self,
        path: &str,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> zbus::Result<R> {
        block_on(async {
            self.proxy(path, interface)
                .await?
                .call(method, arguments)
                .await
        })
    }

    pub fn property<R: DeserializeOwned + Type>(
        &self,
        path: &str,
        interface: &str,
        name: &str,
    ) -> zbus::Result<R> {
        block_on(async { self.proxy(path, interface).await?.get_property(name).await })
    }

    /// Collects one kind of signal from now on.
    pub fn listen(&self, interface: &str, member: &str) -> zbus::Result<Signals> {
        let rule = MatchRule::builder()
            .msg_type(zbus::message::Type::Signal)
            .sender(self.service)
            .interface(interface)
            .member(member)
            .build()?;
        block_on(MessageStream::for_match_rule(
            rule,
            &self.connection,
            SIGNAL_QUEUE,
        ))
        .map(Signals)
    }
}

pub(super) struct Signals(MessageStream);

impl Signals {
    /// Waits for the next signal and returns its arguments.
    pub fn receive<R: DeserializeOwned + Type>(&mut self) -> Result<R> {
        let message = block_on(poll_fn(|cx| Pin::new(&mut self.0).poll_next(cx)))
            .context("the system bus hung up")??;
        Ok(message.body().deserialize()?)
    }
}

/// Whether the peer answered with the error of this name.
pub(super) fn is_error(error: &zbus::Error, name: &str) -> bool {
    matches!(error, zbus::Error::MethodError(found, ..) if found.as_str() == name)
}
