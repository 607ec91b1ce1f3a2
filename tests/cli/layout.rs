//! The modules depend one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn files_under(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_under(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")].into_iter().filter(|file| file.exists()).collect(),
    }
}

#[test]
fn a_module_imports_only_from_those_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let library = fs::read_to_string(source.join("lib.rs")).unwrap();
    let order: Vec<&str> =
        library.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert_eq!((order[0], order[order.len() - 1]), ("error", "cli"));
    for (rank, module) in order.iter().enumerate() {
        let files = files_under(&source.join(module));
        assert!(!files.is_empty(), "{module}");
        for file in files {
            let text = fs::read_to_string(&file).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                // A name that the library exports again would hide where it comes from.
                let first = path.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                assert!(order[..=rank].contains(&first), "{file:?} imports crate::{path}");
            }
        }
    }
}

/// The names of the modules directly within a folder.
fn modules_in(folder: &Path) -> Vec<String> {
    let name = |entry: fs::DirEntry| entry.path().file_stem().unwrap().to_string_lossy().into_owned();
    let names = fs::read_dir(folder).unwrap().map(|entry| name(entry.unwrap()));
    names.filter(|name| name != "mod" && name != "tests").collect()
}

/// The paths that a file names outside its tests, each from the root of the crate. `module` is its own.
fn paths_in(file: &Path, module: &[String]) -> Vec<Vec<String>> {
    let text = fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code = code.filter(|line| !line.trim_start().starts_with("//"));
    let words = code.flat_map(|line| line.split(|c: char| !(c.is_alphanumeric() || "_:".contains(c))));
    let resolve = |word: &str| {
        let parts: Vec<String> = word.split("::").map(str::to_owned).collect();
        match parts.iter().take_while(|part| *part == "super").count() {
            0 => (parts[0] == "crate").then(|| parts[1..].to_vec()),
            up => Some([&module[..module.len() - up], &parts[up..]].concat()),
        }
    };
    words.filter_map(resolve).collect()
}

/// Checks the modules of one folder against each other, and then those within each of them.
fn assert_no_circle(source: &Path, parent: &[String]) {
    let folder = source.join(parent.join("/"));
    let imports_of = |name: &String| {
        let files = files_under(&folder.join(name)).into_iter();
        let paths = files.filter(|file| file.extension().unwrap() == "rs").flat_map(|file| {
            let parts = file.strip_prefix(source).unwrap().with_extension("");
            let parts = parts.iter().map(|part| part.to_string_lossy().into_owned());
            paths_in(&file, &Vec::from_iter(parts.filter(|part| part != "mod")))
        });
        let sibling = |path: Vec<String>| path.strip_prefix(parent)?.first().cloned();
        (name.clone(), paths.filter_map(sibling).filter(|other| other != name).collect())
    };
    let modules = modules_in(&folder);
    let mut left: BTreeMap<String, BTreeSet<String>> = modules.iter().map(imports_of).collect();
    // A module that imports none of those left is in no circle.
    while let Some(free) =
        left.keys().find(|name| left[*name].iter().all(|other| !left.contains_key(other))).cloned()
    {
        left.remove(&free);
    }
    assert!(left.is_empty(), "a circle of imports in {parent:?}: {left:?}");
    for name in modules.into_iter().filter(|name| folder.join(name).is_dir()) {
        assert_no_circle(source, &[parent, &[name]].concat());
    }
}

#[test]
fn no_imports_within_run_form_a_circle() {
    assert_no_circle(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &["run".to_owned()]);
}
