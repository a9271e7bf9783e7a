//! Asking NUT's server about a UPS, in the protocol of RFC 9271. It starts no process.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use zeroize::Zeroizing;

use crate::model::text::excerpt;
use crate::model::ups::UpsReading;
use crate::system::host;

/// For the name, the connection and the answer together.
const DEADLINE: Duration = Duration::from_secs(5);
const MOST_BYTES: u64 = 256 * 1024;

/// `server` is `HOST:PORT`. An error is safe to print.
pub fn read(server: &str, name: &str) -> Result<UpsReading, String> {
    let question = (server.to_owned(), name.to_owned());
    let variables = host::within(DEADLINE, move || ask(&question.0, &question.1))
        .with_context(|| {
            format!(
                "{server} has not answered in {} seconds",
                DEADLINE.as_secs()
            )
        })
        .flatten()
        .map_err(|error| excerpt(&format!("{error:#}"), 300))?;
    UpsReading::of(&variables)
}

fn ask(server: &str, name: &str) -> Result<BTreeMap<String, String>> {
    let mut stream = connect(server).with_context(|| format!("cannot reach NUT at {server}"))?;
    stream.set_read_timeout(Some(DEADLINE * 2))?;
    stream.write_all(format!("LIST VAR {name}\n").as_bytes())?;
    parse(&stream, name)
}

/// Logs in as upsmon does, and out again.
pub fn try_login(server: &str, name: &str, user: &str, password: &str) -> Result<()> {
    let mut stream = connect(server).with_context(|| format!("cannot reach NUT at {server}"))?;
    stream.set_read_timeout(Some(DEADLINE))?;
    let mut answers = BufReader::new(stream.try_clone()?.take(MOST_BYTES)).lines();
    for (command, word) in [("USERNAME", user), ("PASSWORD", password), ("LOGIN", name)] {
        stream.write_all(Zeroizing::new(format!("{command} {word}\n")).as_bytes())?;
        let answer = answers.next().context("NUT's answer broke off")??;
        ensure!(
            answer.starts_with("OK"),
            "{server} answers {}",
            excerpt(&answer, 80)
        );
    }
    Ok(stream.write_all(b"LOGOUT\n")?)
}

fn connect(server: &str) -> std::io::Result<TcpStream> {
    let mut attempt = Err(std::io::ErrorKind::NotFound.into());
    for address in server.to_socket_addrs()? {
        attempt = attempt.or_else(|_| TcpStream::connect_timeout(&address, DEADLINE / 2));
    }
    attempt
}

fn parse(answer: impl Read, name: &str) -> Result<BTreeMap<String, String>> {
    let mut variables = BTreeMap::new();
    for line in BufReader::new(answer.take(MOST_BYTES)).split(b'\n') {
        let line = line.context("NUT's answer broke off")?;
        let line = String::from_utf8_lossy(&line);
        match Vec::from_iter(line.trim_end().splitn(4, ' '))[..] {
            ["BEGIN", "LIST", ..] => {}
            ["END", "LIST", ..] => return Ok(variables),
            ["VAR", _, key, value] => _ = variables.insert(key.into(), unquoted(value)),
            ["ERR", "DATA-STALE", ..] => bail!("NUT's driver has lost contact with it"),
            ["ERR", "DRIVER-NOT-CONNECTED", ..] => bail!("NUT's driver is not running"),
            ["ERR", "UNKNOWN-UPS", ..] => bail!("NUT has no UPS named {name}"),
            _ => bail!("the server answers \"{}\"", excerpt(line.trim_end(), 80)),
        }
    }
    bail!("NUT's answer broke off")
}

fn unquoted(value: &str) -> String {
    let inner = value.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    let (mut text, mut rest) = (String::new(), inner.unwrap_or(value).chars());
    while let Some(c) = rest.next() {
        text.extend(if c == '\\' { rest.next() } else { Some(c) });
    }
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage::is_presentable;

    const ANSWER: &str = "BEGIN LIST VAR ups\nVAR ups battery.charge \"100\"\n\
        VAR ups device.model \"Box \\\"XL\\\" 700 \"\nVAR ups ups.status \"OL CHRG\"\n\
        END LIST VAR ups\n";

    #[test]
    fn an_answer_counts_only_when_it_is_whole() {
        let reading = UpsReading::of(&parse(ANSWER.as_bytes(), "ups").unwrap()).unwrap();
        assert_eq!(reading.to_string(), "on mains (OL CHRG, charge 100%)");
        assert_eq!(reading.model.unwrap(), "Box \"XL\" 700");
        for (answer, cause) in [
            (&ANSWER[..ANSWER.len() - 17], "broke off"),
            ("", "broke off"),
            ("ERR DATA-STALE\n", "lost contact"),
            ("ERR UNKNOWN-UPS\n", "no UPS named ups"),
            (
                "SSH-2.0-OpenSSH\x1b\r\n",
                "answers \"SSH-2.0-OpenSSH\\u{1b}\"",
            ),
        ] {
            let error = parse(answer.as_bytes(), "ups").unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn whatever_the_server_says_can_be_shown(at in 0..ANSWER.len(), noise in any::<Vec<u8>>()) {
            let answer = [&ANSWER.as_bytes()[..at], &noise, &ANSWER.as_bytes()[at..]].concat();
            let shown = match parse(&answer[..], "ups").map(|it| UpsReading::of(&it)) {
                Ok(Ok(reading)) => format!("{reading} {:?}", reading.model),
                Ok(Err(why)) => why,
                Err(error) => error.to_string(),
            };
            prop_assert!(is_presentable(&shown), "{shown:?}");
        }

        #[test]
        fn a_value_comes_back_as_it_was_sent(value in "[a \"\\\\é]{0,12}") {
            let quoted = value.replace('\\', "\\\\").replace('"', "\\\"");
            let answer = format!("VAR ups x \"{quoted}\"\nEND LIST VAR ups\n");
            prop_assert_eq!(&parse(answer.as_bytes(), "ups").unwrap()["x"], &value);
        }
    }
}
