//! Where a case gets the arrays of `initial.file`: from that file, from a program, or from a snapshot.

use super::initial::{IN_MEMORY, Remnant, Supply, are_two_forms, potentials_of, variable_names, variable_of};
use super::{Case, Draft};
use crate::error::{Error, Result};
use crate::input::array::Array;
use crate::input::document::{Item, Value, spells};
use crate::input::hints::{shorten, suggestion_or_list};
use crate::input::npz::{ArraySet, GivenArray};
use crate::physics::state::{FIELD, PSI};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

impl Draft {
    fn file(&self) -> Option<&Item> {
        self.root.get("initial")?.get("file")
    }

    /// The case of a snapshot, which reads no file.
    pub(super) fn with_remnant(self, remnant: Option<Arc<Remnant>>) -> Self {
        let origin = self.file().and_then(Item::text).map(String::from);
        Self { folder: None, supply: origin.zip(remnant.map(Supply::Remnant)), ..self }
    }

    /// Opens `initial.file` unless it is open, and puts its whole path in its place, which holds from any folder.
    pub(super) fn open_arrays(&mut self) -> Result<()> {
        let Some(file) = self.file().cloned() else {
            self.supply = None;
            return Ok(());
        };
        let name = file.text().ok_or_else(|| file.expected("the name of an .npz file in quotes"))?;
        if self.supply.as_ref().is_some_and(|(origin, _)| origin == name) {
            return Ok(());
        }
        if name == IN_MEMORY {
            self.supply = Some((name.into(), Supply::Remnant(Arc::new(Remnant::awaited()))));
            return Ok(());
        }
        if self.folder.is_none() && self.supply.is_none() {
            return Err(file.location.error("the case of a snapshot can name no file"));
        }
        let path = self.folder.clone().unwrap_or_default().join(name);
        let whole_path = std::path::absolute(&path).unwrap_or(path.clone());
        let set = ArraySet::open(&whole_path)
            .map_err(|cause| file.location.error(Error::reading(&path, cause).to_string()))?;
        let origin = whole_path.to_string_lossy().into_owned();
        if let Some(file) = self.root.get_mut("initial").and_then(|initial| initial.get_mut("file")) {
            file.value = Value::Text(origin.clone());
        }
        self.supply = Some((origin, Supply::Whole(Arc::new(set))));
        Ok(())
    }
}

impl Case {
    /// Starts from arrays, which replace whatever else gives their variables.
    ///
    /// Each has a name such as `rho`, a shape, and values that are indexed `[z, y, x]`, on any level.
    /// A case whose `initial.file` is `"<arrays>"` is valid without a density and a pressure until then.
    ///
    /// # Errors
    /// If a name, a shape or a value is wrong. The case then stays as it was.
    pub fn set_initial(&mut self, arrays: &[(&str, &[usize], &[f64])]) -> Result<()> {
        let keys = variable_names(&self.tracers);
        let mut given = BTreeMap::new();
        for &(name, shape, values) in arrays {
            let shown = shorten(name);
            let unknown = || Error::input(format!("no array can give `{shown}`{}", suggestion_or_list(name, &keys)));
            let v = variable_of(name, &self.tracers).ok_or_else(unknown)?;
            if shape.iter().try_fold(1, |count: usize, &along| count.checked_mul(along)) != Some(values.len()) {
                return Err(Error::input(format!("the array `{shown}` has not as many values as its shape takes")));
            }
            if given.insert(v, Arc::new(Array::of_values(shape, values))).is_some() {
                return Err(Error::input(format!("the array `{shown}` is given twice")));
            }
        }
        let is_kept = |v: &usize| *v != PSI && !given.contains_key(v);
        let keeps_some =
            !self.awaits_arrays() && self.initial.arrays().is_some_and(|arrays| arrays.variables.iter().any(is_kept));
        let mut draft =
            if keeps_some { self.with_arrays_at_hand()?.draft() } else { Draft { supply: None, ..self.draft() } };
        given.keys().try_for_each(|&v| self.remove_formulas(&mut draft, v, &given))?;
        let mut earlier_set = None;
        if let Some((origin, Supply::Whole(earlier))) = &draft.supply {
            earlier_set = Some(&**earlier);
            let mut reader = earlier.reader();
            for name in &earlier.names {
                if let Some(v) = variable_of(name, &self.tracers).filter(|v| !given.contains_key(v)) {
                    given.insert(v, reader.get(name).map_err(|cause| Error::reading(origin.as_ref(), cause))?);
                }
            }
        }
        let set = ArraySet::of(given.into_iter().map(|(v, array)| (keys[v].to_owned(), array)).collect(), earlier_set);
        draft.set("initial", &format!("initial.file={IN_MEMORY}"))?;
        draft.supply = Some((IN_MEMORY.into(), Supply::Whole(Arc::new(set))));
        *self = draft.build()?;
        Ok(())
    }

