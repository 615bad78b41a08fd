//! Walks the imports between files.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

/// The files are numbered from 0.
pub(crate) struct Graph {
    imports: Vec<Vec<usize>>,
    importers: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(imports: Vec<Vec<usize>>) -> Self {
        let mut importers = vec![Vec::new(); imports.len()];
        for (file, targets) in imports.iter().enumerate() {
            targets.iter().filter(|&&target| target != file).for_each(|&target| importers[target].push(file));
        }
        Self { imports, importers }
    }

    pub fn importers(&self, file: usize) -> &[usize] {
        &self.importers[file]
    }

    /// Adds `roots` and all that they import to `seen`, whose members' imports must be in it already.
    pub fn cover(&self, roots: &[usize], seen: &mut FxHashSet<usize>) {
        let mut stack = roots.to_vec();
        while let Some(file) = stack.pop() {
            if seen.insert(file) {
                stack.extend(&self.imports[file]);
            }
        }
    }

    /// `roots` and all that they import, in ascending order.
    pub fn closure(&self, roots: &[usize]) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        self.cover(roots, &mut seen);
        let mut files: Vec<_> = seen.into_iter().collect();
        files.sort_unstable();
        files
    }

    /// Each file that leads to one of `files`, with that one, the nearest first. The earlier of `files` wins a tie.
    pub fn leading_to(&self, files: Vec<usize>) -> impl Iterator<Item = (usize, usize)> {
        let mut seen: FxHashSet<_> = files.iter().copied().collect();
        let mut queue: VecDeque<_> = files.into_iter().map(|file| (file, file)).collect();
        std::iter::from_fn(move || {
            let (file, end) = queue.pop_front()?;
            queue.extend(self.importers[file].iter().filter(|&&it| seen.insert(it)).map(|&it| (it, end)));
            Some((file, end))
        })
    }

    /// Those of `files` that no other of them imports, and one of each cycle that nothing reaches.
    pub fn roots_among(&self, files: &[usize]) -> Vec<usize> {
        let members: FxHashSet<_> = files.iter().copied().collect();
        let is_root = |file: &usize| !self.importers[*file].iter().any(|importer| members.contains(importer));
        let mut roots: Vec<_> = files.iter().copied().filter(is_root).collect();
        let mut covered = FxHashSet::default();
        self.cover(&roots, &mut covered);
        for file in self.finishing_order(files, covered.clone()).into_iter().rev() {
            if members.contains(&file) && !covered.contains(&file) {
                self.cover(&[file], &mut covered);
                roots.push(file);
            }
        }
        roots.sort_unstable();
        roots
    }

    /// Read backwards, a cycle comes before all that it imports.
    fn finishing_order(&self, starts: &[usize], mut seen: FxHashSet<usize>) -> Vec<usize> {
        let (mut order, mut stack) = (Vec::new(), starts.iter().rev().map(|&file| (file, false)).collect::<Vec<_>>());
        while let Some((file, is_finished)) = stack.pop() {
            if is_finished {
                order.push(file);
            } else if seen.insert(file) {
                stack.push((file, true));
                stack.extend(self.imports[file].iter().map(|&target| (target, false)));
            }
        }
        order
    }

    /// Splits `roots` into the groups whose closures overlap.
    pub fn parts(&self, roots: &[usize]) -> Vec<Vec<usize>> {
        let (mut groups, mut first_root) = (Groups::new(roots.len()), FxHashMap::default());
        for (place, &root) in roots.iter().enumerate() {
            let mut stack = vec![root];
            while let Some(file) = stack.pop() {
                match first_root.get(&file) {
                    Some(&other) => groups.join(place, other),
                    None => {
                        first_root.insert(file, place);
                        stack.extend(&self.imports[file]);
                    }
                }
            }
        }
        groups.into_lists().into_iter().map(|group| group.into_iter().map(|place| roots[place]).collect()).collect()
    }
}

/// Disjoint sets of the numbers below a bound.
pub struct Groups(Vec<usize>);

impl Groups {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn leader(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.leader(a), self.leader(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// Each in ascending order, and in the order of their first members.
    pub fn into_lists(mut self) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.0.len()];
        (0..lists.len()).for_each(|member| lists[self.leader(member)].push(member));
        lists.retain(|list| !list.is_empty());
        lists
    }
}
