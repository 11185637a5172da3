//! Gives the names in a formula their meaning: coordinates, `pi`, the local state, and a case's own names.

use super::curve::Curve;
use super::graph::Graph;
use super::names::{live_name, live_names};
use super::node::{Node, NodeId, Uses, Variable};
use super::op::FUNCTIONS;
use super::parse::{Term, parse};
use super::token::is_name;
use super::{Mistake, Span};
use crate::error::Result;
use crate::grid::AXES;
use crate::input::document::{Item, KeyValue, Value};
use crate::input::hints::{shorten, suggestion};
use std::collections::HashMap;

const RESERVED: [&str; 8] = ["x", "y", "z", "pi", "π", "and", "or", "not"];

/// Compiles the formulas of one case into one graph.
pub struct Scope {
    pub graph: Graph,
    dims: usize,
    definitions: Vec<Definition>,
    /// The definitions by their names in lower case.
    by_name: HashMap<String, Vec<usize>>,
    names: Names,
    /// The formulas that `output.fields` has named. Only outputs see them, so that they cannot change the physics.
    fields: Vec<(String, NodeId)>,
}

/// What a case adds to the names, besides its definitions.
#[derive(Default)]
pub struct Names {
    pub curves: Vec<String>,
    pub tracers: Vec<String>,
    /// Whether the case has a table of live formulas. Then `t` is the time even where it defines `T`, and so on.
    pub prefers_live: bool,
}

/// Refuses a key that cannot be the name of a definition, a curve or a tracer.
pub fn check_name(KeyValue { key, key_location, .. }: &KeyValue) -> Result<()> {
    if !is_name(key) {
        return Err(key_location.error("a name is made of letters, digits and `_`, and starts with no digit"));
    }
    if RESERVED.contains(&key.to_lowercase().as_str()) {
        return Err(key_location.error(format!("`{key}` already has a meaning in formulas; choose another name")));
    }
    Ok(())
}

/// Whether formulas know this name, in lower case, as a function or as a part of the state.
pub fn is_built_in(name: &str) -> bool {
    let functions = FUNCTIONS.iter().map(|&(known, _, _)| known);
    functions.chain(["noise"]).chain(live_names()).any(|known| known == name)
}

struct Definition {
    entry: KeyValue,
    node: Option<NodeId>,
    used: bool,
}

/// A definition that waits for those it uses.
struct Waiting {
    index: usize,
    terms: Vec<Term>,
    needs: Vec<usize>,
}

impl Scope {
    pub fn new(dims: usize, entries: Vec<KeyValue>, names: Names, curves: Vec<Curve>) -> Result<Self> {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for (index, entry) in entries.iter().enumerate() {
            check_name(entry)?;
            by_name.entry(entry.key.to_lowercase()).or_default().push(index);
        }
        let definitions = entries.into_iter().map(|entry| Definition { entry, node: None, used: false }).collect();
        let mut scope = Self { graph: Graph::default(), dims, definitions, by_name, names, fields: Vec::new() };
        scope.graph.curves = curves.into_iter().map(Into::into).collect();
        (0..scope.definitions.len()).try_for_each(|index| scope.resolve(index))?;
        Ok(scope)
    }

    /// A number or a formula, which may use only what is `allowed`. `key` is its name in messages.
    pub fn compile(&mut self, item: &Item, key: &str, allowed: Uses) -> Result<NodeId> {
        self.build(item, &self.terms(item)?, Some((key, allowed)))
    }

    /// From now on `t` is the time even where the case defines `T`, and so on.
    pub fn prefer_live(&mut self) {
        self.names.prefers_live = true;
    }

