//! Surveys each program of a project, and reads the installed packages that its input is handed to.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use sinkline_contour::{Scope, Sketch, Summary, SurveyedFile};
use sinkline_domain::FileId;
use sinkline_interp::Survey;
use sinkline_ir::{Atom, digest_of};
use sinkline_models::Needs;
use sinkline_project::{Project, Role, SourceFile};

use crate::cache::Cache;
use crate::settings::Settings;
use crate::summaries::{Kept, Summaries};
use crate::unit::Unit;

/// In instructions. A smaller program takes milliseconds to interpret whole, which also follows what a survey cannot.
const SMALL_PROGRAM: u64 = 10_000;

/// Each costs another survey: the packages that the product hands input to, and those that these hand it on to.
const MAX_ROUNDS_OF_READING: u32 = 2;

/// Gives each unit its survey, and the installed files that it needs. Yields what each file asks of the models.
pub(crate) fn prepare(
    project: &mut Project<'_>,
    mut units: Vec<&mut Unit>,
    settings: &Settings,
    Kept { memory, cache }: Kept<'_>,
    is_inspected: bool,
) -> Vec<Needs> {
    let (mut needs, mut fresh) = (Vec::new(), Summaries::default());
    let summaries = memory.unwrap_or(&mut fresh);
    // Even where everything is interpreted, it is the survey that finds the handlers.
    if !is_inspected {
        survey_all(project, &mut units, &mut needs, (summaries, cache), settings);
    }
    if !settings.surveys {
        read_all_installed(project);
        units.iter_mut().for_each(|unit| unit.add_installed(project, |_, _| true));
    }
    for unit in units {
        let shared: Vec<_> =
            unit.files.iter().copied().filter(|&it| project.files[it.0 as usize].is_users && !unit.owns(it)).collect();
        // Only a plan keeps each of many examples from paying for the code that they share.
        let is_small =
            size_of(project, &unit.files) <= SMALL_PROGRAM && size_of(project, &shared) <= SMALL_PROGRAM / 10;
        let plan = &mut unit.survey.get_or_insert_default().plan;
        plan.take_if(|_| !settings.surveys || (is_small && !settings.surveys_small_programs));
    }
    needs.extend(summaries.needs_of(&project.files[needs.len()..], &settings.catalogue));
    needs
}

fn survey_all(
    project: &mut Project<'_>,
    units: &mut [&mut Unit],
    needs: &mut Vec<Needs>,
    (summaries, cache): (&mut Summaries, Option<&Cache>),
    settings: &Settings,
) {
    // The imports of installed packages that each unit has asked for, while it may ask for more.
    let mut open: Vec<_> = units.iter_mut().map(|unit| (unit, BTreeSet::new())).collect();
    open.sort_by_key(|(unit, _)| std::cmp::Reverse(unit.files.len()));
    let no_summary = Summary::default();
    for round in 0..=MAX_ROUNDS_OF_READING {
        let first_new = needs.len();
        needs.extend(summaries.needs_of(&project.files[first_new..], &settings.catalogue));
        let held: FxHashSet<_> = open.iter().flat_map(|(unit, _)| &unit.files).collect();
        summaries.add(held.into_iter().map(|file| &project.files[file.0 as usize].code).collect());
        let summary_of = |file: &SourceFile| summaries.of(&file.code).unwrap_or(&no_summary);
        for (needs, file) in needs.iter_mut().zip(&project.files).skip(first_new).filter(|(_, file)| file.is_users) {
            settings.catalogue.add_types(needs, summary_of(file).presumable_types());
        }
        let paths: Vec<_> = project.files.iter().map(|file| file.path.to_string_lossy()).collect();
        let files = project.files.iter().zip(&paths).map(|(file, path)| SurveyedFile {
            path,
            summary: summary_of(file),
            links: &file.links,
            installed: file.installed_specifiers(),
            is_users: file.is_users,
            is_exposed: file.is_users && file.is_entry_point,
            is_near_server: file.is_near_server,
        });
        let files: Vec<_> = files.collect();
        open.par_iter_mut().with_max_len(1).for_each(|(unit, admitted)| {
            let needs: Needs = unit.files.iter().map(|file| &needs[file.0 as usize]).collect();
            let given: Vec<_> = unit.files.iter().map(|file| (file, &files[file.0 as usize])).collect();
            let digest = digest_of((given, &unit.own, &admitted, &needs, &settings.identity));
            // A small program is surveyed faster than its file is written.
            let cache = cache.filter(|_| size_of(project, &unit.files) > SMALL_PROGRAM);
            let (name, survey) =
                (&project.files[unit.own[0].0 as usize].path, || survey(unit, admitted, (&files, &needs), settings));
            // Without a plan everything is interpreted, so a fault here costs only time.
            let found = catch_unwind(AssertUnwindSafe(|| summaries.sketch((name, round), digest, cache, survey)));
            let found = found.ok().map(|sketch| sketch.placed(&files));
            unit.survey = found.map(|(plan, it)| Survey { plan: Some(Arc::new(plan)), handlers: Arc::new(it) });
        });

        if round == MAX_ROUNDS_OF_READING || open.is_empty() {
            break;
        }
        let wanted_by = |unit: &Unit| unit.plan().map(|plan| plan.wanted_packages.clone()).unwrap_or_default();
        let mut wanted = Vec::new();
        for (unit, admitted) in &mut open {
            admitted.extend(wanted_by(unit));
            wanted.extend(wanted_by(unit).into_iter().map(|(file, specifier)| (file.0 as usize, specifier)));
        }
        project.read_installed(&wanted);
        open.retain_mut(|(unit, admitted)| {
            let is_linked = |&(file, specifier): &(FileId, Atom)| {
                project.files[file.0 as usize].links.iter().any(|link| link.0 == specifier)
            };
            unit.add_installed(project, |file, specifier| admitted.contains(&(file, specifier)));
            wanted_by(unit).iter().any(is_linked)
        });
    }
}

fn size_of(project: &Project<'_>, files: &[FileId]) -> u64 {
    files.iter().map(|file| project.files[file.0 as usize].code.size()).sum()
}

fn survey(
    unit: &Unit,
    admitted: &BTreeSet<(FileId, Atom)>,
    (files, needs): (&[SurveyedFile<'_>], &Needs),
    settings: &Settings,
) -> Sketch {
    let models = settings.catalogue.installed_for(needs).into_iter();
    sinkline_contour::survey(&Scope {
        files,
        own: &unit.own,
        admits: &|file, specifier| admitted.contains(&(file, specifier)),
        models: models.map(|model| model.contents().expect("the built-in models are valid")).collect(),
        needs,
        source_classes: settings.rules.source_classes(),
        distrusted: &|hazard| settings.rules.classes_at(hazard),
    })
}

/// Reads every installed package that is within the limits.
fn read_all_installed(project: &mut Project<'_>) {
    // Tests come last, so that they do not change the order of the product's dependencies.
    for includes_tests in [false, true] {
        loop {
            let files = project.files.iter().enumerate().filter(|(_, file)| includes_tests || file.role != Role::Test);
            let unread: Vec<_> =
                files.flat_map(|(place, file)| file.unread.iter().map(move |&it| (place, it))).collect();
            if unread.is_empty() {
                break;
            }
            project.read_installed(&unread);
        }
    }
}
