//! A child process of Node that answers requests, a line each.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use serde::Deserialize;

/// The child has a shorter limit of its own. This one is for a child that has stopped keeping it.
const BACKSTOP: Duration = Duration::from_secs(30);

const MAX_KEPT_BYTES: usize = 48 << 20;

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
    /// The number of each script that it has compiled. They go by their whole text, which no program can forge.
    scripts: HashMap<Arc<str>, usize>,
    script_bytes: usize,
}

impl Child {
    pub fn start(launch: &Launch) -> Result<Self, String> {
        let mut command = Command::new(&launch.program);
        command.args(&launch.args).env_clear().envs(&launch.env);
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut process = spawned.map_err(|error| format!("could not be started: {error}"))?;
        let (input, output) = process.stdin.take().zip(process.stdout.take()).expect("both were piped");
        let (sender, replies) = channel();
        let child = Self { process, input, replies, scripts: HashMap::new(), script_bytes: 0 };
        let forward =
            move || BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        std::thread::Builder::new().spawn(forward).map_err(|error| format!("could not be started: {error}"))?;
        Ok(child)
    }

    /// The number that the script goes by. It is sent only once.
    pub fn compile(&mut self, script: &Arc<str>) -> Result<usize, String> {
        if let Some(&known) = self.scripts.get(script) {
            return Ok(known);
        }
        let number = self.scripts.len();
        self.ask(&crate::json(&("module", number)), script)?;
        self.scripts.insert(Arc::clone(script), number);
        self.script_bytes += script.len();
        Ok(number)
    }

    pub fn if_alive(mut self) -> Option<Self> {
        matches!(self.process.try_wait(), Ok(None)).then_some(self)
    }

    /// Whether it has room for the work of another analysis.
    pub fn is_worth_keeping(&self) -> bool {
        self.script_bytes < MAX_KEPT_BYTES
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