    /// What has this name already, in any letter case.
    pub fn owner_of(&self, name: &str) -> Option<&'static str> {
        let lower = name.to_lowercase();
        let is_same = |other: &String| other.to_lowercase() == lower;
        let owners = [
            (name == "t" || lower == "gamma" || RESERVED.contains(&lower.as_str()), "formulas"),
            (self.by_name.contains_key(&lower), "[define]"),
            (self.names.tracers.iter().any(is_same), "[tracers]"),
            (self.fields.iter().any(|(other, _)| is_same(other)), "`output.fields`"),
        ];
        owners.into_iter().find(|&(has_it, _)| has_it).map(|(_, owner)| owner)
    }

    /// From now on the formulas of outputs know this name, which has no owner.
    pub fn name_field(&mut self, name: &str, node: NodeId) {
        debug_assert!(self.owner_of(name).is_none(), "`{name}` is taken");
        self.fields.push((name.to_owned(), node));
    }

    pub fn named_field(&self, name: &str) -> Option<NodeId> {
        self.fields.iter().find(|(own, _)| means(name, own)).map(|&(_, node)| node)
    }

    /// Whether a formula has a name that a field named `field` would take over.
    pub fn mentions(&self, item: &Item, field: &str) -> bool {
        self.names_in(item).into_iter().any(|name| means(name, field))
    }

    /// Whether a formula would look for this name in `[define]`.
    pub fn defines(&self, name: &str) -> bool {
        !matches!(self.find(name), Err([]))
    }

    /// Whether the case defines this name as a formula of the state.
    pub fn defines_field(&self, name: &str) -> bool {
        let uses =
            self.find(name).ok().and_then(|index| self.definitions[index].node).map(|node| self.graph.uses(node));
        uses.is_some_and(|uses| !uses.is_within(Uses::STATIC.and(Uses::TIME)))
    }

    /// A name in a formula that looks like a field, but which the case defines as something else.
    pub fn hidden_field<'a>(&self, item: &'a Item) -> Option<&'a str> {
        let is_hidden = |name: &&str| {
            live_names().any(|known| known == *name) && self.find(name).is_ok() && !self.defines_field(name)
        };
        self.names_in(item).into_iter().find(is_hidden)
    }

    fn names_in<'a>(&self, item: &'a Item) -> Vec<&'a str> {
        let name_of = |term| if let Term::Name(span) = term { Some(&item.text()?[span]) } else { None };
        self.terms(item).into_iter().flatten().filter_map(name_of).collect()
    }

    /// The names of the definitions that no formula so far has used.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        self.definitions.iter().filter(|definition| !definition.used).map(|definition| definition.entry.key.as_str())
    }

    /// Compiles a definition after those it uses. A chain of them may be too long for recursion.
    fn resolve(&mut self, index: usize) -> Result<()> {
        if self.definitions[index].node.is_some() {
            return Ok(());
        }
        let mut chain = vec![self.waiting(index)?];
        let mut started = std::collections::HashSet::from([index]);
        while let Some(mut waiting) = chain.pop() {
            let Some(needed) = waiting.needs.pop() else {
                let item = self.definitions[waiting.index].entry.item.clone();
                self.definitions[waiting.index].node = Some(self.build(&item, &waiting.terms, None)?);
                continue;
            };
            chain.push(waiting);
            if self.definitions[needed].node.is_none() {
                if !started.insert(needed) {
                    return Err(self.cycle_error(&chain, needed));
                }
                chain.push(self.waiting(needed)?);
            }
        }
        Ok(())
    }

    fn waiting(&self, index: usize) -> Result<Waiting> {
        let item = &self.definitions[index].entry.item;
        let terms = self.terms(item)?;
        let needed = |term: &Term| match term {
            Term::Name(span) => self.find(&item.text()?[span.clone()]).ok(),
            _ => None,
        };
        Ok(Waiting { index, needs: terms.iter().filter_map(needed).collect(), terms })
    }

    fn cycle_error(&self, chain: &[Waiting], first: usize) -> crate::Error {
        let members = chain.iter().map(|waiting| waiting.index).skip_while(|&index| index != first).chain([first]);
        let mut names: Vec<_> = members.map(|index| shorten(&self.definitions[index].entry.key)).collect();
        if names.len() > 8 {
            names.splice(4..names.len() - 3, ["…".to_owned()]);
        }
        let location = &self.definitions[first].entry.key_location;
        location.error(format!("these definitions are circular: {}", names.join(" → ")))
    }

    fn build(&mut self, item: &Item, terms: &[Term], rule: Option<(&str, Uses)>) -> Result<NodeId> {
        let text = item.text().unwrap_or_default();
        let is_output = rule.is_some_and(|(_, allowed)| allowed.has_any(Uses::DERIVED));
        let mut nodes: Vec<NodeId> = Vec::with_capacity(terms.len());
        for term in terms {
            let fail = |span: &Span, cause: String| located(item, Mistake::new(span.clone(), cause));
            nodes.push(match term {
                Term::Number(value) => self.graph.constant(*value),
                Term::Name(span) => match self.named_field(&text[span.clone()]).filter(|_| is_output) {
                    Some(node) => node,
                    None => self.name(&text[span.clone()]).map_err(|cause| fail(span, cause))?,
                },
                Term::Noise(seed, span) => match self.graph.as_constant(nodes[*seed]).filter(|seed| seed.is_finite()) {
                    Some(seed) => self.graph.add(Node::Noise(seed.to_bits())),
                    None => return Err(fail(span, "the seed of `noise` must be a finite constant".into())),
                },
                Term::Curve(curve, argument) => self.graph.curve(*curve, nodes[*argument]),
                Term::Apply(op, arguments) => {
                    let arguments: Vec<_> = arguments.iter().map(|&term| nodes[term]).collect();
                    self.graph.apply(*op, &arguments)
                }
            });
            if let (Some((key, allowed)), Term::Name(span) | Term::Noise(_, span)) = (rule, term) {
                let excess = self.graph.uses(nodes[nodes.len() - 1]).but(allowed);
                if let Some(cause) = refusal(&text[span.clone()], key, excess, allowed) {
                    return Err(fail(span, cause));
                }
            }
        }
        Ok(nodes[nodes.len() - 1])
    }

    fn name(&mut self, name: &str) -> Result<NodeId, String> {
        let lower = name.to_lowercase();
        match AXES.iter().position(|&axis| axis == lower) {
            Some(axis) if axis < self.dims => Ok(self.graph.add(Node::Coordinate(axis))),
            Some(_) => Err(format!("the domain has no {lower} axis")),
            None if lower == "pi" || lower == "π" => Ok(self.graph.constant(std::f64::consts::PI)),
            None => {
                let index = match self.find(name).map_err(<[usize]>::to_vec) {
                    Ok(index) => index,
                    Err(candidates) => {
                        let live = if candidates.is_empty() { self.live(name) } else { None };
                        return live.ok_or_else(|| self.unknown(name, &candidates));
                    }
                };
                self.definitions[index].used = true;
                Ok(self.definitions[index].node.expect("a definition is compiled before its uses"))
            }
        }
    }

    fn live(&mut self, name: &str) -> Option<NodeId> {
        let lower = name.to_lowercase();
        match self.names.tracers.iter().position(|tracer| tracer.to_lowercase() == lower) {
            Some(tracer) => Some(self.graph.variable(Variable::Tracer(tracer))),
            // To a physicist this is a temperature.
            None if name == "T" => None,
            None => live_name(&mut self.graph, &lower),
        }
    }

    /// Letter case counts only where it tells two definitions apart, as in `r` and `R`.
    fn find(&self, name: &str) -> Result<usize, &[usize]> {
        let candidates = self.by_name.get(&name.to_lowercase()).map_or(&[][..], Vec::as_slice);
        let exact = candidates.iter().copied().find(|&index| self.definitions[index].entry.key == name);
        let is_live = live_names().any(|known| known == name);
        match (exact, candidates) {
            (Some(index), _) => Ok(index),
            _ if is_live && self.names.prefers_live => Err(&[]),
            (None, &[only]) => Ok(only),
            _ => Err(candidates),
        }
    }

    fn unknown(&self, name: &str, candidates: &[usize]) -> String {
        let short = shorten(name);
        let lower = name.to_lowercase();
        if let [first, second, ..] = *candidates {
            let [first, second] = [first, second].map(|index| shorten(&self.definitions[index].entry.key));
            return format!("`{short}` could mean `{first}` or `{second}`");
        }
        let advice = match lower.as_str() {
            _ if self.named_field(name).is_some() => "; only outputs know the names of `output.fields`".into(),
            "e" => "; write `exp(1)`".into(),
            "t" => "; write `temperature` for p/ρ, or `t` for the time".into(),
            _ if is_built_in(&lower) || self.names.curves.iter().any(|curve| curve.to_lowercase() == lower) => {
                format!("; call the function as `{lower}(…)`")
            }
            _ => {
                let defined = self.definitions.iter().map(|definition| definition.entry.key.as_str());
                let known = defined.chain(["pi"]).chain(AXES[..self.dims].iter().copied());
                let own = self.names.tracers.iter().chain(self.fields.iter().map(|(name, _)| name));
                let live = own.map(String::as_str).chain(live_names());
                let near = suggestion(name, known.chain(live.filter(|_| self.names.prefers_live)));
                if near.is_empty() { "; give it a value under [define]".into() } else { near }
            }
        };
        format!("unknown name `{short}`{advice}")
    }

    fn terms(&self, item: &Item) -> Result<Vec<Term>> {
        match &item.value {
            Value::Number(value) if value.is_finite() => Ok(vec![Term::Number(*value)]),
            Value::Number(value) => Err(item.location.error(format!("a number must be finite, not {value}"))),
            Value::Text(text) => parse(text, &self.names.curves).map_err(|mistake| located(item, mistake)),
            _ => Err(item.expected("a number or a formula")),
        }
    }
}

