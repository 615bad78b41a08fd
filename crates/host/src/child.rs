//! A child process of Node that answers requests, a line each.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use rustc_hash::FxHashSet;
use serde::Deserialize;

/// The child has a shorter limit of its own. This one is for a child that has stopped keeping it.
const BACKSTOP: Duration = Duration::from_secs(30);

/// `npm/host/launch.ts` makes it.
#[derive(Clone, Default, Deserialize)]
pub struct Launch {
    program: PathBuf,
    args: Vec<String>,
    env: BTreeMap<String, String>,
}

pub(crate) struct Child {
    process: std::process::Child,
    input: ChildStdin,
    replies: Receiver<String>,
    /// The digests of the scripts that it has compiled.
    pub scripts: FxHashSet<u64>,
}

impl Child {
    pub fn start(launch: &Launch) -> Result<Self, String> {
        let mut command = Command::new(&launch.program);
        command.args(&launch.args).env_clear().envs(&launch.env);
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut process = spawned.map_err(|error| format!("could not be started: {error}"))?;
        let (input, output) = process.stdin.take().zip(process.stdout.take()).expect("both were piped");
        let (sender, replies) = channel();
        let child = Self { process, input, replies, scripts: FxHashSet::default() };
        let forward =
            move || BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        std::thread::Builder::new().spawn(forward).map_err(|error| format!("could not be started: {error}"))?;
        Ok(child)
    }

    pub fn ask(&mut self, header: &str, body: &str) -> Result<String, String> {
        const ENDED: &str = "ended early, as it does when it runs out of memory or time";
        self.input.write_all(format!("{header}\n{body}\n").as_bytes()).map_err(|_| ENDED)?;
        self.replies.recv_timeout(BACKSTOP).map_err(|error| match error {
            RecvTimeoutError::Timeout => "did not answer in time".to_owned(),
            RecvTimeoutError::Disconnected => ENDED.to_owned(),
        })
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
