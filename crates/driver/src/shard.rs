//! Divides a workspace between machines. Every machine comes to the same division.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::workspace::Workspace;

/// One of `count` parts, numbered from 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    count: usize,
}

impl Shard {
    /// Whether each file is in this part. A unit is never split, and goes with the package of its first own file.
    pub(crate) fn files_of(self, workspace: &Workspace) -> Vec<bool> {
        let mut packages = BTreeMap::<&Path, (u64, Vec<usize>)>::new();
        for (place, unit) in workspace.units.iter().enumerate() {
            let Some(own) =
                unit.iter().find(|file| workspace.program.module(**file).role != sinkline_interp::Role::Dependency)
            else {
                continue;
            };
            let path = &workspace.paths[own.0 as usize];
            let package = packages
                .entry(path.ancestors().skip(1).find(|folder| folder.join("package.json").is_file()).unwrap_or(path))
                .or_default();
            package.0 += workspace.size_of(unit);
            package.1.push(place);
        }
        let mut packages: Vec<_> = packages.into_values().collect();
        packages.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
        let (mut loads, mut is_ours) = (vec![0; self.count.min(packages.len())], vec![false; workspace.paths.len()]);
        for (size, units) in packages {
            let lightest = (0..loads.len()).min_by_key(|&shard| loads[shard]).unwrap_or(0);
            loads[lightest] += size;
            units
                .into_iter()
                .flat_map(|unit| &workspace.units[unit])
                .for_each(|file| is_ours[file.0 as usize] = lightest + 1 == self.index);
        }
        is_ours
    }
}
