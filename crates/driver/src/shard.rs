//! Divides a workspace between machines. Every machine comes to the same division.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sinkline_domain::FileId;
use sinkline_project::Groups;

use crate::workspace::Workspace;

/// One of `count` parts, numbered from 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    count: usize,
}

impl Shard {
    /// Whether each local file is in this part. Units that share one stay together, so that their findings can be
    /// merged, and go with the package of the first one's first own file.
    pub(crate) fn files_of(self, workspace: &Workspace) -> Vec<bool> {
        let local_files = |unit: usize| {
            workspace.units[unit]
                .files
                .iter()
                .map(|&FileId(file)| file as usize)
                .take_while(|&file| file < workspace.local_count)
        };
        let (mut groups, mut holders) = (Groups::new(workspace.units.len()), vec![None; workspace.local_count]);
        for unit in 0..workspace.units.len() {
            local_files(unit).for_each(|file| groups.join(unit, *holders[file].get_or_insert(unit)));
        }
        let mut packages = BTreeMap::<&Path, (u64, Vec<usize>)>::new();
        for units in groups.into_lists() {
            let path = &workspace.paths[workspace.units[units[0]].own[0].0 as usize];
            let package = packages
                .entry(path.ancestors().skip(1).find(|folder| folder.join("package.json").is_file()).unwrap_or(path))
                .or_default();
            package.0 += units.iter().map(|&unit| workspace.size_of(&workspace.units[unit])).sum::<u64>();
            package.1.extend(units);
        }
        let mut packages: Vec<_> = packages.into_values().collect();
        packages.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
        let mut loads = vec![0; self.count.min(packages.len())];
        // The first part counts the files that are in no unit.
        let mut is_ours = vec![self.index == 1; workspace.paths.len()];
        for (size, units) in packages {
            let lightest = (0..loads.len()).min_by_key(|&shard| loads[shard]).unwrap_or(0);
            loads[lightest] += size;
            units.into_iter().flat_map(local_files).for_each(|file| is_ours[file] = lightest + 1 == self.index);
        }
        is_ours
    }
}