/// Whether `written` means the named field `own`. A total pressure `P` leaves `p` alone, and `T` leaves `t`.
fn means(written: &str, own: &str) -> bool {
    written == own || (written.to_lowercase() == own.to_lowercase() && !live_names().any(|known| known == written))
}

/// Why `name` cannot stand in `key`, if it uses more than is allowed there.
fn refusal(name: &str, key: &str, excess: Uses, allowed: Uses) -> Option<String> {
    let kinds = [
        (Uses::DERIVED, "a field of the outputs"),
        (Uses::CURRENT, "the current"),
        (Uses::STATE, "the state of the gas"),
        (Uses::TIME, "the time"),
        (Uses::NOISE, "`noise`"),
    ];
    let (kind, words) = kinds.into_iter().find(|&(kind, _)| excess.has_any(kind))?;
    let advice = match kind {
        Uses::DERIVED => "; only the formulas of [output], `plot` and `export` can",
        Uses::CURRENT => "; only `physics.resistivity` and the outputs can",
        _ if allowed.has_any(Uses::STATE) => "; no live formula can",
        _ => "; [[boundary]], [[hold]], [source] and the coefficients of diffusion can",
    };
    Some(format!("`{key}` cannot depend on {words}, as `{}` does{advice}", shorten(name)))
}

fn located(item: &Item, mistake: Mistake) -> crate::Error {
    item.location.within(item.text().unwrap_or_default(), mistake.span).error(mistake.cause)
}
