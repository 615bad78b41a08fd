//! Divides a project into the programs that it holds. They share files, but never state.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::graph::Graph;
use crate::runtime::Side;
use crate::{Project, Role, SourceFile, markup};

/// In the order in which programs come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ProgramKind {
    Server,
    Package,
    Page,
    Script,
    Test,
}

/// The lists are ascending indices into [`Project::files`].
#[derive(Debug)]
pub struct Program {
    pub kind: ProgramKind,
    /// Its roots and all that they import, but for installed packages.
    pub files: Vec<usize>,
    /// The user's files in it that no earlier program has.
    pub own: Vec<usize>,
}

/// The roots of one program.
struct Plan {
    kind: ProgramKind,
    roots: Vec<usize>,
    /// Whether it has only roots that nothing is seen to run.
    is_loose: bool,
}

struct Planner<'p> {
    files: &'p [SourceFile],
    graph: Graph,
    /// For each file, that of the nearest one in its closure which shows a side.
    sides: Vec<Option<Side>>,
    plans: Vec<Plan>,
}

impl Project<'_> {
    /// Each of the user's files is `own` in exactly one of them. Tests have no bearing on the others.
    pub fn programs(&self) -> Vec<Program> {
        let mut planner = Planner::new(&self.files[..self.local_count]);
        let loose = planner.plan_evident();
        planner.plan_loose(loose);
        for plan in planner.plans.iter_mut().filter(|plan| self.files[plan.roots[0]].is_aside) {
            plan.kind = ProgramKind::Script;
        }
        for root in planner.graph.roots_among(&planner.having(|file| file.role == Role::Test)) {
            planner.add(ProgramKind::Test, vec![root]);
        }
        let Planner { graph, mut plans, .. } = planner;
        plans.sort_by_key(|plan| (plan.kind, plan.is_loose, plan.roots[0]));
        let closures: Vec<_> = plans.par_iter().map(|plan| graph.closure(&plan.roots)).collect();
        let mut is_free: Vec<_> = self.files.iter().map(|file| file.is_users).collect();
        let program = |(plan, files): (Plan, Vec<usize>)| {
            let own = files.iter().copied().filter(|&file| std::mem::take(&mut is_free[file])).collect();
            Program { kind: plan.kind, files, own }
        };
        plans.into_iter().zip(closures).map(program).collect()
    }
}

impl<'p> Planner<'p> {
    fn new(files: &'p [SourceFile]) -> Self {
        let local = |file: &SourceFile| file.links.iter().map(|&(_, it)| it).filter(|&it| it < files.len()).collect();
        let graph = Graph::new(files.iter().map(local).collect());
        let mut evident: Vec<_> = (0..files.len()).filter(|&file| files[file].runtime.side.is_some()).collect();
        evident.sort_by_key(|&file| files[file].runtime.side);
        let mut sides = vec![None; files.len()];
        graph.leading_to(evident).for_each(|(file, nearest)| sides[file] = files[nearest].runtime.side);
        Self { files, graph, sides, plans: Vec::new() }
    }

    fn having(&self, holds: impl Fn(&SourceFile) -> bool) -> Vec<usize> {
        (0..self.files.len()).filter(|&file| holds(&self.files[file])).collect()
    }

    fn add(&mut self, kind: ProgramKind, roots: Vec<usize>) {
        self.plans.push(Plan { kind, roots, is_loose: false });
    }

    fn listens(&self, file: usize) -> bool {
        let SourceFile { role, is_script, runtime, .. } = &self.files[file];
        *role == Role::Product && !is_script && runtime.listens && self.sides[file] != Some(Side::Browser)
    }

    /// Plans the packages, servers, pages and scripts, and gives the roots that are left.
    fn plan_evident(&mut self) -> BTreeSet<usize> {
        let files = self.files;
        let mut loose = BTreeSet::from_iter(self.graph.roots_among(&self.having(|file| file.role == Role::Product)));
        loose.extend(self.having(|file| file.role == Role::Product && file.is_started));
        let mut exposed = BTreeMap::<_, Vec<_>>::new();
        for file in self.having(|file| file.is_entry_point) {
            loose.remove(&file);
            exposed.entry(files[file].package).or_default().push(file);
        }
        for entries in exposed.into_values() {
            let serves = entries.iter().any(|&file| files[file].is_started || self.listens(file));
            self.add(if serves { ProgramKind::Server } else { ProgramKind::Package }, entries);
        }
        loose.retain(|&root| {
            let kind = match &files[root] {
                file if markup::is_page(&file.path) => ProgramKind::Page,
                file if file.is_script => ProgramKind::Script,
                file if file.is_started || self.listens(root) => ProgramKind::Server,
                _ => return true,
            };
            self.add(kind, vec![root]);
            false
        });
        self.plan_indirect_servers(&mut loose);
        loose
    }

