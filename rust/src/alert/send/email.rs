//! A message as an email.

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::endpoint::Endpoint;
use super::header;
use crate::config::{Destination, EmailAddress};
use crate::model::text::printable;
use crate::plan::messages::Message;
use crate::system::host;
use crate::system::process::curl::Transfer;

pub fn transfer(
    endpoint: &Endpoint,
    destination: &Destination,
    message: &Message,
    hostname: &str,
) -> Result<Transfer> {
    let from = sender(destination).context("there is no address to send to")?;
    // curl greets the server with the URL's path, or else with the name of the uploaded file.
    let own_name = hostname.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "-");
    let greeting = match endpoint.has_path() {
        true => String::new(),
        false => format!("/{own_name}"),
    };
    let transfer =
        (endpoint.transfer(&greeting).flag("ssl-reqd")).option("mail-from", from.as_str());
    let id = format!("{}@{own_name}", uuid::Uuid::new_v4());
    (destination.to.iter())
        .fold(transfer, |transfer, to| {
            transfer.option("mail-rcpt", to.as_str())
        })
        .uploading(&compose(&from, &destination.to, message, &id, host::now()))
}

/// Most servers refuse a sender that is not the account's own address.
fn sender(destination: &Destination) -> Option<EmailAddress> {
    (destination.from.clone())
        .or_else(|| destination.username.as_ref()?.parse().ok())
        .or_else(|| destination.to.first().cloned())
}

fn compose(
    from: &EmailAddress,
    to: &[EmailAddress],
    message: &Message,
    id: &str,
    now: Timestamp,
) -> String {
    let to = Vec::from_iter(to.iter().map(EmailAddress::as_str));
    let headers = [
        ("From", format!("braid <{from}>")),
        ("To", to.join(",\r\n ")),
        ("Subject", header::words(&message.summary).join("\r\n ")),
        (
            "Date",
            now.strftime("%a, %d %b %Y %H:%M:%S +0000").to_string(),
        ),
        ("Message-ID", format!("<{}>", printable(id))),
        ("Auto-Submitted", "auto-generated".into()),
        ("MIME-Version", "1.0".into()),
        ("Content-Type", "text/plain; charset=utf-8".into()),
        ("Content-Transfer-Encoding", "quoted-printable".into()),
    ];
    let head = String::from_iter(headers.map(|(name, value)| format!("{name}: {value}\r\n")));
    let body = quoted_printable::encode_to_str(message.text.replace('\n', "\r\n"));
    format!("{head}\r\n{body}\r\n")
}
