//! One attempt to get one message to one recipient.

mod email;
mod endpoint;
mod header;

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::config::{Destination, Recipient, Transport};
use crate::health::Severity;
use crate::plan::messages::Message;
use crate::system::host;
use crate::system::process::curl::{Answer, Transfer};
use crate::system::process::shell;
use endpoint::Endpoint;
pub use endpoint::read_secret;

/// ntfy turns a message of more than 4096 bytes into an attachment, or refuses it.
const MOST_NTFY_BYTES: usize = 4000;

/// The heartbeat gets no message, only whether an alert is active. No error holds a secret.
pub fn send(recipient: Recipient<'_>, message: &Message, is_alert_active: bool) -> Result<()> {
    match recipient {
        Recipient::AlertCommand(command, monitor) => shell::run(
            command.as_str(),
            &message.variables(),
            message.json.clone(),
            Duration::from_secs(monitor.alert_command_timeout_sec),
        )
        .context("the alert command failed"),
        Recipient::Notify(_, destination) => notify(destination, message),
        Recipient::Heartbeat(heartbeat) => {
            let suffix = if is_alert_active { "/fail" } else { "" };
            let transfer = Endpoint::of_heartbeat(heartbeat)?.transfer(suffix);
            let answer = accepted(&transfer)?;
            // Healthchecks says this, with code 200, of a check that it does not have.
            ensure!(
                !answer.body.starts_with(b"OK (not found)"),
                "the server knows no such check"
            );
            Ok(())
        }
    }
}

/// What would make [`send`] fail, as far as the configuration and its files tell. It starts no
/// process and uses no network.
pub fn check_setup(recipient: Recipient<'_>) -> Result<()> {
    match recipient {
        Recipient::AlertCommand(..) => Ok(()),
        Recipient::Notify(_, destination) => Endpoint::of(destination).map(drop),
        Recipient::Heartbeat(heartbeat) => Endpoint::of_heartbeat(heartbeat).map(drop),
    }
}

fn notify(destination: &Destination, message: &Message) -> Result<()> {
    let endpoint = Endpoint::of(destination)?;
    let transfer = match destination.transport {
        Transport::Ntfy => ntfy(endpoint.transfer(""), message)?,
        Transport::Webhook => (endpoint.transfer(""))
            .option("header", "Content-Type: application/json")
            .posting(&message.json)?,
        Transport::Email => email::transfer(&endpoint, destination, message, &host::name())?,
    };
    accepted(&transfer).map(drop)
}

fn ntfy(transfer: Transfer, message: &Message) -> Result<Transfer> {
    let (priority, tag) = match message.severity {
        Severity::Critical => ("urgent", "rotating_light"),
        Severity::Warning => ("high", "warning"),
        Severity::Fine => ("default", "white_check_mark"),
    };
    let title = header::words(&message.summary).join(" ");
    let text = &message.text;
    let shown = text.get(..text.floor_char_boundary(MOST_NTFY_BYTES));
    let shown = shown.unwrap_or_default();
    let more = if shown.len() < text.len() { "..." } else { "" };
    transfer
        .option("header", &format!("Title: {title}"))
        .option("header", &format!("Priority: {priority}"))
        .option("header", &format!("Tags: {tag}"))
        .option("header", "Content-Type: text/plain; charset=utf-8")
        .posting(&format!("{shown}{more}"))
}

/// HTTP and SMTP both accept with a code from 200 to 299. A redirect is not followed: it would turn
/// a POST into a GET, and could take a secret to another server.
fn accepted(transfer: &Transfer) -> Result<Answer> {
    let answer = transfer.run()?;
    let meaning = match answer.code {
        200..=299 => return Ok(answer),
        300..=399 => " (a redirect: give the URL that it leads to)",
        401 | 403 => " (access refused: check the token or the password)",
        404 => " (not found: check the URL)",
        429 => " (too many requests)",
        _ => "",
    };
    bail!("the server answered {}{meaning}", answer.code)
}
