//! Surveys each program of a project, and reads the installed packages that its input is handed to.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use sinkline_contour::{Handler, Handlers, Plan, Scope, Summary, SurveyedFile};
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{Atom, Span};
use sinkline_models::Needs;
use sinkline_project::{Project, Role};

use crate::settings::Settings;
use crate::unit::Unit;

/// In instructions. A smaller program takes milliseconds to interpret whole, which also follows what a survey cannot.
const SMALL_PROGRAM: u64 = 10_000;

/// Each costs another survey: the packages that the product hands input to, and those that these hand it on to.
const MAX_ROUNDS_OF_READING: u32 = 2;

/// What the survey leaves besides the plans.
pub(crate) struct Prepared {
    /// What each file asks of the models.
    pub needs: Vec<Needs>,
    pub handlers: Vec<Handler>,
}

/// Gives each unit its plan, and the installed files that it needs.
pub(crate) fn prepare(
    project: &mut Project<'_>,
    units: &mut [Unit],
    settings: &Settings,
    is_inspected: bool,
) -> Prepared {
    let (mut needs, mut handlers) = (Vec::new(), Vec::new());
    // Even where everything is interpreted, it is the survey that finds the handlers.
    if !is_inspected {
        survey_all(project, units, &mut needs, settings);
        for plan in units.iter_mut().filter_map(|unit| Arc::get_mut(unit.plan.as_mut()?)) {
            handlers.extend(apply_presumptions(std::mem::take(&mut plan.handlers), project));
        }
    }
    if !settings.surveys {
        read_all_installed(project);
        units.iter_mut().for_each(|unit| unit.add_installed(project, |_, _| true));
    }
    for unit in units {
        let size_of =
            |files: &[FileId]| -> u64 { files.iter().map(|file| project.files[file.0 as usize].code.size()).sum() };
        let shared: Vec<_> =
            unit.files.iter().copied().filter(|&it| project.files[it.0 as usize].is_users && !unit.owns(it)).collect();
        // Only a plan keeps each of many examples from paying for the code that they share.
        let is_small = size_of(&unit.files) <= SMALL_PROGRAM && size_of(&shared) <= SMALL_PROGRAM / 10;
        unit.plan.take_if(|_| !settings.surveys || (is_small && !settings.surveys_small_programs));
    }
    add_needs(&mut needs, project, settings);
    Prepared { needs, handlers }
}

/// Writes what is known of the handlers into the code, where the interpreter finds it with or without a plan.
fn apply_presumptions(handlers: Handlers, project: &mut Project<'_>) -> Vec<Handler> {
    for (FunctionRef { file, id }, place, name) in handlers.presumed_types {
        let parameter = project.files[file.0 as usize].code.functions[id.0 as usize].params.get_mut(place);
        parameter.into_iter().for_each(|parameter| parameter.imported_type = Some(name));
    }
    for (Loc { file, start, end }, name) in handlers.presumed_routers {
        let routers = &mut project.files[file.0 as usize].code.presumed_routers;
        if let Err(place) = routers.binary_search_by_key(&(start, end), |(at, _)| (at.start, at.end)) {
            routers.insert(place, (Span::new(start, end), name));
        }
    }
    for Handler { function, .. } in &handlers.list {
        project.files[function.file.0 as usize].code.functions[function.id.0 as usize].is_handler = true;
    }
    handlers.list
}

fn survey_all(project: &mut Project<'_>, units: &mut [Unit], needs: &mut Vec<Needs>, settings: &Settings) {
    let mut summaries = Vec::new();
    // The imports of installed packages that each unit has asked for, while it may ask for more.
    let mut open: Vec<_> = units.iter_mut().map(|unit| (unit, FxHashSet::default())).collect();
    open.sort_by_key(|(unit, _)| std::cmp::Reverse(unit.files.len()));
    for round in 0..=MAX_ROUNDS_OF_READING {
        add_needs(needs, project, settings);
        let new: Vec<_> = project.files[summaries.len()..].par_iter().map(|file| Summary::of(&file.code)).collect();
        for ((needs, file), summary) in needs.iter_mut().zip(&project.files).skip(summaries.len()).zip(&new) {
            settings.catalogue.add_types(needs, summary.presumable_types().filter(|_| file.is_users));
        }
        summaries.extend(new);
        let paths: Vec<_> = project.files.iter().map(|file| file.path.to_string_lossy()).collect();
        let files = project.files.iter().zip(&summaries).zip(&paths).map(|((file, summary), path)| SurveyedFile {
            path,
            code: &file.code,
            summary,
            links: &file.links,
            installed: file.installed_specifiers(),
            is_users: file.is_users,
            is_exposed: file.is_users && file.is_entry_point,
            is_near_server: file.is_near_server,
        });
        let files: Vec<_> = files.collect();
        open.par_iter_mut().with_max_len(1).for_each(|(unit, admitted)| {
            // Without a plan everything is interpreted, so a fault here costs only time.
            let plan = catch_unwind(AssertUnwindSafe(|| survey(unit, admitted, (&files, needs), settings)));
            unit.plan = plan.ok().map(Arc::new);
        });

        if round == MAX_ROUNDS_OF_READING || open.is_empty() {
            break;
        }
        let wanted_by =
            |unit: &Unit| unit.plan.iter().flat_map(|plan| plan.wanted_packages.clone()).collect::<Vec<_>>();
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

fn add_needs(needs: &mut Vec<Needs>, project: &Project<'_>, settings: &Settings) {
    let new = project.files[needs.len()..].par_iter();
    needs.par_extend(new.map(|it| settings.catalogue.needs_of(&it.path, &it.code, &it.packages, it.is_bundle())));
}

fn survey(
    unit: &Unit,
    admitted: &FxHashSet<(FileId, Atom)>,
    (files, needs): (&[SurveyedFile<'_>], &[Needs]),
    settings: &Settings,
) -> Plan {
    let needs = unit.files.iter().map(|file| &needs[file.0 as usize]).collect();
    let models = settings.catalogue.installed_for(&needs).into_iter();
    sinkline_contour::survey(&Scope {
        files,
        own: &unit.own,
        admits: &|file, specifier| admitted.contains(&(file, specifier)),
        models: models.map(|model| model.contents().expect("the built-in models are valid")).collect(),
        needs: &needs,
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
