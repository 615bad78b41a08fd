//! Reads the command that `npm start` runs.

use serde_json::Value;

#[rustfmt::skip]
const RUNTIMES: &[&str] = &[
    "node", "nodemon", "tsx", "ts-node", "ts-node-dev", "babel-node", "bun", "deno", "pm2", "pm2-runtime", "forever", "electron",
];
const SUBCOMMANDS: &[&str] = &["run", "start", "watch"];
const PACKAGE_MANAGERS: &[&str] = &["npm", "yarn", "pnpm", "bun"];
/// What follows one of these is not the program.
const OPTIONS_WITH_FILES: &[&str] = &["-r", "--require", "--import", "--loader", "--config", "-w", "--ignore"];

/// For each runtime that `start` launches, itself or through other scripts, the words that may name its program.
pub(crate) fn arguments(scripts: &Value) -> Vec<Vec<&str>> {
    let (mut names, mut next, mut launches) = (vec!["start"], 0, Vec::new());
    while let Some(&name) = names.get(next) {
        next += 1;
        for command in scripts[name].as_str().unwrap_or_default().split(['&', '|', ';']) {
            let words: Vec<_> = command.split([' ', '\t', '"', '\'']).filter(|word| !word.is_empty()).collect();
            let after = |programs: &[&str]| {
                let start = words.iter().position(|word| programs.contains(word)).unwrap_or(words.len());
                let pairs = words[start..].windows(2).filter(|pair| !OPTIONS_WITH_FILES.contains(&pair[0]));
                pairs
                    .map(|pair| pair[1])
                    .filter(|word| !word.starts_with('-') && !SUBCOMMANDS.contains(word))
                    .collect::<Vec<_>>()
            };
            let script = after(PACKAGE_MANAGERS).first().copied().filter(|script| !names.contains(script));
            names.extend(script);
            launches.push(after(RUNTIMES));
        }
    }
    launches
}