    /// A file that listens without being a root is started by the nearest root, or by itself if only scripts import it.
    fn plan_indirect_servers(&mut self, loose: &mut BTreeSet<usize>) {
        let mut covered = FxHashSet::default();
        for plan in self.plans.iter().filter(|plan| plan.kind <= ProgramKind::Package) {
            self.graph.cover(&plan.roots, &mut covered);
        }
        for file in 0..self.files.len() {
            if self.listens(file) && !covered.contains(&file) {
                let may_start = |root: &usize| loose.contains(root) && self.sides[*root] != Some(Side::Browser);
                let starter = self.graph.leading_to(vec![file]).map(|(root, _)| root).find(may_start);
                let is_for_scripts = || {
                    let mut importers = self.graph.importers(file).iter().map(|&it| &self.files[it]);
                    importers.all(|it| it.is_script || it.role != Role::Product)
                };
                let Some(root) = starter.or_else(|| is_for_scripts().then_some(file)) else { continue };
                loose.remove(&root);
                self.graph.cover(&[root], &mut covered);
                self.add(ProgramKind::Server, vec![root]);
            }
        }
    }

    fn side_of(&self, plan: &Plan) -> Option<Side> {
        match plan.kind {
            ProgramKind::Server => Some(Side::Node),
            ProgramKind::Page => Some(Side::Browser),
            _ => plan.roots.iter().filter_map(|&root| self.sides[root]).min(),
        }
    }

    /// Roots that a framework or a computed `require` loads go together, or their shared code would be paid for by each.
    fn plan_loose(&mut self, loose: BTreeSet<usize>) {
        let mut packages = BTreeMap::<_, (Vec<usize>, Vec<usize>)>::new();
        loose.into_iter().for_each(|root| packages.entry(self.files[root].package).or_default().0.push(root));
        for (place, plan) in self.plans.iter().enumerate().filter(|(_, plan)| plan.kind < ProgramKind::Script) {
            packages.entry(self.files[plan.roots[0]].package).and_modify(|(_, plans)| plans.push(place));
        }
        for (roots, plans) in packages.into_values() {
            let shown =
                roots.iter().map(|&root| self.sides[root]).chain(plans.iter().map(|&it| self.side_of(&self.plans[it])));
            let usual = shown.flatten().min().unwrap_or(Side::Node);
            for side in [Side::Node, Side::Browser] {
                let roots: Vec<_> =
                    roots.iter().copied().filter(|&root| self.sides[root].unwrap_or(usual) == side).collect();
                // A package that shows no side can be used from either.
                let mains =
                    plans.iter().copied().filter(|&it| self.side_of(&self.plans[it]).is_none_or(|its| its == side));
                if !roots.is_empty() {
                    let main = mains.rev().max_by_key(|&it| self.graph.closure(&self.plans[it].roots).len());
                    self.attach(&roots, main, side);
                }
            }
        }
    }

    /// Adds the roots that imports connect with the plan `main` to it, and plans the other parts.
    fn attach(&mut self, loose: &[usize], main: Option<usize>, side: Side) {
        let main_roots = main.map_or_else(Vec::new, |main| self.plans[main].roots.clone());
        for part in self.graph.parts(&[&main_roots, loose].concat()) {
            let is_loose = |root: &usize| loose.binary_search(root).is_ok();
            match main.filter(|_| !is_loose(&part[0])) {
                Some(main) => self.plans[main].roots.extend(part.into_iter().filter(is_loose)),
                None => {
                    let kind = if side == Side::Node { ProgramKind::Server } else { ProgramKind::Page };
                    self.plans.push(Plan { kind, roots: part, is_loose: true });
                }
            }
        }
    }
}
