//! The socket by which a member of the access group asks root's service one question.
//!
//! systemd listens, and starts a service for each connection. Who may connect is decided by the
//! mode of the socket's directory.

use std::io::ErrorKind::{Interrupted, WouldBlock};
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

pub const DIRECTORY: &str = "/run/braid-reader";
pub const PATH: &str = "/run/braid-reader/socket";
pub const UNIT: &str = "braid-reader.socket";

const MOST_QUESTION_BYTES: u64 = 8 << 10;
const MOST_ANSWER_BYTES: u64 = 16 << 20;
/// Longer than a report waits for disks that hang.
const ANSWER_PATIENCE: Duration = Duration::from_secs(120);
const QUESTION_PATIENCE: Duration = Duration::from_secs(10);

pub struct Connection(UnixStream);

impl Connection {
    pub fn open() -> io::Result<Self> {
        UnixStream::connect(PATH).map(Self)
    }

    /// The one that systemd has started this service for.
    pub fn accepted() -> Result<Self> {
        let stream = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
        (stream.local_addr()).with_context(|| format!("only {UNIT} can run this command"))?;
        Ok(Self(stream))
    }

    pub fn ask(mut self, question: &[u8]) -> Result<Vec<u8>> {
        self.send(question)?;
        self.receive(MOST_ANSWER_BYTES, ANSWER_PATIENCE)
    }

    pub fn question(&mut self) -> Result<Vec<u8>> {
        self.receive(MOST_QUESTION_BYTES, QUESTION_PATIENCE)
    }

    /// Each side sends once.
    pub fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.set_write_timeout(Some(QUESTION_PATIENCE))?;
        self.0.write_all(bytes)?;
        Ok(self.0.shutdown(Shutdown::Write)?)
    }

    fn receive(&mut self, most: u64, patience: Duration) -> Result<Vec<u8>> {
        let (started, mut bytes, mut piece) = (Instant::now(), Vec::new(), [0; 8192]);
        loop {
            // A socket's timeout is for one read, and a sender may take many.
            let left = patience.saturating_sub(started.elapsed());
            ensure!(
                !left.is_zero(),
                "nothing came in {} seconds",
                patience.as_secs()
            );
            self.0.set_read_timeout(Some(left))?;
            match self.0.read(&mut piece) {
                Ok(0) => break,
                Err(error) if matches!(error.kind(), WouldBlock | Interrupted) => {}
                read => bytes.extend(piece.iter().take(read?)),
            }
            ensure!(bytes.len() as u64 <= most, "more than {most} bytes came");
        }
        ensure!(!bytes.is_empty(), "the connection was closed");
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_has_a_limit_and_silence_is_no_answer() {
        let received = |size: u64| {
            let (ours, theirs) = UnixStream::pair().unwrap();
            let question = vec![b' '; usize::try_from(size).unwrap()];
            Connection(theirs).send(&question).unwrap();
            Connection(ours).question().map_err(|it| it.to_string())
        };
        assert_eq!(received(MOST_QUESTION_BYTES).unwrap().len(), 8192);
        let too_long = received(MOST_QUESTION_BYTES + 1);
        assert_eq!(too_long.unwrap_err(), "more than 8192 bytes came");
        assert_eq!(received(0).unwrap_err(), "the connection was closed");
    }

    #[test]
    fn a_slow_sender_gets_no_more_time() {
        let (ours, mut theirs) = UnixStream::pair().unwrap();
        std::thread::spawn(move || {
            while theirs.write_all(b" ").is_ok() {
                std::thread::sleep(Duration::from_millis(10));
            }
        });
        let received = Connection(ours).receive(200, Duration::from_millis(100));
        assert!(
            received
                .unwrap_err()
                .to_string()
                .starts_with("nothing came")
        );
    }
}