    /// What it has from [`Self::set_initial`], and the file of any other arrays.
    ///
    /// It serves the Python package's pickles, and is no part of the library's API.
    #[doc(hidden)]
    pub fn given_arrays(&self) -> (Vec<GivenArray>, Option<&Path>) {
        match &self.draft.supply {
            Some((_, Supply::Whole(set))) => (set.given(), set.path()),
            _ => (Vec::new(), None),
        }
    }

    /// Takes what gives the variable `v` out of `[initial]` and its regions.
    fn remove_formulas<T>(&self, draft: &mut Draft, v: usize, given: &BTreeMap<usize, T>) -> Result<()> {
        let keys = variable_names(&self.tracers);
        let dims = self.grid.dims;
        let remove = |table: &mut Item| {
            for potential in potentials_of(v, dims).filter(|potential| table.get(potential).is_some()) {
                let has_part = |other: &usize| potentials_of(*other, dims).any(|key| key == potential);
                if let Some(other) = (FIELD..PSI).filter(has_part).find(|other| !given.contains_key(other)) {
                    let [own, other] = [keys[v], keys[other]];
                    return Err(Error::input(format!(
                        "the array `{own}` replaces `initial.{potential}`, so `{other}` needs one too"
                    )));
                }
            }
            let gives = |key: &str| {
                are_two_forms(key, keys[v])
                    || spells(key, keys[v])
                    || potentials_of(v, dims).any(|own| spells(key, own))
            };
            if let Value::Table(entries) = &mut table.value {
                entries.retain(|entry| !gives(&entry.key));
            }
            Ok(())
        };
        let Some(initial) = draft.root.get_mut("initial") else { return Ok(()) };
        remove(initial)?;
        match initial.get_mut("region") {
            Some(Item { value: Value::List(regions), .. }) => regions.iter_mut().try_for_each(remove),
            Some(only) => remove(only),
            None => Ok(()),
        }
    }

    /// What a snapshot keeps of the arrays.
    pub(crate) fn remnant(&self) -> Option<Arc<Remnant>> {
        let of_nothing = || self.draft.supply.as_ref().map(|_| Arc::new(Remnant::of_nothing()));
        self.initial.arrays().map(|arrays| Arc::clone(&arrays.remnant)).or_else(of_nothing)
    }

    /// The level down to which the initial state must be looked at everywhere, since arrays may hide anything.
    pub(crate) fn level_of_arrays(&self) -> Option<u8> {
        self.initial.arrays().map(|arrays| arrays.level)
    }

    /// The words for the arrays that give the initial field.
    pub(crate) fn arrays_of_field(&self) -> Option<&str> {
        self.initial.arrays()?.field_origin.as_deref()
    }

    fn awaits_arrays(&self) -> bool {
        matches!(&self.draft.supply, Some((_, Supply::Remnant(remnant))) if **remnant == Remnant::awaited())
    }

    /// The same case, fit to start. That of a snapshot has to read its file again, and so has one whose file has changed.
    pub(crate) fn with_arrays_at_hand(&self) -> Result<Self> {
        let Some((origin, supply)) = &self.draft.supply else { return Ok(self.clone()) };
        let lack = match supply {
            Supply::Remnant(_) => "has none".into(),
            Supply::Whole(set) => match set.changed_file() {
                Some(path) => format!("from {}, which has changed since", path.display()),
                None => return Ok(self.clone()),
            },
        };
        if origin == IN_MEMORY {
            return Err(Error::input(format!(
                "this case starts from arrays that a program gives, and {lack}: give them all, or set `initial.file` to a file"
            )));
        }
        Draft { supply: None, folder: Some(Default::default()), ..self.draft() }.build()
    }

    /// The same case as a snapshot has it, which frees the arrays and needs their file no more.
    pub(crate) fn without_arrays(&self) -> Result<Self> {
        match self.remnant() {
            Some(remnant) => {
                Draft { folder: self.draft.folder.clone(), ..self.draft().with_remnant(Some(remnant)) }.build()
            }
            None => Ok(self.clone()),
        }
    }
}
